"""A proven floor under the energy of every outcome, for networks of any size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from protocol.costs.cpu import Cpu, cpu_of
from protocol.costs.task_radio import Links, task_radio_of
from protocol.model import Floats, Profile, Profiles, Radio
from protocol.view import View

_CYCLE_HALVINGS = 50
_PRICE_HALVINGS = 40
_PRICE_SPAN = 1e-80  # the lowest price tried, as a share of the dearest cycle


@dataclass(frozen=True, slots=True)
class Senders:
    """Demanders that meet no interference, and pay a price for each cycle that they hand over.

    Handing over x cycles costs what the CPU spends on the rest, what the link spends on x, and
    the price of x.
    """

    cpu: Cpu
    held: Floats
    links: Links

    @classmethod
    def of(cls, ues: Profiles, gains: Floats, radio: Radio) -> "Senders":
        return cls(cpu_of(ues, radio), ues.cycles, task_radio_of(radio).links(ues, gains))

    def respond(self, price: float | Floats) -> tuple[Floats, Floats]:
        """The cheapest x for each, and the most by which its cost can exceed the true least."""
        high = np.clip(self.held - self.cpu.cycles_at(price), 0.0, self.links.most_cycles)
        low = np.zeros_like(high)
        for _ in range(_CYCLE_HALVINGS):
            middle = (low + high) / 2
            pays = self._worth(middle) > price
            low, high = np.where(pays, middle, low), np.where(pays, high, middle)
        # The cost is convex, so it lies above its tangent.
        return low, np.maximum(self._worth(low) - price, 0.0) * (high - low)

    def _worth(self, cycles: Floats) -> Floats:
        """What handing over one more cycle saves."""
        worth_j: Floats = self.cpu.marginal_j(self.held - cycles) - self.links.marginal_j(cycles)
        return worth_j


def lower_bound_j(
    profiles: Sequence[Profile], radio: Radio, views: Mapping[int, View] | None = None
) -> float:
    """No solution of problem 14 costs less. UEs are numbered by their index in `profiles`.

    Proof. Charge any price for each cycle handed over, and pay it for each cycle taken. The
    payments cancel, so the total is unchanged. Now let each UE choose what is cheapest for itself
    alone: hand over cycles on its best link with no interference, or take as many as it likes if
    it may provide. No UE does better than that in any real outcome, so the sum is a floor at every
    price. It is highest at the price where as many cycles are taken as handed over.

    The links are those that possible providers measured in `views`, so under channel error this
    bounds the planned energy. Without views, radio is free and all marginal energies meet.
    """
    ues = Profiles.of(profiles)
    takes = ues.can_serve
    gains = np.full(len(profiles), np.inf if views is None else 0.0)
    for ue, view in (views or {}).items():
        takes[ue] &= view.ids.size > 0
        if takes[ue]:
            gains[view.ids] = np.maximum(gains[view.ids], view.gains)
    senders = Senders.of(ues, gains, radio)

    high = float(np.max(senders.cpu.marginal_j(ues.cycles), initial=0.0))
    low, floor_j = high * _PRICE_SPAN, 0.0
    for _ in range(_PRICE_HALVINGS):
        price = math.sqrt(low) * math.sqrt(high)
        # A UE's own marginal energy is on one side of the price, so one of these two is zero.
        handed, error_j = senders.respond(price)
        taken = takes * np.maximum(senders.cpu.cycles_at(price) - ues.cycles, 0.0)
        computing_j = senders.cpu.energy_j(ues.cycles - handed + taken)
        cost_j = computing_j + senders.links.energy_j(handed) + price * (handed - taken) - error_j
        # The margin keeps rounding from lifting the floor above an outcome that attains it.
        floor_j = max(floor_j, float(cost_j.sum() - 1e-13 * np.abs(cost_j).sum()))
        low, high = (price, high) if handed.sum() > taken.sum() else (low, price)
    return floor_j
