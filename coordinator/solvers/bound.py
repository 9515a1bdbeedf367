"""A proven floor under the energy of every outcome, for networks of any size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from protocol.model import Floats, Profile, Profiles, Radio, compute_energy_j
from protocol.view import View

_CYCLE_HALVINGS = 50
_PRICE_HALVINGS = 40
_PRICE_SPAN = 1e-80  # the lowest price tried, as a share of the dearest cycle


@dataclass(frozen=True, slots=True)
class Senders:
    """Demanders that meet no interference, and pay a price for each cycle that they hand over.

    Handing over x costs weight (held - x)^3 + link_j (exp(rate x) - 1) + price x.
    """

    weight: Floats
    held: Floats
    link_j: Floats
    rate: Floats
    most: Floats

    @classmethod
    def of(cls, ues: Profiles, gains: Floats, radio: Radio) -> "Senders":
        """A gain of 0 stands for no link, and one of infinity for a link that costs nothing."""
        free, real = np.isinf(gains), np.isfinite(gains) & (gains > 0)
        floor_w = radio.noise_w / np.where(real, gains, 1.0)
        rate = radio.nats_per_bit / ues.cycles_per_bit
        most = np.where(free, np.inf, real * np.log1p(ues.max_power_w / floor_w) / rate)
        weight = ues.capacitance / radio.slot_s**2
        return cls(weight, ues.cycles, radio.slot_s * floor_w, real * rate, most)

    def sending_j(self, cycles: Floats) -> Floats:
        return self.link_j * np.expm1(self.rate * cycles)

    def respond(self, price: float | Floats) -> tuple[Floats, Floats]:
        """The cheapest x for each, and the most by which its cost can exceed the true least."""
        high = np.clip(self.held - np.sqrt(price / (3 * self.weight)), 0.0, self.most)
        low = np.zeros_like(high)
        for _ in range(_CYCLE_HALVINGS):
            middle = (low + high) / 2
            pays = self._worth(middle) > price
            low, high = np.where(pays, middle, low), np.where(pays, high, middle)
        # The cost is convex, so it lies above its tangent.
        return low, np.maximum(self._worth(low) - price, 0.0) * (high - low)

    def _worth(self, cycles: Floats) -> Floats:
        """What handing over one more cycle saves."""
        sending = self.link_j * self.rate * np.exp(self.rate * cycles)
        return 3 * self.weight * (self.held - cycles) ** 2 - sending


def lower_bound_j(
    profiles: Sequence[Profile], radio: Radio, views: Mapping[int, View] | None = None
) -> float:
    """No solution of problem 14 costs less. UEs are numbered by their place in `profiles`.

    Proof. Charge any price for each cycle handed over, and pay it for each cycle taken. The
    payments cancel, so the total is unchanged. Now let each UE choose what is cheapest for itself
    alone: hand over cycles on its best link with no interference, or take as many as it likes if
    it may provide. No UE does better than that in any real outcome, so the sum is a floor at every
    price. It is highest at the price where as many cycles are taken as handed over.

    The links are those that possible providers measured in `views`, so under channel error this
    bounds the planned energy. Without views, radio is free and all marginal energies meet.
    """
    ues = Profiles.of(profiles)
    takes = ues.may_provide & (ues.quota > 0)
    gains = np.full(len(profiles), np.inf if views is None else 0.0)
    for ue, view in (views or {}).items():
        takes[ue] &= view.ids.size > 0
        if takes[ue]:
            gains[view.ids] = np.maximum(gains[view.ids], view.gains)
    senders = Senders.of(ues, gains, radio)

    high = float(np.max(3 * senders.weight * ues.cycles**2, initial=0.0))
    low, floor_j = high * _PRICE_SPAN, 0.0
    for _ in range(_PRICE_HALVINGS):
        price = math.sqrt(low) * math.sqrt(high)
        # A UE's own marginal energy is on one side of the price, so one of these two is zero.
        handed, doubt_j = senders.respond(price)
        taken = takes * np.maximum(np.sqrt(price / (3 * senders.weight)) - ues.cycles, 0.0)
        computing_j = compute_energy_j(ues.capacitance, ues.cycles - handed + taken, radio)
        cost_j = computing_j + senders.sending_j(handed) + price * (handed - taken) - doubt_j
        # The margin keeps rounding from lifting the floor above an outcome that attains it.
        floor_j = max(floor_j, float(cost_j.sum() - 1e-13 * np.abs(cost_j).sum()))
        low, high = (price, high) if handed.sum() > taken.sum() else (low, price)
    return floor_j
