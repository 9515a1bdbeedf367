"""Reads `messages.csv` back, and makes sure that it is the log of the stored result."""

import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from emulation.csv_text import csv_text
from emulation.errors import InputError
from emulation.results.log import LINKS, PHASE_NAMES, Log
from emulation.results.schema import Signaling
from emulation.wording import shown
from protocol.node import BS, EVERYONE

_ROW = np.dtype([
    ("version", "u1"), ("phase", "u1"), ("kind", "u1"), ("sender", "i4"), ("receiver", "i4"),
    ("link", "u1"), ("broadcast", "u1"), ("sent_s", "f8"), ("arrived_s", "f8"), ("bytes", "u4"),
    ("epoch", "u4"), ("round", "u4"), ("transmissions", "u4"), ("listeners", "u4"),
])  # fmt: skip
_COLUMNS: tuple[str, ...] = _ROW.names or ()
#: These are read as floats and checked, since an older NumPy would wrap -3 and cut 1.5 short.
_COUNTS = {name for name in _COLUMNS if _ROW[name] == np.uint32}
_ROWS_PER_BATCH = 2**14
MAX_TIME_S = 1e30  # the diagram's 32-bit floats must hold it in milliseconds


def kind_names(costs: Mapping[str, Signaling]) -> list[str]:
    """The kinds of message in a run. In the rows that are read, a kind is its index here."""
    return list(dict.fromkeys(kind for cost in costs.values() for kind in cost.kinds))


def read_messages(path: Path, ids: Sequence[str], costs: Mapping[str, Signaling]) -> dict[str, Log]:
    """Each version's rows, with UEs by their index in `ids`."""
    batches, first_row = [np.empty(0, _ROW)], 2
    try:
        with path.open(encoding="utf-8-sig", errors="surrogateescape") as file:
            parser = _Parser(path, file.readline(), ids, costs)
            while lines := list(islice(file, _ROWS_PER_BATCH)):
                batches.append(parser.parse(lines, first_row))
                first_row += len(lines)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; a run folder holds its message log") from error
    logs = {
        version: np.concatenate([rows[rows["version"] == code] for rows in batches])
        for code, version in enumerate(costs)
    }
    for version, log in logs.items():
        cost, size = costs[version], int(log["bytes"].sum())
        if (len(log), size) != (cost.messages, cost.bytes):
            raise InputError(
                f"{path}: it ends at row {first_row - 1} with {len(log):,} {version} messages of "
                f"{size:,} bytes, but result.json has {cost.messages:,} of {cost.bytes:,}; "
                "it is cut short, changed, or the log of another run"
            )
    return logs


class _Parser:
    """NumPy parses a batch at once. Only a batch that fails is gone through cell by cell."""

    def __init__(self, path: Path, header: str, ids: Sequence[str], costs: Mapping[str, Signaling]):
        self._path = path
        names = [name.strip('"') for name in header.strip().split(",")]
        if missing := [name for name in _COLUMNS if name not in names]:
            raise InputError(f"{path}: row 1: there is no column {missing[0]!r}")
        self._indices = {name: names.index(name) for name in _COLUMNS}
        # A UE may be called BS or *. It wins here, and the link and broadcast columns correct it.
        nodes = {"BS": BS, "*": EVERYONE} | _codes(map(csv_text, ids))
        self._words = {
            "version": _codes(costs), "phase": _codes(PHASE_NAMES),
            "kind": _codes(kind_names(costs)),
            "sender": nodes, "receiver": nodes, "link": _codes(LINKS), "broadcast": _codes("01"),
        }  # fmt: skip

    def parse(self, lines: list[str], first_row: int) -> Log:
        try:
            rows = self._load(lines, _COLUMNS)
        except ValueError as error:
            raise self._locate(lines, first_row) from error
        downlink, uplink = (rows["link"] == LINKS.index(name) for name in ("downlink", "uplink"))
        broadcast = rows["broadcast"] == 1
        faults = {
            "the sender is not a UE of this run": (rows["sender"] < 0) & ~downlink,
            "the receiver is not a UE of this run": (rows["receiver"] < 0) & ~uplink & ~broadcast,
        }
        for name in ("sent_s", "arrived_s"):
            faults[f"{name} is not a time"] = ~((rows[name] >= 0) & (rows[name] < MAX_TIME_S))
        for cause, wrong in faults.items():
            if wrong.any():
                raise InputError(f"{self._path}: row {first_row + wrong.argmax()}: {cause}")
        rows["sender"][downlink] = rows["receiver"][uplink] = BS
        rows["receiver"][broadcast] = EVERYONE
        return rows

    def _load(self, lines: list[str], columns: Sequence[str]) -> Log:
        if "\n" in lines:  # NumPy would skip it, and every later row number would be off
            raise ValueError("an empty line")
        converters: dict[int | str, Callable[[str], Any]] = {
            self._indices[name]: words.__getitem__ for name, words in self._words.items()
        }
        rows = np.loadtxt(
            lines, [(name, "f8" if name in _COUNTS else _ROW[name]) for name in columns],
            comments=None, delimiter=",", quotechar='"', converters=converters, ndmin=1,
            encoding="utf-8", usecols=[self._indices[name] for name in columns],
        )  # fmt: skip
        for name in _COUNTS.intersection(columns):
            if (rows[name] != rows[name].round().clip(0, 2**32 - 1)).any():
                raise ValueError("no count")
        return rows.astype([(name, _ROW[name]) for name in columns])

    def _loads(self, line: str, columns: Sequence[str]) -> bool:
        try:
            self._load([line], columns)
        except ValueError:
            return False
        return True

    def _locate(self, lines: list[str], first_row: int) -> InputError:
        for row, line in enumerate(lines, first_row):
            if self._loads(line, _COLUMNS):
                continue
            name = next(name for name in _COLUMNS if not self._loads(line, [name]))
            cells = next(csv.reader([line[: csv.field_size_limit()]]), [])
            if self._indices[name] >= len(cells):
                return InputError(f"{self._path}: row {row}: it ends before the column {name!r}")
            cause = "is not part of this run" if name in self._words else "is not a valid number"
            cell = shown(cells[self._indices[name]])
            return InputError(f"{self._path}: row {row}: {name} {cell} {cause}")
        return InputError(f"{self._path}: from row {first_row} on: a quote is never closed")


def _codes(names: Iterable[str]) -> dict[str, int]:
    return {name: code for code, name in enumerate(names)}
