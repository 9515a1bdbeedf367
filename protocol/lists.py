"""Where a UE's preferences come from: the energy model, or the user."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocol.costs.pairs import demands_from
from protocol.model import Floats, Ints
from protocol.view import View, mask_of


@dataclass(frozen=True)
class EnergyLists:
    """The paper's preference lists. Only a pair with a positive joint saving is listed."""

    view: View

    @property
    def seats(self) -> int:
        return self.view.own.quota

    def roommates(self) -> Sequence[int]:
        """Eq. 15."""
        saving_j = np.maximum(self._as_demander_j(), self._as_provider_j())
        return self.view.best_first(saving_j, saving_j > 0)

    def providers(self, among: Ints) -> Sequence[int]:
        """Eq. 16. A demander's own saving rises with the gain and with nothing else.

        So the gains give the same order, and keep it where the savings round to one number.
        """
        view = self.view
        return view.best_first(view.gains, mask_of(view, among) & (self._as_demander_j() > 0))

    def demanders(self) -> Sequence[int]:
        """Eq. 17. It may hold UEs of any role, since only demanders will ask."""
        saving_j = self._as_provider_j()
        return self.view.best_first(saving_j, saving_j > 0)

    def _as_demander_j(self) -> Floats:
        view = self.view
        if not self._deadlines_differ():
            return view.saving_as_demander_j
        return np.where(
            demands_from(view.own, view.heard, view.radio), view.saving_as_demander_j, 0
        )

    def _as_provider_j(self) -> Floats:
        view = self.view
        if not self._deadlines_differ():
            return view.saving_as_provider_j
        return np.where(
            demands_from(view.heard, view.own, view.radio), view.saving_as_provider_j, 0
        )

    def _deadlines_differ(self) -> bool:
        """A pair may then save in both directions, but the BS gives it its roles by the beacons."""
        view = self.view
        if not view.radio.cpu_profiles:
            return False
        return bool((view.heard.task_deadline_s != view.own.task_deadline_s).any())


@dataclass(frozen=True)
class GivenLists:
    """One list that serves whichever matching is run on it."""

    ranking: Sequence[int]
    seats: int = 0
    demands: bool = False

    def roommates(self) -> Sequence[int]:
        return self.ranking

    def providers(self, among: Ints) -> Sequence[int]:
        return self.ranking

    def demanders(self) -> Sequence[int]:
        return self.ranking


Lists = EnergyLists | GivenLists
