"""The paper's BS on lists that a user brings. With no discovery, it is told who takes part."""

from coordinator.leader import Leader, Stage
from coordinator.paper import IrvingBs, PaperBs
from protocol import messages as m
from protocol.node import Phase
from protocol.packing import pack_addresses
from protocol.program import param


class _Matchmaker(Leader):
    #: Everyone of the roommates, or the demanders, who come first.
    proposers = param(0)

    def on_lost(self, peer: int) -> None:
        """Given lists ask about everyone on them, so a death leaves nothing to answer."""


class RoommatesBs(_Matchmaker, IrvingBs):
    def decide(self) -> Stage[None]:
        self.live = list(range(self.proposers))
        yield from self.pair_up()

    def conclude(self) -> None:
        self.open_phase(Phase.ROLES, m.Done(pack_addresses(())))


class AdmissionsBs(_Matchmaker, PaperBs):
    first_phase = Phase.ASSOCIATION

    def decide(self) -> Stage[None]:
        self.decision.demanders = tuple(range(self.proposers))
        yield from self.form_groups()

    def conclude(self) -> None:
        self.open_phase(
            self.first_phase if self.swap == "off" else Phase.SWAP, m.Done(pack_addresses(()))
        )
