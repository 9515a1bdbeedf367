"""Programs state their conclusions by address. After the run, this turns them into indices."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from protocol.claims import AcceptedSwap, Belief, Decision
from protocol.messages import Grant, Serve
from protocol.node import Conclusion

IndexOf = Callable[[int], int]


def reindexed(end: Conclusion, index_of: IndexOf) -> Conclusion:
    """`memory` goes back to the program, so it keeps its addresses."""
    share = end.share
    if isinstance(share, Grant):
        share = replace(share, provider=index_of(share.provider))
    elif isinstance(share, Serve):
        share = replace(share, demanders=tuple(map(index_of, share.demanders)))
    return replace(
        end,
        share=share,
        solver_warnings={index_of(ue): text for ue, text in end.solver_warnings.items()},
        claims=tuple(_claim(claim, index_of) for claim in end.claims),
        assigned=_pairs(end.assigned, index_of),
        ignored_grants=_pairs(end.ignored_grants, index_of),
        parent=None if end.parent is None else index_of(end.parent),
    )


def _claim(claim: Belief | Decision, index_of: IndexOf) -> Belief | Decision:
    def indices(addresses: Iterable[int]) -> tuple[int, ...]:
        return tuple(map(index_of, addresses))

    if isinstance(claim, Belief):
        return Belief(
            None if claim.partner is None else index_of(claim.partner),
            indices(claim.held),
            None if claim.falsified is None else indices(claim.falsified),
        )
    if not isinstance(claim, Decision):
        return claim
    return replace(
        claim,
        partner=None if claim.partner is None else dict(_pairs(claim.partner.items(), index_of)),
        left_out=indices(claim.left_out),
        demanders=indices(claim.demanders),
        providers=indices(claim.providers),
        matching=dict(_pairs(claim.matching.items(), index_of)),
        falsified={index_of(ue): indices(ues) for ue, ues in claim.falsified.items()},
        swap_history=tuple(_swap(swap, index_of) for swap in claim.swap_history),
    )


def _swap(swap: AcceptedSwap, index_of: IndexOf) -> AcceptedSwap:
    return replace(
        swap,
        before=dict(_pairs(swap.before.items(), index_of)),
        after=dict(_pairs(swap.after.items(), index_of)),
        accomplices=tuple(map(index_of, swap.accomplices)),
    )


def _pairs(pairs: Iterable[tuple[int, int]], index_of: IndexOf) -> tuple[tuple[int, int], ...]:
    return tuple((index_of(one), index_of(other)) for one, other in pairs)
