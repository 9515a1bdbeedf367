"""The paper's radio for task data (eq. 9): a group sends at once, for the whole time slot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocol.model import Floats, Profile, Profiles, Radio, Values

#: It outweighs the rounding of eq. 9, unless the limit is a subnormal number.
POWER_MARGIN = 1 - 1e-12
#: A plan at the power limit may miss it by the rounding of a gain to float32. That is no outage.
_ROUNDING = 1e-6


@dataclass(slots=True)
class PaperLinks:
    """Links with nobody to interfere, by the cycles whose bits they carry."""

    floor_j: Values
    nats_per_cycle: Values
    most_cycles: Values

    def energy_j(self, cycles: Values) -> Values:
        return self.floor_j * np.expm1(self.nats_per_cycle * cycles)

    def marginal_j(self, cycles: Values) -> Values:
        return self.floor_j * self.nats_per_cycle * np.exp(self.nats_per_cycle * cycles)


@dataclass(slots=True)
class PaperRadio:
    radio: Radio

    @property
    def nats_per_bit(self) -> float:
        """The k for which sending l bits takes a signal-to-noise ratio of exp(k l) - 1."""
        return math.log(2) / (self.radio.slot_s * self.radio.bandwidth_hz)

    def links(self, demanders: Profile | Profiles, gains: Values) -> PaperLinks:
        """A gain of 0 stands for no link, and one of infinity for a perfect link."""
        perfect, real = np.isinf(gains), np.isfinite(gains) & (gains > 0)
        floor_w = self.radio.noise_w / np.where(real, gains, 1.0)
        nats_per_cycle = self.nats_per_bit / demanders.cycles_per_bit
        in_power = real * np.log1p(demanders.max_power_w / floor_w) / nats_per_cycle
        most_cycles = np.where(perfect, np.inf, in_power)
        return PaperLinks(self.radio.slot_s * floor_w, real * nats_per_cycle, most_cycles)

    def interferers(self, gains: Sequence[float]) -> Floats:
        """A 0/1 matrix whose row i marks the senders still on the air when i is decoded.

        Eq. 9 marks all the others. True SIC decodes the strongest gain first.
        """
        if self.radio.power_model == "paper":
            return 1.0 - np.eye(len(gains))
        turn = np.argsort(np.argsort(-np.asarray(gains), kind="stable"))
        return (turn[None, :] > turn[:, None]).astype(np.float64)

    def power_w(self, bits: Floats, gains: Sequence[float]) -> Floats:
        """What each demander of a group needs to send its bits."""
        nats = bits * self.nats_per_bit
        crowding = np.exp(self.interferers(gains) @ nats)
        power_w: Floats = self.radio.noise_w / np.asarray(gains) * np.expm1(nats) * crowding
        return power_w

    def alone(self, demander: Profile, gain: np.float64, bits: float) -> tuple[float, float]:
        """As many of these bits as a lone demander can send, and its power for them."""
        k, floor_w = self.nats_per_bit, self.radio.noise_w / gain
        bits = float(min(bits, np.log1p(demander.max_power_w / floor_w) / k * POWER_MARGIN))
        power_w = float(floor_w * np.expm1(bits * k))
        return (bits, power_w) if power_w <= demander.max_power_w else (0.0, 0.0)

    def energy_j(self, power_w: Values) -> Values:
        return power_w * self.radio.slot_s

    def on_true_channel(
        self, bits: Floats, granted_w: Floats, limit_w: Floats, measured: Floats, true: Floats
    ) -> tuple[Floats, Floats, int]:
        """The bits that a group's demanders get across, their energy, and the number of outages.

        A demander scales its granted power by the error in its gain, and uses no less than its
        bits need in the planned order of decoding. Past its limit it sends what it can, against
        the others' planned bits.
        """
        nats = bits * self.nats_per_bit
        floor_w = self.radio.noise_w / true * np.exp(self.interferers(measured.tolist()) @ nats)
        needed_w = floor_w * np.expm1(nats)
        outages = int((needed_w > limit_w * (1 + _ROUNDING)).sum())
        sent_bits = np.minimum(nats, np.log1p(limit_w / floor_w)) / self.nats_per_bit
        scaled_w = granted_w * measured / true
        used_w = np.where(scaled_w > needed_w * (1 + _ROUNDING), scaled_w, needed_w)
        return sent_bits, self.energy_j(np.minimum(used_w, limit_w)), outages
