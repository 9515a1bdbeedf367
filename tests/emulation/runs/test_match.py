import json
import math
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from matching.games import HospitalResident, StableRoommates

import emulation
from coordinator.solvers.irving import irving
from emulation.runs import match as matcher
from protocol.node import Phase
from tests.support import lists as known
from tests.support.lists import play_lists, random_market, random_roommates, roommates, shuffled
from tests.support.runs import DATA, Tapped, crashing

PUBLISHED = Path(__file__).parents[4] / "shared/cases/published"
ABSENT = pytest.mark.skip(reason=f"the published cases are read in place, from {PUBLISHED}")
CASES = [
    *sorted((DATA / "regressions").glob("*.json")),
    *(sorted(PUBLISHED.glob("*.json")) or [pytest.param(PUBLISHED, marks=ABSENT)]),
]


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_stored_case_gives_its_answer(path):
    case = json.loads(path.read_text())
    untouched = deepcopy(case)
    result = emulation.match(case, reorder=1)
    assert result.verdict == "valid"
    assert case == untouched
    if case["kind"] == "admissions":
        assert result.matching == case["expected"]["matching"]
    else:
        assert result.solvable == case["expected"]["solvable"]
        assert known.is_stable(case["preferences"], known.partners(result.pairs), result.left_out)


@pytest.mark.parametrize("size", range(1, 10))
def test_solvability_and_stability_agree_with_brute_force(size):
    random = Random(size)
    for seed in range(20):
        preferences = random_roommates(random, size, random.choice([0.5, 0.8, 1]))
        result = shuffled(roommates(preferences), seed)
        everything = known.matchings(preferences, list(preferences))
        assert result.solvable == any(known.is_stable(preferences, each) for each in everything)
        assert known.is_stable(preferences, known.partners(result.pairs), result.left_out)


def test_one_of_each_of_tans_odd_rings_is_left_out():
    random, sizes = Random(0), set()
    for seed in range(60):
        preferences = random_roommates(random, random.choice([5, 7, 9]), random.choice([0.8, 1]))
        result = shuffled(roommates(preferences), seed)
        # All stable partitions have the same odd rings.
        rings = known.odd_rings(next(known.stable_partitions(preferences)))
        assert sorted(result.left_out) == sorted(map(min, rings))
        partner = known.partners(result.pairs)
        assert all(partner[one] in ring for ring in rings for one in ring - {min(ring)})
        sizes.update(map(len, rings))
    assert {3, 5} <= sizes


def test_several_rings_each_leave_one_out():
    preferences = {
        f"{size}.{place}": [f"{size}.{(place + step) % size}" for step in (1, -1)]
        for size in (3, 4, 9, 601)
        for place in range(size)
    }
    assert shuffled(roommates(preferences), 0).left_out == ["3.0", "9.0", "601.0"]


@pytest.mark.filterwarnings("ignore::matching.exceptions.NoStableMatchingWarning")
def test_roommates_agree_with_the_matching_package():
    random, answers = Random(1), []
    for seed in range(40):
        preferences = random_roommates(random, random.choice([4, 6, 8, 12]))
        solved = StableRoommates.create_from_dictionary(preferences).solve()
        peer = {one.name: other.name for one, other in solved.items() if other}
        # Where none exists, the package may still return everyone in some pair.
        solvable = len(peer) == len(preferences) and known.is_stable(preferences, peer)
        assert shuffled(roommates(preferences), seed).solvable == solvable
        answers.append(solvable)
    assert set(answers) == {True, False}


def test_admissions_agree_with_the_matching_package():
    random = Random(2)
    for seed in range(30):
        seats = [random.randint(1, 3) for _ in range(random.randint(1, 5))]
        market = random_market(random, random.randint(1, 12), seats)
        game = HospitalResident.create_from_dictionaries(
            market["demanders"], market["providers"], market["capacities"]
        )
        peer = {d.name: p.name for p, held in game.solve("resident").items() for d in held}
        assert shuffled(market, seed).matching == dict.fromkeys(market["demanders"]) | peer


@pytest.mark.parametrize(("size", "share"), known.SOLVABLE_SHARES.items())
def test_the_share_of_solvable_instances(size, share):
    """On the sequential solver, for speed. Every match checks that the UEs agree with it."""
    random, count = Random(size), 2000
    people = range(size)
    solvable = sum(
        not irving(
            {one: random.sample([p for p in people if p != one], size - 1) for one in people}
        ).left_out
        for _ in range(count)
    )
    assert abs(solvable / count - share) < 3 * math.sqrt(share * (1 - share) / count)


def test_delivery_order_changes_no_count():
    document = roommates(random_roommates(Random(3), 15))
    results = [shuffled(document, seed) for seed in range(5)]
    assert results[0].rotations > 0
    assert len({each.signaling.radio_latency_s for each in results}) == 5
    assert all(each.signaling.kinds == results[0].signaling.kinds for each in results)
    assert all(each.pairs == results[0].pairs for each in results)


def test_a_sequential_solver_that_disagrees_makes_the_match_invalid(monkeypatch):
    solve = matcher.solve_centrally
    monkeypatch.setattr(matcher, "solve_centrally", lambda *a: replace(solve(*a), partner={}))
    result = play_lists(roommates({"a": ["b"], "b": ["a"]}))
    assert (result.verdict, result.agree) == ("invalid", False)


def test_a_death_ends_a_match_and_says_so():
    result = play_lists(roommates({"a": ["b"], "b": ["a"]}), Tapped(crashing(-1, Phase.ROLES)))
    assert result.verdict == "incomplete"
    assert result.problems[0] == "UE b died, and a match needs everyone on the lists"
