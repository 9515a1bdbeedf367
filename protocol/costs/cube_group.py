"""A group on the paper's CPUs and radio, with the derivatives and limits that SCA asks for."""

import numpy as np

from protocol.costs.paper_radio import PaperRadio
from protocol.model import Floats, Group, Profiles, Radio


class CubeGroup:
    """Problem 18 over 0 <= bits <= `solo_bits`, each demander's best split when it is alone.

    Interference only makes a demander's last bit dearer, so that box holds every local minimum.
    """

    def __init__(self, group: Group, solo_bits: Floats, radio: Radio) -> None:
        demanders = Profiles.of(group.demanders)
        self.solo_bits = solo_bits
        self._radio, self.channel = radio, PaperRadio(radio).shared(demanders, group.gains)
        self.nats_per_bit, self.others = self.channel.nats_per_bit, self.channel.others
        self._task_bits, self._cycles_per_bit = demanders.task_bits, demanders.cycles_per_bit
        self._max_power_w = demanders.max_power_w
        self._kept_j = demanders.capacitance * demanders.cycles_per_bit**3 / radio.slot_s**2
        self._served_j = group.provider.capacitance / radio.slot_s**2
        self._busy_cycles = group.provider.cycles

    def saving_j(self, old: Floats, new: Floats) -> float:
        """The fall in eq. 18, with the cubes factored so that rounding cannot drown it."""
        moved = new - old
        relief_j = self._kept_j * moved * _chord(self._task_bits - old, self._task_bits - new)
        load = _chord(self._load_cycles(old), self._load_cycles(new))
        burden_j = self._served_j * (self._cycles_per_bit @ moved) * load
        sending_j = (self.channel.power_w(new) - self.channel.power_w(old)) * self._radio.slot_s
        return float(relief_j.sum() - burden_j - sending_j.sum())

    def is_global(self, minimum: Floats) -> bool:
        """True if a local minimum is provably the best: no limit binds, and energy is convex."""
        if (self.channel.power_w(minimum) > 0.99 * self._max_power_w).any():
            return False
        if self._radio.power_model == "sic":
            # In decoding order, the powers add up to exponentials with positive weights.
            return True
        # The least curvature anywhere in the box must outweigh the most cross-curvature.
        k = self.nats_per_bit
        crowding = np.exp(np.minimum(k * self.others @ self.solo_bits, 200.0))
        sending = self._radio.slot_s * k * k * self.channel.floor_w
        own = np.sqrt(6 * self._kept_j * (self._task_bits - self.solo_bits) + sending)
        cross = (sending * crowding)[:, None] * self.others / np.outer(own, own)
        return bool(np.linalg.eigvalsh(cross + cross.T)[-1] < 1)

    def derivatives(self, bits: Floats) -> tuple[Floats, Floats]:
        """The gradient and Hessian of eq. 18."""
        k, others, cycles = self.nats_per_bit, self.others, self._cycles_per_bit
        kept, load = self._task_bits - bits, self._load_cycles(bits)
        crowded_j = self._radio.slot_s * self.channel.floor_w * np.exp(k * others @ bits)
        sent_j, own_j = crowded_j * np.expm1(k * bits), crowded_j * np.exp(k * bits)
        slope = 3 * (self._served_j * load**2 * cycles - self._kept_j * kept**2)
        slope += k * (own_j + sent_j @ others)
        cross = own_j[:, None] * others
        curvature = k * k * (np.diag(own_j) + cross + cross.T + (others.T * sent_j) @ others)
        curvature += 6 * np.diag(self._kept_j * kept)
        curvature += 6 * self._served_j * load * np.outer(cycles, cycles)
        return slope, curvature

    def _load_cycles(self, bits: Floats) -> Floats:
        return np.asarray(self._busy_cycles + self._cycles_per_bit @ bits)


def _chord(a: Floats, b: Floats) -> Floats:
    """(a^3 - b^3) / (a - b)."""
    return a * a + a * b + b * b
