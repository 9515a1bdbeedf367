"""A proven floor under the energy of every outcome, for networks of any size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from protocol.costs.cpu import Cpu, cpu_of
from protocol.costs.task_radio import Links, task_radio_of
from protocol.model import Floats, Profile, Profiles, Radio, Values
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

    def respond(self, price: Values, least: Values = 0.0) -> tuple[Floats, Floats]:
        """The cheapest x from `least` up, and the most by which its cost can be too high."""
        high = np.clip(self.held - self.cpu.cycles_at(price), 0.0, self.links.most_cycles)
        high = np.maximum(high, least)
        low = np.zeros_like(high) + least
        for _ in range(_CYCLE_HALVINGS):
            middle = (low + high) / 2
            pays = self._worth(middle) > price
            low, high = np.where(pays, middle, low), np.where(pays, high, middle)
        # The cost is convex, so it lies above its tangent.
        return low, np.maximum(self._worth(low) - price, 0.0) * (high - low)

    def least_energy_j(self, price: float) -> tuple[Floats, Floats]:
        """The cheapest x if a late cycle costs only its energy, and a floor under that cost.

        Energy is not convex past a cap. So ending on time and ending late are tried apart.
        """
        cpu, links = self.cpu, self.links
        late = cpu.late_cycles(self.held)
        while_late = np.minimum(late, links.most_cycles)
        handed, error_j = self.respond(price, while_late)
        kept_j = cpu.energy_j(np.maximum(self.held - handed, 0.0))
        cost_j = kept_j + links.energy_j(handed) + price * handed - error_j
        if not late.any():
            return handed, cost_j
        # While it is late, its energy is linear in x, and the link's lies above its tangent.
        alone_j = cpu.energy_j(self.held)
        handing_j = while_late * (links.marginal_j(0.0) + price)
        ends_j = np.array([cost_j, alone_j, cpu.energy_j(self.held - while_late) + handing_j])
        return np.choose(ends_j.argmin(axis=0), [handed, 0.0, while_late]), ends_j.min(axis=0)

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
    alone: hand over cycles on its best link with no interference, or take as many as it can if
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

    cpu = senders.cpu
    latest_s = np.max(cpu.deadline_s, initial=0.0)  # work with an earlier deadline costs no less

    high = float(np.max(cpu.marginal_j(ues.cycles), initial=0.0))
    low, floor_j = high * _PRICE_SPAN, 0.0
    for _ in range(_PRICE_HALVINGS):
        price = math.sqrt(low) * math.sqrt(high)
        handed, handing_j = senders.least_energy_j(price)
        taken = takes * cpu.taken_at(ues.cycles, price, latest_s)
        serving_j = cpu.serving_j(ues.cycles, taken[:, None], latest_s)
        taking_j = serving_j - price * taken
        provides = (taken > 0) & (taking_j < handing_j)
        cost_j = np.where(provides, taking_j, handing_j)
        # The margin keeps rounding from lifting the floor above an outcome that attains it.
        floor_j = max(floor_j, float(cost_j.sum() - 1e-13 * np.abs(cost_j).sum()))
        low, high = (
            (price, high) if handed[~provides].sum() > taken[provides].sum() else (low, price)
        )
    return floor_j
