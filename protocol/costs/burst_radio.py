"""Task data in bursts: a demander sends at full power, and a provider receives one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocol.model import Bools, Floats, Profile, Profiles, Radio, Values, taken_from

#: The highest spectral efficiency of TS 38.214 Table 5.1.3.1-2, in bits a second for each hertz.
TOP_EFFICIENCY = 7.4
#: Stands for a rate of 0, so that a time can be worked out from it.
_LEAST_BITS_PER_S = 1e-100


@dataclass(slots=True)
class BurstLinks:
    """Links with no other burst to wait for, by the cycles whose bits they carry."""

    cycle_j: Values
    most_cycles: Values

    def take(self, rows: Bools) -> "BurstLinks":
        return BurstLinks(taken_from(self.cycle_j, rows), taken_from(self.most_cycles, rows))

    def energy_j(self, cycles: Values) -> Values:
        return self.cycle_j * cycles

    def marginal_j(self, cycles: Values) -> Values:
        return self.cycle_j


@dataclass(slots=True)
class BurstRadio:
    radio: Radio

    @property
    def left_s(self) -> float:
        return max(self.radio.slot_s - self.radio.elapsed_s, 0.0)

    @property
    def both_ends_w(self) -> float:
        return self.radio.transmit_w + self.radio.receive_w

    def bits_per_s(self, power_w: Values, gains: Values) -> Values:
        """A gain of infinity stands for a perfect link."""
        snr = power_w * np.minimum(gains, 1e200) / self.radio.noise_w
        efficiency = np.minimum(np.log1p(snr) / np.log(2), TOP_EFFICIENCY)
        return np.maximum(self.radio.bandwidth_hz * efficiency, _LEAST_BITS_PER_S)

    def is_below_top_rate(self, demanders: Profile | Profiles, gains: Floats) -> Bools:
        return demanders.max_power_w * gains / self.radio.noise_w < 2**TOP_EFFICIENCY

    def links(self, demanders: Profile | Profiles, gains: Values) -> BurstLinks:
        cycles_per_s = self.bits_per_s(demanders.max_power_w, gains) * demanders.cycles_per_bit
        return BurstLinks(self.both_ends_w / cycles_per_s, cycles_per_s * self.left_s)

    def shared(self, demanders: Profiles, gains: Sequence[float]) -> "BurstChannel":
        return BurstChannel(self, demanders, gains)

    def alone(self, demander: Profile, gain: np.float64, bits: float) -> tuple[float, float]:
        """As many of these bits as a lone demander can send, and its power for them."""
        bits = float(min(bits, self.bits_per_s(demander.max_power_w, gain) * self.left_s))
        return bits, demander.max_power_w if bits else 0.0

    def energy_j(self, bits: Values, power_w: Values, gains: Values) -> Values:
        """What both ends draw while the bursts last."""
        return self.both_ends_w * bits / self.bits_per_s(power_w, gains)


class BurstChannel:
    """The time that the demanders of one group share. `PaperChannel` explains the methods."""

    is_convex = True

    def __init__(self, task_radio: BurstRadio, demanders: Profiles, gains: Sequence[float]) -> None:
        self._task_radio, self._max_power_w = task_radio, demanders.max_power_w
        self._bit_s: Floats = 1 / task_radio.bits_per_s(demanders.max_power_w, np.array(gains))

    def power_w(self, bits: Floats) -> Floats:
        return np.where(bits > 0, self._max_power_w, 0.0)

    def within_limits(self, bits: Floats) -> Floats:
        needed_s, left_s = float(self._bit_s @ bits), self._task_radio.left_s
        return bits if needed_s <= left_s else bits * (left_s / needed_s)

    def linear_limits(self, bits: Floats) -> tuple[Floats, Floats]:
        slowest_s = self._bit_s.max()
        return self._bit_s[None, :] / slowest_s, np.array([self._task_radio.left_s / slowest_s])

    def marginal_j(self, bits: Floats, demander: int, own_bits: Floats) -> Floats:
        return np.full_like(own_bits, self._task_radio.both_ends_w * self._bit_s[demander])
