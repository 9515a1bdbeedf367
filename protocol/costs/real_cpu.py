"""CPUs with a measured power curve or the paper's cube, a cap on frequency, and a deadline.

All of a CPU's work starts with the time slot. Cycles that do not fit before their deadline run
late, at the cap. A CPU takes work from others only as far as nothing on it becomes late.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from protocol.costs.power_curves import PowerCurves, curves_of
from protocol.model import (
    Bools,
    CpuTable,
    Floats,
    Ints,
    Profile,
    Profiles,
    Radio,
    Values,
    inserted,
    taken_from,
)

#: What a late cycle costs a scheme on top of the CPU's dearest one. It is some 10,000 times a
#: phone's energy for a cycle, so schemes first cut late cycles and then energy.
LATE_CYCLE_J = 1e-5
#: Work may pass a limit by this share, which is rounding, and still be on time.
ROUNDING = 1e-9
_BALANCE_HALVINGS, _BALANCE_SPAN = 12, 1e-8
#: Stands for a speed of 0, so that one can divide by it.
_LEAST_HZ = 1e-100


@dataclass(slots=True)
class RealCpu:
    """One UE's CPU, or one for each element of the fields. `cycles` are of its own task."""

    curves: PowerCurves
    table: Values
    #: 0 where there is a table.
    capacitance: Values
    cap_hz: Values
    deadline_s: Values

    @classmethod
    def of(cls, ues: Profile | Profiles, radio: Radio) -> "RealCpu":
        curves, table = curves_of(radio.cpu_profiles or (CpuTable("cube"),)), ues.cpu_profile
        cap_hz = np.minimum(ues.max_frequency_hz, curves.top_hz[table])
        deadline_s = np.minimum(ues.task_deadline_s, radio.slot_s)
        return cls(curves, table, ues.capacitance * (table == 0), cap_hz, deadline_s)

    def take(self, rows: Bools) -> "RealCpu":
        return RealCpu(self.curves, *[taken_from(field, rows) for field in self._fields])

    def with_row(self, index: int, other: Self) -> "RealCpu":
        both = zip(self._fields, other._fields, strict=True)
        return RealCpu(self.curves, *[inserted(many, index, one) for many, one in both])

    @property
    def _fields(self) -> tuple[Values, ...]:
        return self.table, self.capacitance, self.cap_hz, self.deadline_s

    # At one frequency, up to the cap

    def power_w(self, frequency_hz: Values) -> Values:
        frequency_hz = np.minimum(frequency_hz, self.cap_hz)
        cube_w = self.capacitance * frequency_hz * frequency_hz * frequency_hz
        return self.curves.power_w(self.table, frequency_hz) + cube_w

    def slope_j(self, frequency_hz: Values) -> Values:
        """What one more cycle a second costs in watts, and so one more cycle in joules."""
        frequency_hz = np.minimum(frequency_hz, self.cap_hz)
        cube_j = 3 * self.capacitance * frequency_hz * frequency_hz
        return self.curves.slope_j(self.table, frequency_hz) + cube_j

    def frequency_at(self, marginal_j: Values) -> Values:
        """The inverse of `slope_j`."""
        if np.ndim(marginal_j):
            frequency_hz = self.curves.frequency_at(self.table, marginal_j)
        else:  # once for each table, and not for each CPU
            tables = np.arange(len(self.curves.top_hz))
            frequency_hz = self.curves.frequency_at(tables, marginal_j)[self.table]
        if not self.has_tables_only:
            cube_hz = np.sqrt(np.maximum(marginal_j, 0) / (3 * self.capacitance + (self.table > 0)))
            frequency_hz = np.where(self.table > 0, frequency_hz, cube_hz)
        return np.minimum(frequency_hz, self.cap_hz)

    @property
    def has_tables_only(self) -> bool:
        return bool(np.count_nonzero(self.table) == np.size(self.table))

    def corners_hz(self) -> Floats:
        """Where the slope of one CPU's cost jumps."""
        return np.append(self.curves.corners_hz(self.table), self.cap_hz)

    # For its own task

    def late_cycles(self, cycles: Values) -> Values:
        return np.maximum(cycles - self.cap_hz * self.deadline_s, 0.0)

    def energy_j(self, cycles: Values) -> Values:
        """Late cycles keep it at the cap for longer."""
        busy_s = np.maximum(self.deadline_s, cycles / self.cap_hz)
        return busy_s * self.power_w(cycles / self.deadline_s)

    def late_cost_j(self, cycles: Values) -> Values:
        """What a scheme adds to the energy. With it, the cost is convex past the cap too."""
        at_cap_j = self.power_w(self.cap_hz) / self.cap_hz
        return self.late_cycles(cycles) * (LATE_CYCLE_J + self.slope_j(self.cap_hz) - at_cap_j)

    def marginal_j(self, cycles: Values) -> Values:
        """What the last of these cycles costs a scheme."""
        frequency_hz = cycles / self.deadline_s
        return self.slope_j(frequency_hz) + LATE_CYCLE_J * (frequency_hz > self.cap_hz)

    def cycles_at(self, marginal_j: Values) -> Values:
        """The most cycles on time whose last one costs no more."""
        return self.frequency_at(marginal_j) * self.deadline_s

    def steps(self, cycles: Values) -> tuple[Floats, Floats]:
        """For a table: along a new first axis, each marginal cost and the cycles at it or above."""
        starts_hz, slopes_j = self.curves.pieces(self.table)
        above = cycles - np.minimum(starts_hz, self.cap_hz) * self.deadline_s
        late, late_j = self.late_cycles(cycles), LATE_CYCLE_J + self.slope_j(self.cap_hz)
        shape = (1, *above.shape[1:])
        slopes_j = np.concatenate([np.broadcast_to(slopes_j, above.shape), np.full(shape, late_j)])
        above = np.concatenate([above, np.full(shape, late)])
        reached = (above > 0).any(axis=1)
        return slopes_j[reached], above[reached]

    def relief_j(self, cycles: Values, shed: Values) -> Values:
        """The cost that it is spared if it sheds some of its cycles."""
        before_hz, after_hz = cycles / self.deadline_s, (cycles - shed) / self.deadline_s
        on_time_j = self.deadline_s * (self.power_w(before_hz) - self.power_w(after_hz))
        in_time_now = self.late_cycles(cycles) - self.late_cycles(cycles - shed)
        return on_time_j + in_time_now * (LATE_CYCLE_J + self.slope_j(self.cap_hz))

    # For cycles that it has `taken` from one other UE, whose task has `deadline_s`

    def room_cycles(self, cycles: Values, deadline_s: Values) -> Values:
        """The most that it can take."""
        beside_own = self.cap_hz * np.maximum(deadline_s, self.deadline_s) - cycles
        room = np.minimum(beside_own, self.cap_hz * deadline_s)
        return np.where(self.late_cycles(cycles) > 0, 0.0, room)

    def burden_j(self, cycles: Values, taken: Values, deadline_s: Values) -> Values:
        """What they add to its energy. It runs at one speed until the earlier deadline."""
        first_s = np.minimum(deadline_s, self.deadline_s)
        then_s = np.abs(deadline_s - self.deadline_s)
        total, due_first = cycles + taken, np.where(deadline_s < self.deadline_s, taken, cycles)
        first_hz = np.maximum(due_first / first_s, total / (first_s + then_s))
        then_hz = np.maximum(total - first_hz * first_s, 0.0) / np.where(then_s > 0, then_s, np.inf)
        together_j = first_s * self.power_w(first_hz) + then_s * self.power_w(then_hz)
        return together_j - self.deadline_s * self.power_w(cycles / self.deadline_s)

    def taken_marginal_j(self, cycles: Values, taken: Values, deadline_s: Values) -> Values:
        """What the last of them costs, by the speed at which they run."""
        after_own_s = deadline_s - self.deadline_s
        if not np.count_nonzero(after_own_s):
            return self.slope_j((cycles + taken) / deadline_s)
        even_hz = (cycles + taken) / np.maximum(deadline_s, self.deadline_s)
        later = after_own_s > 0
        apart_hz = taken / np.where(later, after_own_s, deadline_s)
        return self.slope_j(
            np.where(later, np.minimum(even_hz, apart_hz), np.maximum(even_hz, apart_hz))
        )

    def taken_at(self, cycles: Values, marginal_j: Values, deadline_s: Values) -> Values:
        """The inverse of `taken_marginal_j`, within its room."""
        frequency_hz, after_own_s = self.frequency_at(marginal_j), deadline_s - self.deadline_s
        taken = frequency_hz * np.maximum(deadline_s, self.deadline_s) - cycles
        # Its own task can neither run past its deadline, nor make room before an earlier one.
        taken = np.maximum(taken, frequency_hz * np.maximum(after_own_s, 0.0))
        return np.minimum(taken, frequency_hz * deadline_s) * (self.late_cycles(cycles) == 0)

    # For cycles `taken` from several UEs, along the last axis

    def serving_j(self, cycles: Values, taken: Floats, deadlines_s: Values) -> Values:
        """The energy for all its work."""
        parts, due_s = self._parts(cycles, taken, deadlines_s)
        energy_j = 0.0
        for _, done, reached, speed_hz in self._schedule(parts, due_s):
            energy_j += (reached - done) / np.maximum(speed_hz, _LEAST_HZ) * self.power_w(speed_hz)
        return energy_j

    def finishing_s(self, cycles: Floats, taken: Floats, deadlines_s: Values) -> Floats:
        """When each CPU finishes its own part, and then each part that it has taken."""
        parts, due_s = self._parts(cycles, taken, deadlines_s)
        order = due_s.argsort(axis=0, kind="stable")
        ends = np.empty_like(parts)
        np.put_along_axis(ends, order, np.take_along_axis(parts, order, 0).cumsum(axis=0), 0)
        finishing_s, open_parts = np.zeros_like(parts), parts > 0
        for from_s, done, reached, speed_hz in self._schedule(parts, due_s):
            now = open_parts & (ends <= reached * (1 + ROUNDING))
            took_s = (np.minimum(ends, reached) - done) / np.maximum(speed_hz, _LEAST_HZ)
            finishing_s[now], open_parts = (from_s + took_s)[now], open_parts & ~now
        return finishing_s.T

    # For several CPUs

    def balance(self, cycles: Floats, among: Bools | Ints | slice) -> tuple[float, Floats]:
        """The marginal cost at which those UEs share their cycles, and each CPU's load at it."""
        total, high_j = cycles[among].sum(), float(self.marginal_j(cycles)[among].max())
        low_j, below, above = high_j * _BALANCE_SPAN, np.zeros(len(cycles)), self.cycles_at(high_j)
        if above[among].sum() <= total:
            return high_j, above
        for _ in range(_BALANCE_HALVINGS):
            middle_j = (low_j * high_j) ** 0.5
            shares = self.cycles_at(middle_j)
            if shares[among].sum() < total:
                low_j, below = middle_j, shares
            else:
                high_j, above = middle_j, shares
        # A table's load jumps at one marginal cost, so the CPUs there share what is left.
        step = above - below
        return high_j, below + step * ((total - below[among].sum()) / (step[among].sum() or 1))

    def load(self, cycles: Values) -> Values:
        """A measure that rises about as the cycles do, and is higher on a dearer CPU."""
        return np.cbrt(self.energy_j(cycles))

    def _parts(self, cycles: Values, taken: Floats, deadlines_s: Values) -> tuple[Floats, Floats]:
        """The cycles and the deadline of each part along the first axis, its own task first."""
        parts = np.concatenate([[cycles], taken.T])
        due_s = np.empty_like(parts)
        due_s[0], due_s[1:] = self.deadline_s, np.transpose(deadlines_s)
        return parts, due_s

    def _schedule(self, parts: Floats, due_s: Floats) -> Iterator[tuple[Values, ...]]:
        """From each deadline to the next: the start, the cycles done before and after, the speed.

        By the rule of Yao, Demers and Shenker, it runs just fast enough for the most pressing
        deadline. That takes the least energy on any convex power curve.
        """
        order = due_s.argsort(axis=0, kind="stable")
        due_s = np.take_along_axis(due_s, order, 0)
        needed = np.take_along_axis(parts, order, 0).cumsum(axis=0)
        from_s = done = np.zeros_like(needed[0])
        for until_s in due_s:
            behind = np.where(needed > done * (1 + ROUNDING), needed - done, 0.0)
            pressing_hz = (behind / np.maximum(due_s - from_s, 1e-200)).max(axis=0)
            speed_hz = np.minimum(pressing_hz, self.cap_hz)
            reached = np.minimum(done + speed_hz * (until_s - from_s), needed[-1])
            yield from_s, done, reached, speed_hz
            from_s, done = until_s, reached
        late = needed[-1] > done * (1 + ROUNDING)
        yield from_s, done, np.where(late, needed[-1], done), self.cap_hz
