"""Between places and addresses.

Engines, the radio and the checker number the UEs of a slot from 0, so that a slot costs by those
present. Programs know a UE by an address that lasts. The two differ while some UEs are away.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from protocol.claims import Belief, Decision
from protocol.messages import Grant, Serve
from protocol.model import Ints
from protocol.node import Conclusion, Wait


@dataclass(frozen=True)
class Roster:
    """`addresses` ascend, so both numberings are in one order. None if they are the same."""

    addresses: Sequence[int] | None = None

    def address(self, place: int) -> int:
        if self.addresses is None or place < 0:
            return place
        past_the_last = place - len(self.addresses)
        return self.addresses[place] if past_the_last < 0 else past_the_last

    def all_addresses(self, places: Ints) -> Ints:
        if self.addresses is None:
            return places
        return np.array([self.addresses[place] for place in places.tolist()], np.int64)

    def place(self, address: int) -> int:
        """An address that nobody here has gets a place past the last."""
        if self.addresses is None or address < 0:
            return address
        place = bisect_left(self.addresses, address)
        here = place < len(self.addresses) and self.addresses[place] == address
        return place if here else len(self.addresses) + address

    def placed_wait(self, wait: Wait | None) -> Wait | None:
        if self.addresses is None or wait is None:
            return wait
        return Wait(wait.what, self._places(wait.missing()))

    def placed(self, end: Conclusion) -> Conclusion:
        """With places for all its addresses, but for those that the program keeps."""
        if self.addresses is None:
            return end
        share = end.share
        if isinstance(share, Grant):
            share = replace(share, provider=self.place(share.provider))
        elif isinstance(share, Serve):
            share = replace(share, demanders=self._places(share.demanders))
        return replace(
            end,
            share=share,
            doubts={self.place(ue): doubt for ue, doubt in end.doubts.items()},
            claims=tuple(map(self._claim, end.claims)),
            assigned=(*self._pairs(end.assigned),),
            spurned=(*self._pairs(end.spurned),),
            parent=None if end.parent is None else self.place(end.parent),
        )

    def _claim(self, claim: Belief | Decision) -> Belief | Decision:
        if isinstance(claim, Belief):
            return Belief(
                None if claim.partner is None else self.place(claim.partner),
                self._places(claim.held),
                claim.falsified and self._places(claim.falsified),
            )
        if not isinstance(claim, Decision):
            return claim
        return replace(
            claim,
            partner=claim.partner and self._mapping(claim.partner),
            left_out=self._places(claim.left_out),
            demanders=self._places(claim.demanders),
            providers=self._places(claim.providers),
            matching=self._mapping(claim.matching),
            falsified={self.place(ue): self._places(ues) for ue, ues in claim.falsified.items()},
        )

    def _places(self, addresses: Iterable[int]) -> tuple[int, ...]:
        return tuple(map(self.place, addresses))

    def _pairs(self, pairs: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        return [(self.place(one), self.place(other)) for one, other in pairs]

    def _mapping(self, partners: Mapping[int, int]) -> dict[int, int]:
        return dict(self._pairs(partners.items()))
