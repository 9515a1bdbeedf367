"""The work that a UE and its neighbours have, and how they could best share it."""

from typing import Any

import numpy as np

from protocol.costs.cpu import cpu_of
from protocol.model import Bools, Floats, Ints, Profile, Profiles, Radio, inserted


class Loads:
    """Every array goes by `ids`, which ascend and include this UE's own address, at `row`.

    So UEs that hear the same set get the same arrays, and break ties alike.
    """

    def __init__(self, me: int, own: Profile, ids: Ints, heard: Profiles, radio: Radio) -> None:
        self.row = row = int(ids.searchsorted(me))
        self.ids = inserted(ids, row, me)
        self.cycles = inserted(heard.cycles, row, own.cycles)
        self.can_serve = inserted(heard.can_serve, row, own.can_serve)
        own_cpu: Any = cpu_of(own, radio)  # of the same kind as the others
        self.cpu = cpu_of(heard, radio).with_row(row, own_cpu)

    def of_neighbours(self, values: Floats) -> Floats:
        """Without this UE's own value, so that it lines up with the view's arrays."""
        return np.concatenate([values[: self.row], values[self.row + 1 :]])

    def balance(self, among: Bools | Ints | None = None) -> tuple[float, Floats]:
        """A fair share: the marginal cost of a cycle in joules, and each UE's cycles at that cost.

        Were radio free, all UEs, or those `among` them, would share out their work like that.
        """
        return self.cpu.balance(self.cycles, slice(None) if among is None else among)

    def traders(self) -> Bools:
        """The UEs that can take work or shed it. Room on one that cannot serve is of no use."""
        if np.count_nonzero(self.can_serve) == len(self.ids):
            return self.can_serve
        marginal_j = self.cpu.marginal_j(self.cycles)
        traders: Bools = self.can_serve | (marginal_j >= min(self.balance()[0], marginal_j.max()))
        return traders
