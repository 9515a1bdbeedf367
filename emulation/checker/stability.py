"""Blocking pairs, from each side's own scores. A pair with no score on one side cannot block."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from protocol.model import Floats, Ints

#: For one UE: those it accepts, ascending, and their scores, the higher the better.
Scores = Callable[[int], tuple[Ints, Floats]]

#: Two scores this close are a tie, since the checker's arithmetic is not the nodes'.
_TIE = 1e-9


def with_lists(scores: Scores | None, lists: Mapping[int, Sequence[int]]) -> Scores:
    """Scores by position in a list for those that have one, and by `scores` for the rest."""
    known = {}
    for ue, ranking in lists.items():
        listed = np.array(ranking, dtype=np.int64)
        order = np.argsort(listed)
        known[ue] = listed[order], len(listed) - order.astype(np.float64)

    def scored(ue: int) -> tuple[Ints, Floats]:
        return known[ue] if ue in known or scores is None else scores(ue)

    return scored


def score_of(scores: Scores, ue: int, other: int) -> float:
    """Minus infinity where `ue` does not accept `other`."""
    others, values = scores(ue)
    index = np.searchsorted(others, other)
    return float(values[index]) if index < len(others) and others[index] == other else -math.inf


def roommate_blocks(
    scores: Scores, ues: Collection[int], partner: Mapping[int, int]
) -> list[tuple[int, int]]:
    """Pairs among `ues` that both prefer each other to what they have."""
    tempted = {ue: _tempting(scores, ue, [partner[ue]] if ue in partner else None) for ue in ues}
    return [(a, b) for a in ues for b in sorted(tempted[a]) if a < b and a in tempted.get(b, ())]


def needlessly_left_out(
    scores: Scores, left_out: Collection[int], partner: Mapping[int, int]
) -> list[int]:
    """Those left out for no odd ring. In a ring, the UE before it would leave its partner for it.

    That is necessary for a ring, not a proof of one, which would take a second solver.
    """

    def wanted_by(other: int, ue: int) -> bool:
        own = score_of(scores, other, partner[other]) if other in partner else math.inf
        return score_of(scores, other, ue) >= own * (1 - _TIE)

    return [
        ue
        for ue in left_out
        if ue in partner or not any(wanted_by(other, ue) for other in scores(ue)[0].tolist())
    ]


def admission_blocks(
    demander_scores: Scores,
    provider_scores: Scores,
    demanders: Collection[int],
    seats: Mapping[int, int],
    matching: Mapping[int, int],
) -> list[tuple[int, int]]:
    """Demanders that prefer a provider which has a free seat or a worse demander."""
    members = defaultdict(list)
    for demander, provider in matching.items():
        members[provider].append(demander)
    welcome = {}
    for provider, count in seats.items():
        if count:
            held = members[provider] if len(members[provider]) >= count else None
            welcome[provider] = _tempting(provider_scores, provider, held)
    blocks = []
    for demander in demanders:
        own = [matching[demander]] if demander in matching else None
        for provider in sorted(_tempting(demander_scores, demander, own)):
            if demander in welcome.get(provider, ()):
                blocks.append((demander, provider))
    return blocks


def _tempting(scores: Scores, ue: int, has: list[int] | None) -> set[int]:
    """Those that `ue` clearly prefers to the worst it has, or all it accepts if it has room."""
    others, values = scores(ue)
    bar = min(score_of(scores, ue, other) for other in has) if has else -math.inf
    return set(others[values > (bar + _TIE * abs(bar) if math.isfinite(bar) else bar)].tolist())
