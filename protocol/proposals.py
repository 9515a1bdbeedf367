"""One UE's part in propose and reject: Gale-Shapley (Appendix C), Irving's first phase (A).

Each proposer starts one token. Every method takes a token and passes on exactly one, or reports
that it rests, so the BS knows the end of the phase by counting.
"""

import heapq
from collections.abc import Sequence
from functools import cached_property

from protocol.messages import EXHAUSTED, IDLE, SEATED, Falsify, Propose, Reject
from protocol.node import BS, Outgoing

_PROPOSE, _OUTRANKED, _UNLISTED = Propose(), Reject(listed=True), Reject(listed=False)


class Proposals:
    """A demander has only `wanted`, a provider only `acceptable` and `seats`, a roommate all."""

    def __init__(
        self, wanted: Sequence[int] = (), acceptable: Sequence[int] = (), seats: int = 0
    ) -> None:
        self.wanted = wanted
        self.acceptable = acceptable
        self.seats = seats
        #: Those that list this UE and turned it down, best first.
        self.envied: list[int] = []
        self._next = 0
        self._held: list[int] = []  # a heap of negated ranks, so the worst is on top
        self._turned_down: list[int] = []  # ranks

    @cached_property
    def rank(self) -> dict[int, int]:
        return {ue: rank for rank, ue in enumerate(self.acceptable)}

    @property
    def choice(self) -> int | None:
        """The UE that has this one's proposal."""
        return self.wanted[self._next] if self._next < len(self.wanted) else None

    @property
    def held(self) -> tuple[int, ...]:
        return tuple(sorted(self.acceptable[-rank] for rank in self._held))

    @property
    def suitors(self) -> tuple[int, ...]:
        """Every listed UE that proposed, best first."""
        ranks = sorted([*self._turned_down, *(-rank for rank in self._held)])
        return tuple(self.acceptable[rank] for rank in ranks)

    def propose(self) -> Outgoing:
        if (choice := self.choice) is not None:
            return choice, _PROPOSE
        return BS, EXHAUSTED if self.wanted else IDLE

    def on_propose(self, sender: int, _: Propose) -> Outgoing:
        rank = self.rank.get(sender)
        if rank is None:
            return sender, _UNLISTED
        if len(self._held) < self.seats:
            heapq.heappush(self._held, -rank)
            return BS, SEATED
        worst = -heapq.heappushpop(self._held, -rank)
        self._turned_down.append(worst)
        return self.acceptable[worst], _OUTRANKED

    def on_reject(self, sender: int, reject: Reject) -> Outgoing:
        if reject.listed:
            self.envied.append(sender)
        self._next += 1
        return self.propose()


def falsify(wanted: Sequence[int], order: Falsify) -> tuple[int, ...]:
    """Algorithm 1: an accomplice's list, with all but the demoted providers in their true order."""
    demoted = set(order.demoted)
    kept = [provider for provider in wanted if provider not in demoted]
    if order.target is not None:
        below = kept.index(order.target) + 1
        kept[below:below] = [provider for provider in wanted if provider in demoted]
    return tuple(kept)
