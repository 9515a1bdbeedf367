"""The checks on a match of lists that a user brought."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from emulation.checker.stability import (
    admission_blocks,
    needlessly_left_out,
    roommate_blocks,
    with_lists,
)
from emulation.scenario.preferences import Admissions, Roommates


def roommate_violations(
    given: Roommates, partner: Mapping[int, int], left_out: Collection[int]
) -> Iterator[str]:
    ids, scores = given.ids, with_lists(None, dict(enumerate(given.lists)))
    for ue, other in partner.items():
        if partner.get(other) != ue or other not in given.lists[ue]:
            yield f"{ids[ue]} cannot be paired with {ids[other]}"
    for ue in needlessly_left_out(scores, left_out, partner):
        yield f"{ids[ue]} is left out of no odd ring"
    for a, b in roommate_blocks(scores, sorted(set(range(len(ids))) - set(left_out)), partner):
        yield f"{ids[a]} and {ids[b]} block the pairs"


def admission_violations(
    given: Admissions, matching: Mapping[int, int], falsified: Mapping[int, Sequence[int]]
) -> Iterator[str]:
    ids = given.ids
    for demander, provider in matching.items():
        if provider not in given.lists[demander] or demander not in given.lists[provider]:
            yield f"{ids[demander]} and {ids[provider]} do not list each other"
    for demander, told in falsified.items():
        if not set(told) <= set(given.lists[demander]):
            yield f"the falsified list of {ids[demander]} holds a provider that its true one lacks"
    for provider, count in Counter(matching.values()).items():
        if count > given.seats[provider]:
            yield f"{ids[provider]} holds {count} demanders, above its capacity"
    for demander, provider in blocking_pairs(given, matching, falsified):
        yield f"{ids[demander]} and {ids[provider]} block the matching"


def blocking_pairs(
    given: Admissions, matching: Mapping[int, int], falsified: Mapping[int, Sequence[int]]
) -> list[tuple[int, int]]:
    scores = with_lists(None, {**dict(enumerate(given.lists)), **falsified})
    seats = dict(enumerate(given.seats))
    return admission_blocks(scores, scores, range(given.demanders), seats, matching)
