"""What one UE knows of its neighbours."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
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

    @property
    def saving_as_demander_j(self) -> Floats:
        """The best joint saving with each neighbour as this UE's provider."""
        return self._savings_j[0]  # type: ignore[no-any-return]

    @property
    def saving_as_provider_j(self) -> Floats:
        """The best joint saving with each neighbour as this UE's demander."""
        return self._savings_j[1]  # type: ignore[no-any-return]

    def best_first(self, scores: Floats, where: Bools) -> list[int]:
        """The neighbours marked in `where`, by falling score. A tie goes to the lower id."""
        ranked: list[int] = self.ids[where][np.argsort(-scores[where], kind="stable")].tolist()
        return ranked

    def locked(self) -> "View":
        """This view, with arrays that refuse every write."""
        for array in (self.ids, self.gains, *self.heard.columns):
            array.flags.writeable = False
        return self

    @cached_property
    def _savings_j(self) -> Floats:
        """Work only moves from the dearer end of a pair, so each pair is solved one way round."""
        own, heard = self.own, self.heard
        mine, theirs = (ue.capacitance * ue.cycles**2 for ue in (own, heard))
        demands = mine > theirs * (1 + EQUAL_LOADS)
        pairs = zip(own.columns, heard.columns, strict=True)
        ends = [(np.where(demands, a, b), np.where(demands, b, a)) for a, b in pairs]
        demanders, providers = (Profiles(*columns) for columns in zip(*ends, strict=True))
        saving_j = joint_split(demanders, providers, self.gains, self.radio).saving_j
        savings_j: Floats = saving_j * np.array([demands, theirs > mine * (1 + EQUAL_LOADS)])
        savings_j.flags.writeable = self.gains.flags.writeable
        return savings_j


def narrowed(view: View, keep: Bools) -> View:
    """A new view, which shares no array with the first. The savings are not worked out again."""
    part = View(
        view.me, view.own, view.radio, view.ids[keep], view.heard.take(keep), view.gains[keep]
    )
    vars(part)["_savings_j"] = view._savings_j[:, keep]
    return part


def places(view: View, ues: Sequence[int] | Ints) -> Ints:
    """Where these neighbours stand in the view's arrays."""
    rows = np.searchsorted(view.ids, ues)
    if len(rows) and (rows.max() >= len(view.ids) or (view.ids[rows] != ues).any()):
        unheard = np.setdiff1d(ues, view.ids)[0]
        raise ValueError(f"this UE has not heard the beacon of address {unheard}")
    return rows


def marks(view: View, ues: Ints) -> Bools:
    """Which neighbours are in the ascending `ues`, at a cost set by the view's size alone."""
    return ues.searchsorted(view.ids, "left") < ues.searchsorted(view.ids, "right")


def what_is_left(view: View, dead: Collection[int], lost: Collection[tuple[int, int]]) -> View:
    """The view without the dead UEs and those behind a lost link."""
    gone = {*dead, *(a + b - view.me for a, b in lost if view.me in (a, b))}
    return narrowed(view, ~marks(view, np.array(sorted(gone), dtype=np.int64))) if gone else view
