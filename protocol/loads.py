"""The work that a UE and its neighbours have, and how they could best share it."""

import numpy as np

from protocol.costs.cpu import cpu_of
from protocol.model import Bools, Floats, Ints, Profiles, Radio


class Loads:
    """Every array goes by `ids`, which ascend and include this UE's own address, at `row`.

    So UEs that hear the same set get the same arrays, and break ties alike.
    """

    def __init__(self, ids: Ints, row: int, ues: Profiles, radio: Radio) -> None:
        self.ids, self.row = ids, row
        self.cycles, self.can_serve = ues.cycles, ues.can_serve
        self.cpu = cpu_of(ues, radio)

    def of_neighbours(self, values: Floats) -> Floats:
        """Without this UE's own value, so that it lines up with the view's arrays."""
        return np.concatenate([values[: self.row], values[self.row + 1 :]])

    def balance(self, among: Bools | Ints | None = None) -> tuple[float, Floats]:
        """A fair share: the marginal cost of a cycle in joules, and each UE's cycles at that cost.

        Were radio free, all UEs, or those `among` them, would share out their work like that.
        """
        return self.cpu.balance(self.cycles, np.arange(len(self.ids)) if among is None else among)

    def traders(self) -> Bools:
        """The UEs that can take work or shed it. Room on one that cannot serve is of no use."""
        if self.can_serve.all():
            return self.can_serve
        marginal_j = self.cpu.marginal_j(self.cycles)
        traders: Bools = self.can_serve | (marginal_j >= min(self.balance()[0], marginal_j.max()))
        return traders
