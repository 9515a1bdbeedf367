"""What one UE knows of its neighbours."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from protocol.benefits import joint_split
from protocol.model import Bools, Floats, Ints, Profile, Profiles, Radio

#: Marginal energies this close count as equal, or rounding alone would make a pair and its roles.
EQUAL_LOADS = 1e-9


@dataclass(frozen=True)
class View:
    """A UE's own profile, and for each UE it heard the beacon and the gain it measured.

    `ids` ascend. `heard`, `gains` and every array that a view returns line up with them.
    """

    me: int
    own: Profile
    radio: Radio
    ids: Ints
    heard: Profiles
    gains: Floats

    @cached_property
    def saving_as_demander_j(self) -> Floats:
        """The best joint saving with each neighbour as this UE's provider."""
        return self._saving_j(self.own, self.heard)

    @cached_property
    def saving_as_provider_j(self) -> Floats:
        """The best joint saving with each neighbour as this UE's demander."""
        return self._saving_j(self.heard, self.own)

    def best_first(self, scores: Floats, where: Bools) -> list[int]:
        """The neighbours marked in `where`, by falling score. A tie goes to the lower id."""
        ranked: list[int] = self.ids[where][np.argsort(-scores[where], kind="stable")].tolist()
        return ranked

    def locked(self) -> "View":
        """This view, with arrays that refuse every write."""
        for array in (self.ids, self.gains, *self.heard.columns):
            array.flags.writeable = False
        return self

    def _saving_j(self, demander: Profile | Profiles, provider: Profile | Profiles) -> Floats:
        dear, cheap = (ue.capacitance * ue.cycles**2 for ue in (demander, provider))
        saving_j = joint_split(demander, provider, self.gains, self.radio).saving_j
        saving_j = np.where(dear > cheap * (1 + EQUAL_LOADS), saving_j, 0.0)
        saving_j.flags.writeable = self.gains.flags.writeable
        return saving_j


def narrowed(view: View, keep: Bools) -> View:
    """A new view, which shares no array with the first."""
    return replace(view, ids=view.ids[keep], heard=view.heard.take(keep), gains=view.gains[keep])


def places(view: View, ues: Sequence[int] | Ints) -> Ints:
    """Where these neighbours stand in the view's arrays."""
    rows = np.searchsorted(view.ids, ues)
    if len(rows) and (rows.max() >= len(view.ids) or (view.ids[rows] != ues).any()):
        unheard = np.setdiff1d(ues, view.ids)[0]
        raise ValueError(f"this UE has not heard the beacon of address {unheard}")
    return rows


def marks(view: View, ues: Ints) -> Bools:
    """Which neighbours are in the ascending `ues`, at a cost set by the view's size alone."""
    return np.searchsorted(ues, view.ids, "left") < np.searchsorted(ues, view.ids, "right")


def what_is_left(view: View, dead: Collection[int], lost: Collection[tuple[int, int]]) -> View:
    """The view without the dead UEs and those behind a lost link."""
    gone = {*dead, *(a + b - view.me for a, b in lost if view.me in (a, b))}
    return narrowed(view, ~marks(view, np.array(sorted(gone), dtype=np.int64))) if gone else view
