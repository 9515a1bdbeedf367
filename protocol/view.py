"""What one UE knows of its neighbours."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from protocol.costs.pairs import savings_both_ways_j
from protocol.loads import Loads
from protocol.model import Bools, Floats, Ints, Profile, Profiles, Radio

_UES_AT_ONCE, _FEW_NEIGHBOURS = 128, 200


@dataclass(frozen=True)
class View:
    """A UE's own profile, and for each UE it heard the beacon and the gain it measured.

    `ids` are the neighbours' addresses, ascending. `heard`, `gains` and every array that a view
    returns line up with them.
    """

    me: int
    own: Profile
    radio: Radio
    ids: Ints
    heard: Profiles
    gains: Floats

    @property
    def saving_as_demander_j(self) -> Floats:
        """The best joint saving with each neighbour as this UE's provider.

        A cycle that is no longer late counts too, at a price far above its energy.
        """
        return self._savings_j[0]  # type: ignore[no-any-return]

    @property
    def saving_as_provider_j(self) -> Floats:
        """The best joint saving with each neighbour as this UE's demander."""
        return self._savings_j[1]  # type: ignore[no-any-return]

    def best_first(self, scores: Floats, where: Bools) -> list[int]:
        """The neighbours marked in `where`, by falling score. A tie goes to the lower address."""
        ranked: list[int] = self.ids[where][(-scores[where]).argsort(kind="stable")].tolist()
        return ranked

    def loads(self) -> Loads:
        """The work and the CPUs of this UE and its neighbours."""
        return Loads(self.me, self.own, self.ids, self.heard, self.radio)

    def locked(self) -> "View":
        """This view, with arrays that refuse every write."""
        known = [self._savings_j] if "_savings_j" in vars(self) else []
        for array in (self.ids, self.gains, *self.heard.arrays, *known):
            array.setflags(write=False)
        return self

    @cached_property
    def _savings_j(self) -> Floats:
        savings_j = savings_both_ways_j(self.own, self.heard, self.gains, self.radio)
        savings_j.flags.writeable = self.gains.flags.writeable
        return savings_j


def savings_at_once(
    ues: Iterable[tuple[Profile | None, Profiles, Floats]], radio: Radio
) -> Iterator[Floats | None]:
    """For each UE with few neighbours, what its own view would work out, bit for bit.

    On such short arrays, NumPy takes longer over a call than over the sums. Each UE gets a copy of
    its own part, so none learns of another. None stands for a UE that is better left to itself.
    """
    ues = iter(ues)
    while batch := list(islice(ues, _UES_AT_ONCE)):
        few = {
            index: (own, heard, gains)
            for index, (own, heard, gains) in enumerate(batch)
            if own and len(gains) <= _FEW_NEIGHBOURS
        }
        parts = {}
        if few:
            owns, heard_by_each, gains = zip(*few.values(), strict=True)
            counts = [len(each) for each in gains]
            own = Profiles.of(owns).take(np.arange(len(few)).repeat(counts))
            heard = Profiles.joined(heard_by_each)
            savings_j = savings_both_ways_j(own, heard, np.concatenate(gains), radio)
            parts = dict(zip(few, np.hsplit(savings_j, np.cumsum(counts)[:-1]), strict=True))
        yield from (parts[at].copy() if at in parts else None for at in range(len(batch)))


def with_savings(view: View, savings_j: Floats | None) -> View:
    """This view, spared from working out its savings."""
    if savings_j is not None:
        vars(view)["_savings_j"] = savings_j
    return view


def narrowed(view: View, keep: Bools) -> View:
    """A new view, which shares no array with the first. The savings are not worked out again."""
    rows = keep.nonzero()[0]
    part = View(
        view.me, view.own, view.radio, view.ids[rows], view.heard.take(rows), view.gains[rows]
    )
    return with_savings(part, view._savings_j.take(rows, axis=1))


def rows_of(view: View, ues: Sequence[int] | Ints) -> Ints:
    """Where these neighbours stand in the view's arrays."""
    rows = view.ids.searchsorted(ues)
    if len(rows) and np.count_nonzero(rows == view.ids.searchsorted(ues, "right")):
        unheard = np.setdiff1d(ues, view.ids)[0]
        raise ValueError(f"this UE has not heard the beacon of address {unheard}")
    return rows


def mask_of(view: View, ues: Ints) -> Bools:
    """Which neighbours are in the ascending `ues`, at a cost set by the view's size alone."""
    return ues.searchsorted(view.ids, "left") < ues.searchsorted(view.ids, "right")


def what_is_left(view: View, dead: Collection[int], lost: Collection[tuple[int, int]]) -> View:
    """The view without the dead UEs and those behind a lost link."""
    gone = {*dead, *(a + b - view.me for a, b in lost if view.me in (a, b))}
    return narrowed(view, ~mask_of(view, np.array(sorted(gone), dtype=np.int64))) if gone else view


#: Users' copies of a released `agents/lean.py` import it by this name.
marks = mask_of
