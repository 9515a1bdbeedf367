"""The work that a UE and its neighbours have, and how they could best share it."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from protocol.costs.cpu import cpu_of
from protocol.costs.pairs import joint_split
from protocol.model import Bools, Floats, Ints, Profile, Profiles, Radio, Values, inserted

T = TypeVar("T", bound=np.generic)


class Loads:
    """Every array goes by `ids`, which ascend and include this UE's own address, at `row`.

    So UEs that hear the same set get the same arrays, and break ties alike.
    """

    def __init__(self, me: int, own: Profile, ids: Ints, heard: Profiles, radio: Radio) -> None:
        self._own, self._heard, self._radio = own, heard, radio
        self.row = row = int(ids.searchsorted(me))
        self.ids = inserted(ids, row, me)
        self.cycles = inserted(heard.cycles, row, own.cycles)
        self.can_serve = inserted(heard.can_serve, row, own.can_serve)
        own_cpu: Any = cpu_of(own, radio)  # of the same kind as the others
        self.cpu = cpu_of(heard, radio).with_row(row, own_cpu)

    @classmethod
    def of(cls, profiles: Mapping[int, Profile], radio: Radio) -> "Loads":
        """Of these UEs, by ascending address, as a BS knows them. `row` is the first."""
        (first, *others), (own, *heard) = profiles, profiles.values()
        return cls(first, own, np.array(others, np.int64), Profiles.of(heard), radio)

    def of_neighbours(self, values: NDArray[T]) -> NDArray[T]:
        """Without this UE's own value, so that it lines up with the view's arrays."""
        return np.concatenate([values[: self.row], values[self.row + 1 :]])

    def balance(self, among: Bools | Ints | None = None) -> tuple[float, Floats]:
        """A fair share: the marginal cost of a cycle in joules, and each UE's cycles at that cost.

        Were radio free, all UEs, or those `among` them, would share out their work like that.
        """
        return self.cpu.balance(self.cycles, slice(None) if among is None else among)

    def surplus_j(self, among: Bools | Ints) -> Floats:
        """What each UE would gain by trading cycles at the marginal cost that balances those."""
        marginal_j, fair_cycles = self.balance(among)
        room = fair_cycles - self.cycles
        surplus_j: Floats = marginal_j * room - self.cpu.relief_j(fair_cycles, room)
        return surplus_j

    def traders(self) -> Bools:
        """The UEs that can take work or shed it. Room on one that cannot serve is of no use."""
        if np.count_nonzero(self.can_serve) == len(self.ids):
            return self.can_serve
        marginal_j = self.cpu.marginal_j(self.cycles)
        traders: Bools = self.can_serve | (marginal_j >= min(self.balance()[0], marginal_j.max()))
        return traders

    def mirror_pairs(self) -> tuple[Ints, Ints]:
        """The rows of demanders and of their providers, the pair with most to move first.

        The UE that is k-th furthest above its fair share goes with the k-th furthest below it.
        """
        excess_cycles = self.cycles - self.balance(self.traders())[1]
        heavy = (-excess_cycles).argsort(kind="stable")
        light = heavy[self.can_serve[heavy]][::-1]
        pairs = np.count_nonzero(excess_cycles[heavy[: len(light)]] > excess_cycles[light])
        return heavy[:pairs], light[:pairs]

    def saving_j(self, demanders: Ints, providers: Ints, gains: Values) -> Floats:
        """What the UEs in these rows would save pair by pair, over links with these gains."""
        neighbours = len(self.ids) - 1
        order = inserted(np.arange(neighbours), self.row, neighbours)
        ues = Profiles.joined([self._heard, Profiles.of([self._own])])
        one, other = ues.take(order[demanders]), ues.take(order[providers])
        return joint_split(one, other, gains + np.zeros(len(demanders)), self._radio).saving_j
