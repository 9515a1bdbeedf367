"""The paper's UE on a list that a user brings. There is no discovery, and nothing to allocate."""

from collections.abc import Sequence

import numpy as np

from agents.paper import IrvingUe, PaperUe
from protocol import messages as m
from protocol.claims import Belief
from protocol.lists import GivenLists
from protocol.model import Ints
from protocol.node import Phase
from protocol.packing import PackedGains
from protocol.program import param


class RoommateUe(IrvingUe):
    lists = param(GivenLists(()))

    def on_start(self) -> None:
        self.begin()

    def on_done(self, sender: int, done: m.Done) -> None:
        self.belief = Belief(self.partner)
        super().on_done(sender, done)


class AdmissionsUe(PaperUe):
    first_phase = Phase.ASSOCIATION
    lists = param(GivenLists(()))

    def on_start(self) -> None:
        self.associate(self.lists.demands, not self.lists.demands, np.empty(0, np.int64))

    def gains_from(self, ues: Sequence[int] | Ints) -> PackedGains:
        return PackedGains(b"")
