"""The paper's CPU (eq. 1): energy rises with the cube of the cycles run in one time slot."""

from dataclasses import dataclass

import numpy as np

from protocol.model import Bools, Floats, Ints, Values


@dataclass(slots=True)
class CubeCpu:
    """One UE's CPU, or one for each element of `capacitance`."""

    capacitance: Values
    slot_s: float

    @property
    def weight(self) -> Values:
        """Joules for each cycle cubed."""
        return self.capacitance / self.slot_s**2

    def energy_j(self, cycles: Values) -> Values:
        return self.capacitance * cycles * cycles * cycles / self.slot_s**2

    def marginal_j(self, cycles: Values) -> Values:
        """What the last of these cycles costs."""
        return 3 * self.weight * cycles**2

    def cycles_at(self, marginal_j: Values) -> Values:
        """The inverse of `marginal_j`."""
        return np.sqrt(marginal_j / (3 * self.weight))

    def relief_j(self, cycles: Values, shed: Values) -> Values:
        """What shedding saves. A difference of two cubes would drown a small one in rounding."""
        return self.weight * shed * (3 * cycles * (cycles - shed) + shed * shed)

    def burden_j(self, cycles: Values, taken: Values) -> Values:
        """What it costs to run cycles of another UE beside its own."""
        return self.weight * taken * (3 * cycles * (cycles + taken) + taken * taken)

    def balance(self, cycles: Floats, among: Bools | Ints) -> tuple[float, Floats]:
        """The marginal cost at which those UEs share their cycles, and each CPU's load at it."""
        speed = self.weight**-0.5
        level = float(cycles[among].sum() / speed[among].sum())
        return 3 * level**2, level * speed

    def load(self, cycles: Values) -> Values:
        """The cube root of the energy, which is in proportion to the cycles."""
        return cycles / (self.slot_s / np.sqrt(self.capacitance)) ** (2 / 3)
