"""The paper's CPU (eq. 1): energy rises with the cube of the cycles run in one time slot."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from protocol.model import Bools, Floats, Ints, Values, inserted, taken_from


@dataclass(slots=True)
class CubeCpu:
    """One UE's CPU, or one for each element of `capacitance`. `RealCpu` explains the methods.

    It has no cap, and every deadline is the end of the time slot, so nothing is ever late.
    """

    capacitance: Values
    deadline_s: float

    @property
    def weight(self) -> Values:
        """Joules for each cycle cubed."""
        return self.capacitance / self.deadline_s**2

    def take(self, rows: Bools) -> "CubeCpu":
        return CubeCpu(taken_from(self.capacitance, rows), self.deadline_s)

    def with_row(self, index: int, other: Self) -> "CubeCpu":
        return CubeCpu(inserted(self.capacitance, index, other.capacitance), self.deadline_s)

    def late_cycles(self, cycles: Values) -> Values:
        return 0.0 * cycles

    def late_cost_j(self, cycles: Values) -> Values:
        return 0.0 * cycles

    def energy_j(self, cycles: Values) -> Values:
        return self.capacitance * cycles * cycles * cycles / self.deadline_s**2

    def marginal_j(self, cycles: Values) -> Values:
        return 3 * self.weight * cycles**2

    def cycles_at(self, marginal_j: Values) -> Values:
        return np.sqrt(marginal_j / (3 * self.weight))

    def relief_j(self, cycles: Values, shed: Values) -> Values:
        """A difference of two cubes would drown a small saving in rounding."""
        return self.weight * shed * (3 * cycles * (cycles - shed) + shed * shed)

    def room_cycles(self, cycles: Values, deadline_s: Values) -> Values:
        return np.inf

    def burden_j(self, cycles: Values, taken: Values, deadline_s: Values) -> Values:
        return self.weight * taken * (3 * cycles * (cycles + taken) + taken * taken)

    def taken_marginal_j(self, cycles: Values, taken: Values, deadline_s: Values) -> Values:
        return self.marginal_j(cycles + taken)

    def taken_at(self, cycles: Values, marginal_j: Values, deadline_s: Values) -> Values:
        return np.maximum(self.cycles_at(marginal_j) - cycles, 0.0)

    def serving_j(self, cycles: Values, taken: Floats, deadlines_s: Values) -> Values:
        return self.energy_j(cycles + taken.sum(axis=-1))

    def finishing_s(self, cycles: Floats, taken: Floats, deadlines_s: Values) -> Floats:
        parts = np.column_stack([cycles, taken])
        done = parts.cumsum(axis=1)
        share: Floats = np.divide(done, done[:, -1:], np.zeros_like(done), where=parts > 0)
        return share * self.deadline_s

    def balance(self, cycles: Floats, among: Bools | Ints | slice) -> tuple[float, Floats]:
        speed = self.weight**-0.5
        level = float(cycles[among].sum() / speed[among].sum())
        return 3 * level**2, level * speed

    def load(self, cycles: Values) -> Values:
        return cycles / (self.deadline_s / np.sqrt(self.capacitance)) ** (2 / 3)
