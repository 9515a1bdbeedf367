"""Whole runs on `nr-mode1`, `nr-mode2` and `wifi`."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from benchmarks.references import proposals_s
from emulation import Agent, Scheme, match
from emulation.errors import InputError
from emulation.inputs.examples import example_text
from emulation.runs.schemes import SCHEMES
from emulation.runs.single import run_network
from emulation.scenario.network import build_network
from tests.support.lists import roommates
from tests.support.runs import ENGINE, Tapped, groups, huddle, play, scenario_of, valid

CONTENDED = pytest.mark.parametrize("link", ["nr-mode2", "wifi"])
PAGE = Path(__file__).parents[3] / "docs" / "reference" / "link-presets.md"


@pytest.mark.parametrize("scheme", ["paper", "lean"])
def test_mode_1_changes_no_group_and_no_count_of_messages(scheme):
    new, old = (
        valid(scenario_of(ues=25, range_m=60, scheme=scheme, loss=0.2, link=link))
        for link in ("nr-mode1", "nr-sidelink")
    )
    assert new.heard_share == old.heard_share == 1
    for version, outcome in new.outcomes.items():
        assert outcome.offloads == old.outcomes[version].offloads
        assert outcome.signaling.messages == old.outcomes[version].signaling.messages


@CONTENDED
@pytest.mark.parametrize("scheme", [*sorted(SCHEMES.keys() - {"local"}), "auction"])
def test_every_scheme_pairs_only_ues_that_heard_each_other(link, scheme, tmp_path):
    if scheme == "auction":
        (scheme := tmp_path / "auction.py").write_text(example_text("auction"), "utf-8")
    settings = {"ues": 16, "seed": 3, "quota": 1, "discovery_s": 0.002, "beacon_repeats": 1}
    run = play(scenario_of(scheme=str(scheme), link=link, **settings))
    pairs = {(str(ue + 1), str(each + 1)) for ue, heard in enumerate(run.heard) for each in heard}
    assert (run.result.verdict, run.result.heard_share) == ("valid", len(pairs) / (16 * 15))
    assert any(pair[::-1] not in pairs for pair in pairs)
    for outcome in run.result.outcomes.values():
        chosen = groups(outcome).items()
        assert chosen and all({pair, pair[::-1]} <= pairs for pair in chosen)


class Eager(Agent):
    """UE 1 serves UE 0 unasked."""

    def on_start(self):
        if self.me:
            self.serve([0])
        self.finish()


@CONTENDED
def test_a_link_that_closes_one_way_is_heard_one_way_and_makes_no_group(link):
    scenario = huddle(9e5, 1e5, link=link, gain=[("a", "b", 1e-4), ("b", "a", 1e-9)])
    result = valid(scenario)
    assert (result.heard_share, result.distributed.offloads) == (0.5, [])
    assert result.distributed.signaling.decided_s == {}
    assert result.distributed.signaling.faults["harq_failures"] == 1  # b's proposal
    eager = run_network(scenario, build_network(scenario), Scheme(Eager), ENGINE).result
    assert eager.verdict == "invalid" and "did not hear it" in eager.problems[0]


def test_the_heard_share_at_equal_power_is_the_closed_form():
    settings = {"side_m": 0, "fading": False, "discovery_s": 0.02, "beacon_repeats": 1}
    scenario = scenario_of(ues=100, link="nr-mode2", scheme="random", quota=0, **settings)
    assert valid(scenario).heard_share == pytest.approx(0.763, abs=0.1)


def test_on_mode_2_two_crowds_far_apart_propose_as_quickly_as_one():
    def slowdown(link):
        narrow = {"link": link, "sidelink.subchannels": 1}
        one, two = (proposals_s(crowds, 30, 0, discovery_s=1, **narrow) for crowds in (1, 2))
        return two / one

    assert slowdown("nr-mode2") < 1.25 and slowdown("nr-mode1") > 1.7


@CONTENDED
def test_collisions_change_the_cost_of_a_match_and_not_its_answer(link):
    random, names = np.random.default_rng(0), [f"p{n}" for n in range(20)]
    lists = roommates({a: [b for b in random.permutation(names).tolist() if b != a] for a in names})
    fault_free, contended = match(lists), match(lists, link=link)
    assert (contended.verdict, contended.pairs) == ("valid", fault_free.pairs)
    cost = contended.signaling
    assert (
        cost.transmissions - cost.messages == cost.collisions > fault_free.signaling.collisions == 0
    )
    assert 0 < cost.decided_s["p50"] <= cost.radio_latency_s


@dataclass(frozen=True)
class Hello:
    pass


class Greeter(Agent):
    """Everyone broadcasts at once. UE 0 then sleeps, and the others listen for a second."""

    def on_start(self):
        self.broadcast(Hello())
        self.set_timer("end", 1.0 if self.me else 0.0)

    def on_timer(self, name):
        self.finish()


@CONTENDED
def test_a_broadcast_goes_once_and_some_miss_it(link):
    scenario, engine = scenario_of(ues=30, link=link), Tapped()
    run = run_network(scenario, build_network(scenario), Scheme(Greeter, messages=[Hello]), engine)
    trace = engine.traces["distributed"]
    hellos = trace.log[30:]
    taken = sum(len(record.ending.delays_s) for record in trace.statuses.values())
    assert (hellos["transmissions"] == 1).all() and hellos["collisions"].any()
    assert taken <= hellos["listeners"].sum() < 30 * 29 - 30
    signaling = run.result.distributed.signaling
    assert not any(signaling.load.uplink)
    assert sum(signaling.awake_s.values()) == pytest.approx(29 + 30 * 0.04, abs=0.06)

    # As on the free clock, where others miss a broadcast than the link model says afterwards.
    again = engine.replayed(seed=1)
    assert (len(again.log), again.statuses) == (60, trace.statuses)


@pytest.mark.parametrize(
    ("link", "settings", "listen_w"),
    [
        ("nr-mode1", {}, 0.1 / 3),
        ("nr-mode2", {}, 0.1 / 3),
        ("wifi", {}, 0.1 * 273 / 313),
        ("wifi", {"signaling_receive_w": 0.313}, 0.273),
        ("wifi", {"signaling_listen_w": 0}, 0),
    ],
)
def test_listening_draws_its_own_radios_share_of_receiving(link, settings, listen_w):
    scenario = scenario_of(link=link, **settings)
    signaling = valid(scenario).distributed.signaling
    awake_s = signaling.awake_s
    busy_j = awake_s["sending"] * 0.2 + awake_s["receiving"] * scenario.signaling_receive_w
    assert (signaling.energy_j - busy_j) / awake_s["listening"] == pytest.approx(listen_w)


def other_assumptions(link):
    """The settings that the manual's table of that name gives for this link."""
    section = PAGE.read_text("utf-8").split("## Other assumptions")[1].split("\n## ")[0]
    rows = "".join(line for line in section.splitlines() if f"| `{link}` |" in line)
    return {name: float(value) for name, value in re.findall(r"`([\w.]+)=([\d.]+)`", rows)}


@pytest.mark.parametrize(
    ("link", "latency_s", "energy_j"),
    [
        ("nr-mode1", 0.16239285714285714, 0.18544523809523816),
        ("nr-mode2", 0.2938928571428571, 0.2657952380952381),
        ("wifi", 0.14989285714285713, 0.13235514149523808),
    ],
)
def test_the_manuals_settings_give_the_figures_of_release_b3f9358(link, latency_s, energy_j):
    scenario = scenario_of(ues=20, seed=1, loss=0.2, link=link, **other_assumptions(link))
    signaling = valid(scenario).distributed.signaling
    assert signaling.radio_latency_s == pytest.approx(latency_s, rel=1e-12)
    assert signaling.energy_j == pytest.approx(energy_j, rel=1e-12)


def test_a_dead_ue_draws_no_power():
    crash = {"crash": 1, "crash_phase": "roles", "crash_notice_s": 10}
    signaling = valid(scenario_of(ues=2, **crash)).distributed.signaling
    assert sum(signaling.awake_s.values()) == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"link": "nr-mode2", "sidelink.slot_s": 0}, "UEs contend for slots"),
        ({"link": "wifi", "ues": 10_001, "range_m": 1}, "takes up to 10,000 UEs"),
        ({"link": "wifi", "sidelink.harq_attempts": 10**9}, "at most 255"),
        ({"discovery_s": 0}, "discovery_s"),
        ({"beacon_repeats": 0}, "beacon_repeats"),
    ],
)
def test_a_link_that_cannot_work_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        play(scenario_of(**settings))
