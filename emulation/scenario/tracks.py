"""A trace: where each UE was at some times, and so where it is in each slot."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from protocol.model import Bools, Floats, Ints

_STEPS_IN_A_GAP = 10


def to_microseconds(times_s: ArrayLike) -> Floats:
    """So that three slots of 0.1 s end at the row that says 0.3."""
    return np.asarray(times_s, np.float64).round(6)


class SlotState(NamedTuple):
    """The UEs of one slot, ascending. A task that is not given is NaN."""

    ues: Ints
    positions_m: Floats
    tasks_bits: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """Rows by UE and then by time, which counts from the first. `ues` are indices in `ids`."""

    ids: tuple[str, ...]
    ues: Ints
    times_s: Floats
    positions_m: Floats
    tasks_bits: Floats

    def __repr__(self) -> str:
        return f"<a trace of {len(self.ids):,} UEs in {len(self.ues):,} rows>"

    @cached_property
    def steps_s(self) -> Floats:
        """From each row to its UE's next, or NaN."""
        steps_s = to_microseconds(np.diff(self.times_s, append=0))
        return np.where(np.diff(self.ues, append=-1) == 0, steps_s, np.nan)

    @cached_property
    def own_gaps_s(self) -> Floats:
        """Each UE's longest step that is no absence, by its own rate. NaN if it has one row."""
        ranked_s = self.steps_s[np.lexsort((self.steps_s, self.ues))]  # each UE's NaN comes last
        rows = np.bincount(self.ues, minlength=len(self.ids))
        # The lower median: of one short step and one long one, the short one is the rate.
        medians_s = ranked_s[rows.cumsum() - rows + np.maximum(rows - 2, 0) // 2]
        return to_microseconds(_STEPS_IN_A_GAP * medians_s)

    @cached_property
    def common_gap_s(self) -> float:
        """As `own_gaps_s`, by the steps of all UEs together."""
        steps_s = self.steps_s[~np.isnan(self.steps_s)]
        return float(to_microseconds(_STEPS_IN_A_GAP * np.median(steps_s))) if len(steps_s) else 0

    @cached_property
    def end_s(self) -> float:
        return float(self.times_s.max())

    def slots(self, slot_s: float) -> int:
        """Those up to and including the last time."""
        return int(_slot_until(self.end_s, slot_s)) + 1

    def joined(self, gap_s: float | None) -> Bools:
        """The rows from which a UE goes on to its next."""
        return self.steps_s <= (self.own_gaps_s[self.ues] if gap_s is None else gap_s)

    def stays(self, slot_s: float, gap_s: float | None) -> tuple[Ints, Ints, Ints]:
        """The UE, first and last slot of each unbroken stay that holds a slot, by its first."""
        ends = np.flatnonzero(~self.joined(gap_s))
        starts = np.append(0, ends[:-1] + 1)
        first = _slot_from(self.times_s[starts], slot_s)
        last = _slot_until(self.times_s[ends], slot_s)
        order = np.argsort(first, kind="stable")
        order = order[(first <= last)[order]]
        return self.ues[starts[order]], first[order], last[order]

    def slot_states(self, slots: int, slot_s: float, gap_s: float | None) -> Iterator[SlotState]:
        """Each at a cost set by those present. A task holds from its row until the next."""
        ues, first, last = self.stays(slot_s, gap_s)
        keys = self.ues * (slots + 1) + np.minimum(_slot_from(self.times_s, slot_s), slots)
        under_way = np.empty(0, np.int64)
        for slot in range(slots):
            arriving = np.arange(*np.searchsorted(first, [slot, slot + 1]))
            under_way = np.append(under_way[last[under_way] >= slot], arriving)
            present = np.sort(ues[under_way])
            rows = np.searchsorted(keys, present * (slots + 1) + slot, "right") - 1
            since_s = to_microseconds(slot * slot_s) - self.times_s[rows]
            share = np.nan_to_num(since_s / self.steps_s[rows])[:, None]
            here_m, next_m = self.positions_m[rows], self.positions_m[rows + (since_s > 0)]
            yield SlotState(present, here_m + share * (next_m - here_m), self.tasks_bits[rows])


def _slot_until(times_s: ArrayLike, slot_s: float) -> Ints:
    """The last slot that is not after each time."""
    nearest = np.rint(np.divide(times_s, slot_s)).astype(np.int64)
    slots: Ints = nearest - (to_microseconds(nearest * slot_s) > np.asarray(times_s))
    return slots


def _slot_from(times_s: Floats, slot_s: float) -> Ints:
    """The first slot that is not before each time."""
    return -_slot_until(-times_s, slot_s)
