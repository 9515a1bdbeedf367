"""One group's energy near a point, as the convex problem that a step of SCA solves."""

from dataclasses import dataclass

import numpy as np

from protocol.model import Floats, Group, Profiles, Radio, interferers, transmit_power_w

#: It outweighs the rounding of eq. 9, unless the limit is a subnormal number.
POWER_MARGIN = 1 - 1e-12
_LEAST_CURVATURE = 1e-8
_LONGEST_STEP = 1e3


@dataclass(frozen=True, slots=True)
class Surrogate:
    """Minimise slope.z + |root z|^2 / 2 over low <= z <= high and rows z <= room.

    z moves the bits by `unit_bits` z. The units are chosen so that the solver sees numbers near 1,
    whatever the size of the tasks, CPUs and gains.
    """

    unit_bits: Floats
    slope: Floats
    root: Floats
    low: Floats
    high: Floats
    rows: Floats
    room: Floats

    def gain(self, step: Floats) -> float:
        return float(-self.slope @ step - np.sum((self.root @ step) ** 2) / 2)

    def most_gain(self) -> float:
        """The gain if nothing limited the step."""
        return float(np.sum((self.root @ self.slope / np.sum(self.root**2, axis=1)) ** 2) / 2)


class Landscape:
    """Problem 18 over 0 <= bits <= `solo_bits`, each demander's best split when it is alone.

    Company only makes a demander's last bit dearer, so that box holds every local minimum.
    """

    def __init__(self, group: Group, solo_bits: Floats, radio: Radio) -> None:
        demanders = Profiles.of(group.demanders)
        self.solo_bits = solo_bits
        self._radio, self._gains = radio, group.gains
        self._task_bits, self._cycles_per_bit = demanders.task_bits, demanders.cycles_per_bit
        self._max_power_w = demanders.max_power_w
        self._kept_j = demanders.capacitance * demanders.cycles_per_bit**3 / radio.slot_s**2
        self._served_j = group.provider.capacitance / radio.slot_s**2
        self._busy_cycles = group.provider.cycles
        self._floor_w = radio.noise_w / np.array(group.gains)
        self._others = interferers(group.gains, radio)

    def power_w(self, bits: Floats) -> Floats:
        return transmit_power_w(bits, self._gains, self._radio)

    def within_power(self, bits: Floats) -> Floats:
        """Cut each demander to what it can send. A cut only makes sending easier for the rest."""
        cut = np.minimum(bits, self._most_nats(bits) / self._radio.nats_per_bit * POWER_MARGIN)
        return np.where(self.power_w(cut) <= self._max_power_w, cut, 0.0)

    def saving_j(self, old: Floats, new: Floats) -> float:
        """The fall in eq. 18, with the cubes factored so that rounding cannot drown it."""
        moved = new - old
        relief_j = self._kept_j * moved * _chord(self._task_bits - old, self._task_bits - new)
        load = _chord(self._load_cycles(old), self._load_cycles(new))
        burden_j = self._served_j * (self._cycles_per_bit @ moved) * load
        sending_j = (self.power_w(new) - self.power_w(old)) * self._radio.slot_s
        return float(relief_j.sum() - burden_j - sending_j.sum())

    def is_global(self, minimum: Floats) -> bool:
        """True if a local minimum is provably the best: no limit binds, and energy is convex."""
        if (self.power_w(minimum) > 0.99 * self._max_power_w).any():
            return False
        if self._radio.power_model == "sic":
            # In decoding order, the powers add up to exponentials with positive weights.
            return True
        # The least curvature anywhere in the box must outweigh the most cross-curvature.
        k = self._radio.nats_per_bit
        crowding = np.exp(np.minimum(k * self._others @ self.solo_bits, 200.0))
        sending = self._radio.slot_s * k * k * self._floor_w
        own = np.sqrt(6 * self._kept_j * (self._task_bits - self.solo_bits) + sending)
        cross = (sending * crowding)[:, None] * self._others / np.outer(own, own)
        return bool(np.linalg.eigvalsh(cross + cross.T)[-1] < 1)

    def surrogate(self, bits: Floats, unit_j: float) -> Surrogate:
        """The convex stand-in for problem 18 at the feasible point `bits`.

        The objective is the second-order expansion less its negative curvature. The limit of
        eq. 9 is a difference of exponentials, exp(x + s) - exp(s) <= P g / noise, for own nats x
        and interfering nats s. So x <= log(1 + exp(-s) P g / noise), which is convex in s and lies
        above its tangent: a step that obeys the tangent obeys the true limit all along its way.
        """
        k = self._radio.nats_per_bit
        slope, curvature = self._derivatives(bits)
        most_nats = self._most_nats(bits)
        crowding = -np.expm1(-most_nats)[:, None] * self._others
        most_bits = np.minimum(self.solo_bits, most_nats / k + crowding @ bits)
        # Left in, a silent demander with a weak link would stiffen every other direction.
        free = (bits > 0) | (slope < 0)
        divisor = np.minimum(most_bits, np.sqrt(unit_j / np.diag(curvature)))
        unit_bits = np.where(free, divisor, 0.0)
        values, vectors = np.linalg.eigh(curvature * np.outer(unit_bits, unit_bits) / unit_j)
        root = np.sqrt(np.maximum(values, _LEAST_CURVATURE))[:, None] * vectors.T
        low = np.where(free, np.maximum(-bits / divisor, -_LONGEST_STEP), -1.0)
        high = np.minimum((most_bits - bits) / divisor, _LONGEST_STEP)

        rows = free[:, None] * (np.eye(bits.size) + crowding) * (k * unit_bits)
        size = np.where(free, rows.max(axis=1), 1.0)
        rows /= size[:, None]
        room = np.where(free, np.maximum(most_nats - k * bits, 0.0) / size, 1.0)
        room = np.minimum(room, rows @ high + 1)
        return Surrogate(unit_bits, slope * unit_bits / unit_j, root, low, high, rows, room)

    def _derivatives(self, bits: Floats) -> tuple[Floats, Floats]:
        """The gradient and Hessian of eq. 18."""
        k, others, cycles = self._radio.nats_per_bit, self._others, self._cycles_per_bit
        kept, load = self._task_bits - bits, self._load_cycles(bits)
        crowded_j = self._radio.slot_s * self._floor_w * np.exp(k * others @ bits)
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

    def _most_nats(self, bits: Floats) -> Floats:
        """What each demander can send at full power while the others send `bits`."""
        quiet = np.exp(-self._radio.nats_per_bit * self._others @ bits)
        nats: Floats = np.log1p(self._max_power_w / self._floor_w * quiet)
        return nats


def _chord(a: Floats, b: Floats) -> Floats:
    """(a^3 - b^3) / (a - b)."""
    return a * a + a * b + b * b
