import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import emulation
from emulation import InputError, RunError, parallel_env
from emulation.examples import learned
from emulation.learning import COLUMNS, observe
from emulation.learning.policy import one_pass_scheme, shortlist_of
from emulation.runs.single import run_network
from emulation.scenario.network import build_network
from protocol.shortlist import Shortlist
from tests.support.runs import ENGINE, groups, write_trace

LEARNED = Path(learned.__file__)


def policy(observation):
    return learned.act(np.array(learned.WEIGHTS), observation)


def episode(env, seed=None):
    """What each step returns."""
    observations, _ = env.reset(seed=seed)
    while env.agents:
        step = env.step({ue: policy(observations[ue]) for ue in env.agents})
        observations = step[0]
        yield step


def trace_with_a_gap(folder):
    """Nobody is there in the third slot. Then a and b come back, and d is new."""
    stays = {"a": (0, 0.2, 0.6, 0.8), "b": (0, 0.2, 0.6, 0.8), "c": (0, 0.2), "d": (0.6, 0.8)}
    return {"trace": write_trace(folder, stays), "trace_gap_s": 0.25, "notify": print}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("traced", [False, True])
def test_pettingzoos_own_checks(traced, tmp_path):
    settings = trace_with_a_gap(tmp_path) if traced else {"ues": 6, "slots": 3}
    parallel_api_test(parallel_env(**settings))
    parallel_seed_test(lambda: parallel_env(**settings))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"ues": 30, "link": "nr-mode2", "csi_error_db": 4, "csi_bits": 8},
        {"crash": 2, "cut_links": 2, "loss": 0.2},
        {"coordinator": "ue", "range_m": 60, "link": "nr-mode2"},
        {"task_radio": "burst", "cpu_profile": "phones", "low_battery_share": 0.3},
        trace_with_a_gap,
    ],
)
def test_a_policy_does_the_same_as_a_scheme(settings, tmp_path):
    settings = settings(tmp_path) if callable(settings) else {"ues": 8, "slots": 2} | settings
    env = parallel_env(reward="own", **settings)
    rewards_j = [sum(step[1].values()) for step in episode(env, seed=5)]
    result = emulation.run(scheme=LEARNED, engine="sim", seed=5, **settings)
    assert result.verdict == "valid"
    assert groups(env.result.distributed) == groups(result.distributed) != {}
    assert env.result.distributed.offloads == result.distributed.offloads
    assert env.result.slots.battery_j == result.slots.battery_j
    slots = result.slots.history
    savings_j = [slot.local_energy_j - slot.carried_out_net_energy_j for slot in slots]
    assert rewards_j == pytest.approx(savings_j, rel=1e-9)


def test_a_ue_observes_what_its_program_would_see():
    env = parallel_env(ues=30, link="nr-mode2", csi_error_db=4, neighbours=29)
    observations, _ = env.reset()
    seen = {}

    def note(view):
        seen[env.possible_agents[view.me]] = observe(view, 29)
        return Shortlist("demander", [])

    run_network(env.scenario, build_network(env.scenario), one_pass_scheme(note, 1), ENGINE)
    np.testing.assert_equal(observations, seen)
    assert any(not each[-1].any() for each in seen.values()), "no beacon was missed"


def test_the_rows_of_an_action_are_those_of_the_observation():
    env = parallel_env(ues=6, neighbours=3)
    observation, view = env.reset()[0]["3"], env.views["3"]
    rows = np.argsort(-view.gains)[:3]
    cycles = np.array([view.own.cycles, *view.heard.cycles])
    loads = cycles[[0, *(rows + 1)]] / cycles.mean()
    assert observation[:, COLUMNS.index("load")] == pytest.approx(loads)
    assert env.observation_space("3").contains(observation)
    first, _, third = view.ids[rows]
    assert shortlist_of(view, [1, 0.1, 0, 0.2], 3, 2) == Shortlist("provider", [third, first], 2)
    assert shortlist_of(view, [0, 1, -1, -1], 3, 2) == Shortlist("demander", [first])


def test_an_absent_ue_observes_nothing_and_gets_nothing(tmp_path):
    steps = list(episode(parallel_env(**trace_with_a_gap(tmp_path))))
    rewarded = ["".join(ue for ue, joules in step[1].items() if joules) for step in steps]
    assert rewarded == ["abc", "abc", "", "abd", "abd"]
    observing = ["".join(ue for ue, rows in step[0].items() if rows.any()) for step in steps]
    assert observing[:-1] == rewarded[1:]


def test_the_networks_reward_is_the_sum_of_the_own_ones():
    ((_, own, *_),) = episode(parallel_env(ues=6, reward="own"))
    ((_, shared, *_),) = episode(parallel_env(ues=6))
    assert shared == dict.fromkeys(own, sum(own.values()))
    assert min(own.values()) < 0 < max(own.values())


def test_an_episode_ends_with_its_slots_or_with_a_battery():
    steps = episode(parallel_env(ues=4, slots=2))
    assert [(step[2]["1"], step[3]["1"]) for step in steps] == [(False, False), (False, True)]
    env = parallel_env(ues=4, slots=9, battery_j=0.01)
    assert [(step[2]["1"], step[3]["1"]) for step in episode(env)] == [(True, False)]
    with pytest.raises(RunError, match="call reset"):
        env.step({})


def test_later_episodes_draw_seeds_that_nobody_tests_on():
    env, seeds = parallel_env(ues=2, seed=7), []
    for seed in (None, None, 7, None):
        env.reset(seed=seed)
        seeds.append(env.scenario.seed)
    assert seeds[:2] == seeds[2:]
    assert seeds[0] == 7
    assert seeds[1] >= 2**32


def test_a_pickled_copy_plays_the_same(tmp_path):
    env = parallel_env(reward="own", neighbours=2, **trace_with_a_gap(tmp_path))
    steps = list(episode(env, seed=1))
    np.testing.assert_equal(list(episode(pickle.loads(pickle.dumps(env)), seed=1)), steps)


def test_a_slot_that_does_not_finish_has_no_reward():
    with pytest.raises(RunError, match="slot 1 of seed 0 is incomplete"):
        list(episode(parallel_env(ues=4, crash_bs=True)))


@pytest.mark.parametrize(
    ("actions", "cause"),
    [({}, "UE 1 is present"), ({"1": [1]}, "UE 1: .* shape"), ({"1": [0, np.nan]}, "finite")],
)
def test_a_bad_action_is_refused(actions, cause):
    env = parallel_env(ues=2, neighbours=1)
    env.reset()
    with pytest.raises(InputError, match=cause):
        env.step(actions)


@pytest.mark.parametrize(
    "bad", [{"reward": "mine"}, {"neighbours": 0}, {"scheme": "lean"}, {"engine": "ray"}]
)
def test_a_bad_option_is_refused(bad):
    with pytest.raises(InputError):
        parallel_env(**bad)


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(ImportError, match=r"pip install .*\[rl\]"):
        parallel_env()
