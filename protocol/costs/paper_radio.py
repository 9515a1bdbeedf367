"""The paper's radio for task data (eq. 9): a group sends at once, for the whole time slot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocol.model import Bools, Floats, Profile, Profiles, Radio, Values, taken_from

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

    def take(self, rows: Bools) -> "PaperLinks":
        fields = self.floor_j, self.nats_per_cycle, self.most_cycles
        return PaperLinks(*[taken_from(field, rows) for field in fields])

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

    def shared(self, demanders: Profiles, gains: Sequence[float]) -> "PaperChannel":
        return PaperChannel(self, demanders, gains)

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

    def energy_j(self, bits: Values, power_w: Values, gains: Values) -> Values:
        """Only the radiated power counts, and receiving is free."""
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
        return sent_bits, np.minimum(used_w, limit_w) * self.radio.slot_s, outages


class PaperChannel:
    """The channel that the demanders of one group share. They interfere with each other."""

    is_convex = False

    def __init__(self, task_radio: PaperRadio, demanders: Profiles, gains: Sequence[float]) -> None:
        self._task_radio, self._gains, self._max_power_w = task_radio, gains, demanders.max_power_w
        self.nats_per_bit, self.others = task_radio.nats_per_bit, task_radio.interferers(gains)
        self.floor_w: Floats = task_radio.radio.noise_w / np.array(gains)

    def power_w(self, bits: Floats) -> Floats:
        return self._task_radio.power_w(bits, self._gains)

    def most_nats(self, bits: Floats) -> Floats:
        """What each demander can send at full power while the others send `bits`."""
        quiet = np.exp(-self.nats_per_bit * self.others @ bits)
        nats: Floats = np.log1p(self._max_power_w / self.floor_w * quiet)
        return nats

    def within_limits(self, bits: Floats) -> Floats:
        """Cut each demander to what it can send. A cut only makes sending easier for the rest."""
        cut = np.minimum(bits, self.most_nats(bits) / self.nats_per_bit * POWER_MARGIN)
        return np.where(self.power_w(cut) <= self._max_power_w, cut, 0.0)

    def linear_limits(self, bits: Floats) -> tuple[Floats, Floats]:
        """`rows` and `room`, such that any x with `rows @ x <= room` is within the power limits.

        Eq. 9 limits a demander's nats to a convex function of the others'. This is its tangent at
        `bits`, which lies below it.
        """
        most_nats = self.most_nats(bits)
        crowding = -np.expm1(-most_nats)[:, None] * self.others
        return np.eye(len(bits)) + crowding, most_nats / self.nats_per_bit + crowding @ bits

    def marginal_j(self, bits: Floats, demander: int, own_bits: Floats) -> Floats:
        """What a demander's last bit costs the group at `own_bits`, while the rest send `bits`."""
        k, slot_s = self.nats_per_bit, self._task_radio.radio.slot_s
        power_w = self.power_w(bits)
        crowded_floor_w = self.floor_w[demander] * np.exp(k * self.others[demander] @ bits)
        rising_w = crowded_floor_w + power_w[demander] + power_w @ self.others[:, demander]
        marginal_j: Floats = k * slot_s * rising_w * np.exp(k * (own_bits - bits[demander]))
        return marginal_j
