"""SCA for a group on real CPUs or in bursts, whose costs have corners and so no curvature to go by.

Each step is a linear program over straight pieces of each cost. The pieces end at the corners of
the CPUs, and are short near the last point and longer away from it. Interference is taken as it is
at that point. A line search on the true cost follows, so no step makes things worse.
"""

from typing import NamedTuple

import numpy as np

from protocol.costs.groups import priced
from protocol.costs.real_cpu import RealCpu
from protocol.costs.task_radio import task_radio_of
from protocol.model import Floats, Group, Profiles, Radio

_MAX_STEPS, _MAX_HALVINGS = 60, 12
#: Of the group's energy.
_TOLERANCE = 1e-7
#: Where pieces end, from the last point, as shares of the whole range.
_OFFSETS = np.concatenate([[0.0], 1.6 ** -np.arange(20.0), -(1.6 ** -np.arange(20.0))])
#: A dearer piece is never used, and would only upset the solver.
_STEEPEST = 1e9


class _NoSolutionError(Exception):
    """The linear program gave no usable answer."""


class _Pieces(NamedTuple):
    """Of one convex cost: each piece's length in cycles, and its cost for a cycle."""

    cycles: Floats
    slope_j: Floats


def best_bits(group: Group, solo_bits: Floats, radio: Radio) -> tuple[Floats, str | None]:
    """The bits, and a warning if they may not be the best. No demander sends above `solo_bits`."""
    problem = _GroupProblem(group, solo_bits, radio)
    starts = [np.zeros_like(solo_bits)]
    if not problem.channel.is_convex:
        starts += list(np.diag(solo_bits))
    best = min((problem.descend(problem.feasible(start)) for start in starts), key=problem.cost_j)
    return best, problem.warning


class _GroupProblem:
    """The provider's time falls into intervals, each of which ends at a deadline."""

    def __init__(self, group: Group, solo_bits: Floats, radio: Radio) -> None:
        self.warning: str | None = None
        self._group, self._radio, self._solo_bits = group, radio, solo_bits
        demanders = Profiles.of(group.demanders)
        self.channel = task_radio_of(radio).shared(demanders, group.gains)
        self._cycles_per_bit = demanders.cycles_per_bit
        self._cpus = [RealCpu.of(demander, radio) for demander in group.demanders]
        self._provider = provider = RealCpu.of(group.provider, radio)

        deadlines_s = np.array([cpu.deadline_s for cpu in self._cpus])
        self._ends_s = np.unique([*deadlines_s, provider.deadline_s])
        self._lengths_s = np.diff(self._ends_s, prepend=0.0)
        #: By the end of each interval: the cycles due for each bit of a demander, and its own.
        self._due_per_bit = (deadlines_s <= self._ends_s[:, None]) * self._cycles_per_bit
        self._own_due = (provider.deadline_s <= self._ends_s) * group.provider.cycles
        self._speeds_hz = np.full(len(self._ends_s), group.provider.cycles / provider.deadline_s)

    def cost_j(self, bits: Floats) -> float:
        return priced(self._group, bits, self._radio).cost_j

    def feasible(self, bits: Floats) -> Floats:
        """Cut to the radio's limits, and to what the provider can compute in time."""
        room = np.maximum(self._provider.cap_hz * self._ends_s - self._own_due, 0.0)
        taken = self._due_per_bit @ bits
        share = np.min(room[taken > room] / taken[taken > room], initial=1.0)
        return self.channel.within_limits(bits * share)

    def descend(self, bits: Floats) -> Floats:
        plan = priced(self._group, bits, self._radio)
        cost_j, least_gain_j = plan.cost_j, _TOLERANCE * plan.energy_j
        for _ in range(_MAX_STEPS):
            try:
                target = self._step(bits)
            except _NoSolutionError as error:
                self.warning = f"the solver failed ({error}); the split may not be the best"
                return bits
            before_j = cost_j
            bits, cost_j = self._line_search(bits, cost_j, target)
            if before_j - cost_j <= least_gain_j:
                return bits
        self.warning = (
            f"SCA had not settled after {_MAX_STEPS} steps; the split may not be the best"
        )
        return bits

    def _line_search(self, bits: Floats, cost_j: float, target: Floats) -> tuple[Floats, float]:
        """Halve the step for as long as that lowers the cost."""
        best, best_j, last_j = bits, cost_j, np.inf
        for halvings in range(_MAX_HALVINGS):
            trial = self.feasible(target - (1 - 0.5**halvings) * (target - bits))
            trial_j = self.cost_j(trial)
            if trial_j < best_j:
                best, best_j = trial, trial_j
            if trial_j >= last_j * (1 - 1e-12):
                break
            last_j = trial_j
        return best, best_j

    def _step(self, bits: Floats) -> Floats:
        """A variable is the cycles in one piece. Cheaper pieces fill first, as costs are convex."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        demanders, intervals = len(bits), len(self._ends_s)
        costs = [self._demanders_pieces(bits, each) for each in range(demanders)]
        costs += [self._providers_pieces(each) for each in range(intervals)]
        cycles, slopes_j = (np.concatenate(parts) for parts in zip(*costs, strict=True))
        # `totals` turns the pieces into each demander's cycles, and then each interval's.
        totals = np.eye(len(costs)).repeat([len(each.cycles) for each in costs], axis=1)
        bits_moved = totals[:demanders] / self._cycles_per_bit[:, None]
        done_by_end = totals[demanders:].cumsum(axis=0)

        radio_rows, radio_room = self.channel.linear_limits(bits)
        bit_cycles = self._cycles_per_bit.mean()  # to bring all rows to one unit
        rows = np.vstack(
            [self._due_per_bit @ bits_moved - done_by_end, radio_rows @ bits_moved * bit_cycles]
        )
        room = np.concatenate([-self._own_due, radio_room * bit_cycles])
        unit = float(self._solo_bits @ self._cycles_per_bit)
        unit_j = float(np.median(np.abs(slopes_j[slopes_j != 0]))) if slopes_j.any() else 1.0
        answer = milp(
            np.clip(slopes_j / unit_j, -_STEEPEST, _STEEPEST),
            constraints=LinearConstraint(rows, ub=room / unit),
            bounds=Bounds(0, cycles / unit),
            options={"presolve": False},
        )
        if answer.x is None:
            raise _NoSolutionError(answer.message)
        self._speeds_hz = totals[demanders:] @ answer.x * unit / self._lengths_s
        target: Floats = np.clip(bits_moved @ answer.x * unit, 0.0, self._solo_bits)
        return target

    def _demanders_pieces(self, bits: Floats, demander: int) -> _Pieces:
        cpu, per_bit = self._cpus[demander], self._cycles_per_bit[demander]
        held = self._group.demanders[demander].cycles
        corners = held - cpu.corners_hz() * cpu.deadline_s
        lengths, middles = _cut(
            self._solo_bits[demander] * per_bit, bits[demander] * per_bit, corners
        )
        sending_j = self.channel.marginal_j(bits, demander, middles / per_bit) / per_bit
        return _Pieces(lengths, sending_j - cpu.marginal_j(held - middles))

    def _providers_pieces(self, interval: int) -> _Pieces:
        cpu = self._provider
        most_due = self._own_due + self._due_per_bit @ self._solo_bits
        top_hz = min(cpu.cap_hz, (most_due / self._ends_s).max())
        lengths_hz, middles_hz = _cut(top_hz, self._speeds_hz[interval], cpu.corners_hz())
        return _Pieces(lengths_hz * self._lengths_s[interval], cpu.slope_j(middles_hz))


def _cut(most: float, point: float, corners: Floats) -> tuple[Floats, Floats]:
    """The lengths and the middles of pieces from 0 to `most`."""
    ends = np.unique(np.concatenate([[0, most], corners, point + most * _OFFSETS]).clip(0, most))
    return np.diff(ends), (ends[:-1] + ends[1:]) / 2
