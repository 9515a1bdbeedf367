"""Random preference lists, and answers by the definitions alone."""

from emulation.inputs.lists import load_lists
from emulation.runs.match import run_match
from emulation.scenario.settings import Scenario
from tests.support.runs import ENGINE

#: Complete random lists have a stable matching this often, by the number of people.
SOLVABLE_SHARES = {4: 26 / 27, 5: 0.58955, 6: 0.93329, 7: 0.47543, 8: 0.91005}


def play_lists(document, engine=ENGINE, **settings):
    given = load_lists(document, notify=lambda _: None)
    scenario = Scenario(**{"engine": "sim", "swap": "off", "ues": len(given.ids), **settings})
    return run_match(given, scenario, engine)[0]


def shuffled(document, seed, **settings):
    """The valid result of a match in which every message is held back at random."""
    result = play_lists(document, seed=seed, reorder=1, **settings)
    assert (result.verdict, result.problems) == ("valid", [])
    return result


def roommates(preferences):
    return {"kind": "roommates", "preferences": preferences}


def some_of(random, names, share):
    return [name for name in random.sample(names, len(names)) if random.random() < share]


def random_roommates(random, size, share=1.0):
    people = [f"r{number}" for number in range(size)]
    return {one: some_of(random, [p for p in people if p != one], share) for one in people}


def random_market(random, demanders, seats, share=1.0):
    """`seats` holds each provider's capacity."""
    capacities = {f"p{number}": count for number, count in enumerate(seats)}
    names = [f"d{number}" for number in range(demanders)]
    return {
        "kind": "admissions",
        "demanders": {name: some_of(random, list(capacities), share) for name in names},
        "providers": {name: some_of(random, names, share) for name in capacities},
        "capacities": capacities,
    }


def prefers(ranking, one, other):
    """Whether `one` is listed, and above `other`, who may be nobody."""
    return one in ranking and (other is None or ranking.index(one) < ranking.index(other))


def partners(pairs):
    return {a: b for pair in pairs for a, b in (pair, pair[::-1])}


def is_stable(preferences, partner, without=()):
    people = [one for one in preferences if one not in without]
    return all(b in preferences[a] for a, b in partner.items()) and not any(
        prefers(preferences[a], b, partner.get(a)) and prefers(preferences[b], a, partner.get(b))
        for a in people
        for b in people
    )


def stable_partitions(preferences):
    """Tan's definition by brute force. Each answer maps everyone to its successor.

    Nobody likes its predecessor better than its successor, and no two people like each other
    better than their predecessors. One who is its own successor is single.
    """

    def envies(one, other, before):
        return prefers(preferences[one], other, None if before[one] == one else before[one])

    def extend(after, before, waiting):
        if not waiting:
            yield after
            return
        one = waiting[0]
        for other in [one, *(p for p in preferences[one] if one in preferences[p])]:
            if other in before:
                continue
            forward, back = after | {one: other}, before | {other: one}
            backwards = any(
                p in forward and p in back and envies(p, back[p], forward) for p in (one, other)
            )
            if not backwards and not any(
                envies(other, p, back) and envies(p, other, back) for p in back
            ):
                yield from extend(forward, back, waiting[1:])

    return extend({}, {}, list(preferences))


def odd_rings(successor):
    rings = set()
    for one in successor:
        ring = [one]
        while successor[ring[-1]] != one:
            ring.append(successor[ring[-1]])
        if len(ring) > 1 and len(ring) % 2:
            rings.add(frozenset(ring))
    return rings


def matchings(preferences, free):
    """Every matching of mutually listed people."""
    if not free:
        yield {}
        return
    one, *rest = free
    yield from matchings(preferences, rest)
    for other in rest:
        if other in preferences[one] and one in preferences[other]:
            for partner in matchings(preferences, [p for p in rest if p != other]):
                yield partner | {one: other, other: one}


def deferred_acceptance(market, falsified=None):
    """Gale and Shapley's own form, in rounds in which every demander applies at once."""
    left = {d: list(each) for d, each in (market["demanders"] | (falsified or {})).items()}
    while True:
        applied = {d: each[0] if each else None for d, each in left.items()}
        kept = set()
        for provider, ranking in market["providers"].items():
            applicants = [d for d in ranking if applied[d] == provider]
            kept.update(applicants[: market["capacities"][provider]])
        refused = [d for d, provider in applied.items() if provider and d not in kept]
        if not refused:
            return applied
        for demander in refused:
            del left[demander][0]


def has_cabal(market, matching):
    """Peel off the demanders that envy nobody who is left. Only a cycle stops that."""
    left = {d: provider for d, provider in matching.items() if provider}
    while content := [
        d
        for d, own in left.items()
        if not any(
            prefers(market["demanders"][d], p, own) and d in market["providers"][p]
            for p in set(left.values())
        )
    ]:
        left = {d: provider for d, provider in left.items() if d not in content}
    return bool(left)
