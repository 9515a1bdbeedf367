import json
import random
from itertools import permutations
from pathlib import Path

import pytest

from coordinator.solvers.cabal import CabalSearch, largest_cabal

HUANG = Path(__file__).parents[4] / "shared/cases/published/admissions_huang_truthful.json"


def market(rng, demanders, providers, density):
    matching = {d: 1000 + rng.randrange(providers) for d in range(demanders)}
    envied = {
        d: [
            p
            for p in range(1000, 1001 + providers)
            if p != matching.get(d) and rng.random() < density
        ]
        for d in range(demanders + 1)
    }
    return matching, envied


def one_seat_market(rng, size, density):
    others = {d: [e for e in range(size) if e != d and rng.random() < density] for d in range(size)}
    return {d: -d for d in others}, {d: [-e for e in others[d]] for d in others}


def every_cabal(matching, envied):
    cabals = set()
    for size in range(2, len(matching) + 1):
        for cycle in permutations(matching, size):
            if cycle[0] == min(cycle):
                moves = [(cycle[i - 1], matching[cycle[i]]) for i in range(size)]
                if all(provider in envied[d] for d, provider in moves):
                    cabals.add(frozenset(moves))
    return cabals


def assert_trade(moves, matching, envied):
    assert moves
    assert all(provider in envied[d] for d, provider in moves.items())
    assert sorted(moves.values()) == sorted(matching[d] for d in moves)


def test_refusing_each_in_turn_yields_every_cabal_largest_first():
    rng = random.Random(0)
    found = 0
    for _ in range(250):
        size = rng.randint(1, 7)
        matching, envied = market(rng, size, rng.randint(2, 12), rng.uniform(0.2, 0.75))
        left, refused = every_cabal(matching, envied), []
        while left:
            search = largest_cabal(matching, envied, refused, 200_000)
            cabal = frozenset(search.moves.items())
            assert not search.cut_short
            assert cabal in left
            assert len(cabal) == max(map(len, left))
            left.remove(cabal)
            refused.append(cabal)
        assert largest_cabal(matching, envied, refused, 200_000) == CabalSearch({}, False)
        found += len(refused)
    assert found > 500


def test_length_agrees_with_dynamic_programming_on_twelve_demanders():
    rng = random.Random(1)
    for _ in range(60):
        matching, envied = one_seat_market(rng, 12, rng.uniform(0.1, 0.35))
        longest, paths = 0, {(d, d, frozenset([d])) for d in matching}
        while paths:
            longest = max([longest, *(len(on) for a, z, on in paths if -a in envied[z])])
            paths = {
                (a, -p, on | {-p})
                for a, z, on in paths
                for p in envied[z]
                if -p > a and -p not in on
            }
        search = largest_cabal(matching, envied, (), 200_000)
        assert (len(search.moves), search.cut_short) == (longest, False)


@pytest.mark.skipif(not HUANG.exists(), reason="the published cases are not beside this clone")
def test_huangs_case_has_a_cabal_of_four_and_five_smaller_ones():
    case = json.loads(HUANG.read_text())
    own = case["expected"]["matching"]
    matching = {int(d[1:]): int(p[1:]) for d, p in own.items()}
    envied = {
        int(d[1:]): [int(p[1:]) for p in ranked[: ranked.index(own[d])]]
        for d, ranked in case["demanders"].items()
    }
    refused, found = [], []
    while moves := largest_cabal(matching, envied, refused, 200_000).moves:
        refused.append(frozenset(moves.items()))
        found.append([f"d{d}" for d in sorted(moves)])
    assert len(found[0]) == 4
    assert sorted(found) == sorted(map(sorted, case["expected"]["cabals"]))


@pytest.mark.parametrize("steps", [1, 30, 5_000])
def test_any_budget_finds_a_cabal_whatever_the_order_of_the_input(steps):
    rng = random.Random(2)
    for _ in range(20):
        matching, envied = market(rng, 60, 40, 0.06)
        search = largest_cabal(matching, envied, (), steps)
        assert_trade(search.moves, matching, envied)
        assert search.cut_short or steps > 30
        matching = dict(rng.sample(list(matching.items()), len(matching)))
        envied = {d: rng.sample(envied[d], len(envied[d])) for d in reversed(envied)}
        again = largest_cabal(matching, envied, (), steps)
        assert list(again.moves.items()) == list(search.moves.items())


def test_a_dense_graph_is_solved_and_so_is_it_after_a_refusal():
    matching, envied = one_seat_market(random.Random(3), 400, 0.3)
    first = largest_cabal(matching, envied, (), 200_000)
    assert (len(first.moves), first.cut_short) == (400, False)
    second = largest_cabal(matching, envied, [frozenset(first.moves.items())], 200_000)
    assert_trade(second.moves, matching, envied)
    assert second.moves != first.moves
    assert len(second.moves) >= 399


def test_a_hard_graph_is_cut_short_with_a_long_cabal():
    matching, envied = one_seat_market(random.Random(4), 300, 0.03)
    search = largest_cabal(matching, envied, (), 200_000)
    assert_trade(search.moves, matching, envied)
    assert search.cut_short
    assert len(search.moves) > 200


def test_an_acyclic_graph_needs_no_steps():
    matching = {d: d // 2 for d in range(3000)}
    envied = {d: range(max(0, d // 2 - 100), d // 2) for d in matching}
    assert largest_cabal(matching, envied, (), 1) == CabalSearch({}, False)


def test_a_long_ring_needs_no_recursion():
    matching = {d: d for d in range(5000)}
    envied = {d: [(d + 1) % 5000] for d in matching}
    ring = largest_cabal(matching, envied, (), 200_000)
    assert ring == CabalSearch({d: envied[d][0] for d in matching}, False)
    refused = [frozenset(ring.moves.items())]
    assert largest_cabal(matching, envied, refused, 200_000) == CabalSearch({}, False)
