"""The BS of a scheme that matches in passes over short lists, in both versions."""

from typing import ClassVar

from coordinator.leader import Leader, Stage, seated
from coordinator.solvers.gale_shapley import gale_shapley
from protocol import messages as m
from protocol.node import Phase, Wait
from protocol.packing import pack_addresses
from protocol.shortlist import ShortlistRule


class PassesBs(Leader):
    """It ends each pass, and says who is still free."""

    rule: ClassVar[ShortlistRule]

    def decide(self) -> Stage[None]:
        free, providers, proposed = self.live, set[int](), list[bool]()
        while True:
            # Each free UE either offers seats or starts a token.
            while (missing := len(free) - self.counts[m.Offer] - self.counts[m.Rest]) > 0:
                yield Wait(f"{missing} more offers or tokens at rest")
            offers, rests = self.take(m.Offer), self.take(m.Rest)
            providers |= seated(rests)
            free = sorted({*offers, *rests} - providers)
            proposed.append(any(m.IDLE not in told for told in rests.values()))
            if not self.rule.goes_on(proposed, len(free)):
                break
            self.open_phase(Phase.ASSOCIATION, m.NextPass(pack_addresses(free)))
        self.open_phase(Phase.ASSOCIATION, m.Close())
        self.decision.matching = yield from self.members(providers)


class ListingsBs(PassesBs):
    """It matches the shortlists itself, which spares the UEs the gains that nobody will use."""

    first_phase = Phase.REPORT

    def decide(self) -> Stage[None]:
        free, matching, proposed = self.live, self.decision.matching, list[bool]()
        while True:
            listings = yield from self.collect(m.Listing, free)
            demanders = {ue: told.ues for ue, told in listings.items() if told.demands}
            providers = {ue: told.ues for ue, told in listings.items() if not told.demands}
            for provider, listed in providers.items():
                self.note_gains(provider, listed, listings[provider].gains)
            seats = {provider: listings[provider].seats for provider in providers}
            matching |= gale_shapley(demanders, providers, seats)
            free = sorted(set(free) - {*matching, *matching.values()})
            proposed.append(any(demanders.values()))
            if not self.rule.goes_on(proposed, len(free)):
                return
            self.open_phase(Phase.ASSOCIATION, m.NextPass(pack_addresses(free)))
