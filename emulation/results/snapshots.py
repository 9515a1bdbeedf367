"""`map.csv`: where each UE was and whom it worked with, in as many slots as a page can hold."""

import csv
import math
from collections.abc import Iterable, Sequence
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple, get_args

from emulation.csv_text import csv_original
from emulation.errors import InputError
from emulation.results.schema import Result, Role, first_outcome
from emulation.results.tables import roles_of, write_csv
from emulation.scenario.limits import MAX_UES
from protocol.model import Floats

MAP = "map.csv"
ROLES = (*get_args(Role), "crashed")
#: Of the slots before the last.
MAX_SNAPSHOTS, MAX_UE_STATES = 1_000, 100_000


class UeState(NamedTuple):
    """One UE in one slot. `battery_j` is what that slot left it."""

    id: str
    x_m: float | None
    y_m: float | None
    role: str
    provider: str | None
    bits: float | None
    battery_j: float


class Snapshot(NamedTuple):
    """`slot` counts from 1, as messages do."""

    slot: int
    ue_states: Sequence[UeState]


class Snapshots:
    """Every slot, or every second, fourth and so on, and the last: a run may end at any slot."""

    def __init__(self) -> None:
        self.kept: list[Snapshot] = []
        self._stride, self._ue_states = 1, 0

    def add(self, slot: int, result: Result | None, battery_j: Floats) -> None:
        if self.kept and (self.kept[-1].slot - 1) % self._stride:
            self._ue_states -= len(self.kept.pop().ue_states)
        while len(self.kept) > MAX_SNAPSHOTS or (self._ue_states > MAX_UE_STATES and self.kept[1:]):
            self._stride *= 2
            self.kept = self.kept[::2]
            self._ue_states = sum(len(each.ue_states) for each in self.kept)
        self.kept.append(Snapshot(slot + 1, _ue_states(result, battery_j) if result else ()))
        self._ue_states += len(battery_j)


def write_snapshots(folder: Path, snapshots: Iterable[Snapshot]) -> None:
    """A slot with nobody in it has one row, with no id."""
    nobody = [(None,) * len(UeState._fields)]
    rows = ((slot, *ue_state) for slot, ue_states in snapshots for ue_state in ue_states or nobody)
    write_csv(folder / MAP, ("slot", *UeState._fields), rows)


def read_snapshots(folder: Path, slots: int) -> list[Snapshot]:
    """Empty for a folder that has no such file. The run played that many `slots`."""
    path = folder / MAP
    if not path.exists():
        return []
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            try:
                rows = islice(reader, 1, MAX_SNAPSHOTS + MAX_UE_STATES + 2 * MAX_UES)
                return [
                    _snapshot(int(slot), group, slots)
                    for slot, group in groupby(filter(None, rows), lambda row: row[0])
                ]
            except (ValueError, csv.Error) as error:
                raise InputError(
                    f"{path}: row {reader.line_num}: {error}; without this file, the report shows "
                    "the last slot's map only"
                ) from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def _ue_states(result: Result, battery_j: Floats) -> list[UeState]:
    offloads = first_outcome(result).offloads
    roles, sent = roles_of(result), {each.demander: (each.provider, each.bits) for each in offloads}
    ue_states = []
    for (ue, device), left_j in zip(result.devices.items(), battery_j.tolist(), strict=True):
        provider, bits = sent.get(ue, (None, None))
        ue_states.append(UeState(ue, device.x_m, device.y_m, roles[ue], provider, bits, left_j))
    return ue_states


def _snapshot(slot: int, rows: Iterable[Sequence[str]], slots: int) -> Snapshot:
    if not 1 <= slot <= slots:
        raise ValueError(f"the run has no slot {slot}")
    ue_states = []
    for _, ue, x_m, y_m, role, provider, bits, battery_j in rows:
        if ue and role not in ROLES:
            raise ValueError(f"a role is one of {', '.join(ROLES)}")
        if ue:
            x, y, sent, left_j = map(_number, (x_m, y_m, bits, battery_j))
            to = csv_original(provider) or None
            ue_states.append(UeState(csv_original(ue), x, y, role, to, sent, left_j or 0))
    if not {ue_state.provider for ue_state in ue_states} <= {
        None,
        *(ue_state.id for ue_state in ue_states),
    }:
        raise ValueError(f"a provider is missing from slot {slot}")
    return Snapshot(slot, ue_states)


def _number(cell: str) -> float | None:
    if cell and not math.isfinite(float(cell)):
        raise ValueError(f"{cell} is not a finite number")
    return float(cell) if cell else None
