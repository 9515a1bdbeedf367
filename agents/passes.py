"""A UE that matches in passes over short lists, by the `rule` of `lean` or of a user's file."""

from typing import ClassVar

from agents.follower import Follower
from protocol import messages as m
from protocol.claims import Belief
from protocol.node import BS, Phase
from protocol.packing import has_address, unpack_addresses
from protocol.proposals import Proposals
from protocol.shortlist import Shortlist, ShortlistRule
from protocol.view import mask_of


class PassesUe(Follower):
    """In each pass it proposes down its list, or holds the best of those that propose."""

    rule: ClassVar[ShortlistRule]

    def begin(self) -> None:
        self._attempt = 0
        self.play(self.rule.apply(self.live_view, 0))

    def on_next_pass(self, _: int, next_pass: m.NextPass) -> None:
        self._attempt += 1
        if has_address(next_pass.free, self.me):
            free = mask_of(self.live_view, unpack_addresses(next_pass.free))
            self.play(self.rule.apply(self.live_view, self._attempt, free))

    def play(self, chosen: Shortlist) -> None:
        demands = chosen.role == "demander"
        proposals = Proposals(chosen.ues) if demands else Proposals((), chosen.ues, chosen.seats)
        self.negotiate(proposals, "groups", {m.NextPass: self.on_next_pass, m.Close: self._close})
        self.send(*(proposals.propose() if demands else (BS, m.Offer())))

    def _close(self, *_: object) -> None:
        self.settle(Belief(self.proposals.choice, self.proposals.held), {})


class ListingUe(PassesUe):
    """The centralized version: in each pass it sends its list to the BS."""

    first_phase = Phase.REPORT

    def play(self, chosen: Shortlist) -> None:
        demands = chosen.role == "demander"
        gains = self.gains_from(() if demands else chosen.ues)
        self.send(BS, m.Listing(demands, chosen.seats, tuple(chosen.ues), gains))
        self.expect("the BS to decide", {m.NextPass: self.on_next_pass, m.Done: self.on_done})
