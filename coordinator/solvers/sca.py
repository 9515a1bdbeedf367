"""Bits and power for one group, by successive convex approximation (SCA)."""

from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np

from coordinator.solvers import piecewise
from coordinator.solvers.surrogate import Surrogate, surrogate_at
from protocol.costs.cpu import cpu_of
from protocol.costs.cube_group import CubeGroup
from protocol.costs.groups import priced
from protocol.costs.pairs import joint_split
from protocol.costs.task_radio import task_radio_of
from protocol.model import Allocation, Floats, Group, Profile, Profiles, Radio

_MAX_STEPS = 300
_MAX_HALVINGS = 40
_TOLERANCE = 1e-9  # of the group's energy, or of its best pair's saving if that is less
_SOLVER_DUST = 1e-7  # an interior-point solver only comes near a bound
_SOLVER_OPTIONS = {
    "equilibrate_enable": False,  # a surrogate is scaled already, and rescaling upsets flat ones
    "tol_gap_abs": 1e-10,
    "tol_gap_rel": 1e-10,
    "tol_feas": 1e-10,
}


def allocate(group: Group, radio: Radio) -> Allocation:
    """Problem 18. The result is always feasible, and depends on the arguments alone."""
    if len(group.demanders) == 1:
        return _pair(group.demanders[0], group.provider, np.float64(group.gains[0]), radio)
    demanders = Profiles.of(group.demanders)
    solo = joint_split(demanders, group.provider, np.array(group.gains), radio)
    bits, warning = solo.bits.copy(), None
    # A demander that would send nothing alone sends nothing in company.
    sends = solo.bits > 0
    if sends.sum() > 1:
        senders = Group(
            group.provider,
            tuple(compress(group.demanders, sends)),
            tuple(compress(group.gains, sends)),
        )
        if radio.has_papers_costs:
            search = _Search(senders, solo.bits[sends], float(solo.saving_j.max()), radio)
            bits[sends], warning = search.best_minimum(), search.warning
        else:
            bits[sends], warning = piecewise.best_bits(senders, solo.bits[sends], radio)
    bits = task_radio_of(radio).shared(demanders, group.gains).within_limits(bits)
    return replace(priced(group, bits, radio), warning=warning)


def _pair(demander: Profile, provider: Profile, gain: np.float64, radio: Radio) -> Allocation:
    """The same with nobody to interfere. On scalars it takes a fraction of the time."""
    task_radio, best_bits = task_radio_of(radio), joint_split(demander, provider, gain, radio).bits
    bits, power_w = task_radio.alone(demander, gain, float(best_bits))
    if not radio.has_papers_costs:
        return priced(Group(provider, (demander,), (float(gain),)), np.array([bits]), radio)
    moved = bits * demander.cycles_per_bit
    kept_j = cpu_of(demander, radio).energy_j(demander.cycles - moved)
    served_j = cpu_of(provider, radio).energy_j(provider.cycles + moved)
    return Allocation(
        (bits,), (power_w,), kept_j + task_radio.energy_j(bits, power_w, gain) + served_j
    )


@cache
def warm_up() -> None:
    """Import cvxpy and compile the usual sizes, so that a timed `allocate` pays for neither."""
    for size in (2, 3):
        allocate(Group(Profile(0.0), (Profile(1e6),) * size, (1e-4,) * size), Radio())


class _Search:
    """The SCA algorithm of Appendix F, from several starts since the problem is not convex."""

    def __init__(self, group: Group, solo_bits: Floats, pair_saving_j: float, radio: Radio) -> None:
        self._group, self._radio, self._pair_saving_j = group, radio, pair_saving_j
        self._problem = CubeGroup(group, solo_bits, radio)
        self.warning: str | None = None

    def best_minimum(self) -> Floats:
        """Descend from zero and from each demander's solo optimum, and keep the best."""
        problem = self._problem
        best = self._descend(np.zeros_like(problem.solo_bits))
        if self.warning is None and problem.is_global(best):
            return best
        for start in np.diag(problem.solo_bits):
            found = self._descend(problem.channel.within_limits(start))
            if problem.saving_j(best, found) > 0:
                best = found
        return best

    def _descend(self, bits: Floats) -> Floats:
        """Every iterate is feasible, and costs less than the one before."""
        problem = self._problem
        for _ in range(_MAX_STEPS):
            unit_j = min(self._pair_saving_j, priced(self._group, bits, self._radio).energy_j)
            surrogate = surrogate_at(problem, bits, unit_j)
            if surrogate.most_gain() < _TOLERANCE:
                return bits
            try:
                step = _solve(surrogate)
            except _NoSolutionError as error:
                self.warning = f"the solver failed ({error}); the split may not be the best"
                return bits
            gain = surrogate.gain(step)
            if gain < _TOLERANCE:
                return bits
            target = np.minimum(bits + surrogate.unit_bits * step, problem.solo_bits)
            target[(target < _SOLVER_DUST * surrogate.unit_bits) & (step < _SOLVER_DUST)] = 0.0
            better = self._towards(bits, target, gain * unit_j)
            if problem.saving_j(bits, better) < _TOLERANCE * unit_j:
                return better
            bits = better
        self.warning = (
            f"SCA had not settled after {_MAX_STEPS} steps; the split may not be the best"
        )
        return bits

    def _towards(self, bits: Floats, target: Floats, promised_j: float) -> Floats:
        """Armijo's rule: halve the step until the true energy keeps a tenth of the promise."""
        for halvings in range(_MAX_HALVINGS):
            share = 0.5**halvings
            trial = self._problem.channel.within_limits(target - (1 - share) * (target - bits))
            if self._problem.saving_j(bits, trial) > 0.1 * share * promised_j:
                return trial
        return bits


class _NoSolutionError(Exception):
    """The convex solver gave no usable answer."""


class _Solver:
    """A cvxpy problem that is compiled once and then solves any surrogate of its size."""

    def __init__(self, size: int) -> None:
        import cvxpy as cp
        from cvxpy.atoms.sum_squares import sum_squares

        # One parameter holds everything, since cvxpy spends longer on each than the solve takes.
        self._table = cp.Parameter((2 * size + 4, size))
        self._step = step = cp.Variable(size)
        slope, low, high, room = (self._table[row] for row in range(4))
        root, rows = self._table[4 : 4 + size], self._table[4 + size :]
        self._problem = cp.Problem(
            cp.Minimize(slope @ step + sum_squares(root @ step) / 2),
            [step >= low, step <= high, rows @ step <= room],
        )

    def solve(self, surrogate: Surrogate) -> Floats:
        """By the steps of `Problem.solve`, which itself would warn of an inaccurate solution.

        To silence that warning would silence those of every other thread too.
        """
        import cvxpy as cp

        s, problem, options = surrogate, self._problem, dict(_SOLVER_OPTIONS)
        try:
            self._table.value = np.vstack([s.slope, s.low, s.high, s.room, s.root, s.rows])
            data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts=options)
            # With a warm start, a result would depend on the groups solved before it.
            answer = chain.solve_via_data(problem, data, warm_start=False, solver_opts=options)
            solution = chain.invert(answer, inverse)
        except (cp.SolverError, ValueError) as error:
            raise _NoSolutionError(error) from error
        # An inaccurate step will do: it is judged by the true energy and the true limits.
        if solution.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise _NoSolutionError(solution.status)
        step: Floats = np.clip(solution.primal_vars[self._step.id], s.low, s.high)
        return step


@cache
def _idle_solvers(size: int) -> list[_Solver]:
    """The compiled problems of this size that no thread is using."""
    return []


def _solve(surrogate: Surrogate) -> Floats:
    """A problem holds the surrogate that it is solving, so two threads must never share one."""
    size = surrogate.slope.size
    idle = _idle_solvers(size)
    try:
        solver = idle.pop()
    except IndexError:
        solver = _Solver(size)
    try:
        return solver.solve(surrogate)
    finally:
        idle.append(solver)
