from dataclasses import replace

import numpy as np
import pytest

from agents import lean
from emulation.radio.medium import Medium
from emulation.scenario.network import build_network
from emulation.scenario.settings import Scenario
from protocol.costs.cpu import local_energy_j
from protocol.model import Profile, Profiles, Radio
from protocol.shortlist import Shortlist, ShortlistRule
from protocol.view import View, narrowed

RULE = ShortlistRule(lean.shortlist, lean.PASSES)
LAST_PASS = lean.PASSES - 1
CLEAR_GAIN = 1.0
FADED_GAIN = 1e-9


def drawn(**settings):
    scenario = Scenario(**settings)
    network = build_network(scenario)
    medium, everyone = Medium(scenario, network), Profiles.of(network.profiles)
    views = []
    for ue, own in enumerate(network.profiles):
        ids = medium.neighbours(ue)
        gains = medium.measured_gains(ids, ue)
        views.append(View(ue, own, network.radio, ids, everyone.take(ids), gains))
    return views


def built(profiles, faded=()):
    """Everyone hears everyone over a clear link, but for the `faded` pairs."""
    views = []
    for ue, own in enumerate(profiles):
        ids = np.delete(np.arange(len(profiles)), ue)
        gains = np.array([FADED_GAIN if {ue, other} in faded else CLEAR_GAIN for other in ids])
        views.append(View(ue, own, Radio(), ids, Profiles.of(profiles).take(ids), gains))
    return views


def ladder(size):
    """Loads that rise with the id, so that the mirror of UE k is UE size - 1 - k."""
    return [Profile(bits) for bits in np.linspace(0, 1e6, size).tolist()]


def play(views):
    """The pairs that the passes end in, as (demander, provider), and the proposals made."""
    free, pairs, proposals = np.ones(len(views), dtype=bool), [], 0
    for attempt in range(lean.PASSES):
        lists = {v.me: RULE.apply(narrowed(v, free[v.ids]), attempt) for v in views if free[v.me]}
        untried = {ue: list(it.ues) for ue, it in lists.items() if it.role == "demander"}
        asking, held = list(untried), {}
        while asking:
            demander = asking.pop()
            if not untried[demander]:
                continue
            provider = untried[demander].pop(0)
            proposals += 1
            if provider in untried or demander not in lists[provider].ues:
                asking.append(demander)
                continue
            rivals = {demander, held.get(provider, demander)}
            held[provider], *losers = sorted(rivals, key=lists[provider].ues.index)
            asking += losers
        pairs += [(demander, provider) for provider, demander in held.items()]
        free[[*held, *held.values()]] = False
    return pairs, proposals


def energy_over_irving(views, pairs):
    """At symmetric gains, Irving's matching is the greedy one on joint saving."""
    saving_j = np.zeros((len(views), len(views)))
    for view in views:
        saving_j[view.me, view.ids] = view.saving_as_demander_j
    local_j = sum(local_energy_j(view.own, view.radio) for view in views)
    lean_j, irving_j = local_j - sum(saving_j[pair] for pair in pairs), local_j
    while saving_j.any():
        best = list(np.unravel_index(saving_j.argmax(), saving_j.shape))
        irving_j -= saving_j.max()
        saving_j[best, :] = saving_j[:, best] = 0
    return lean_j / irving_j


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({}, 1.01),
        ({"capacitance_decades": 1}, 1.01),
        ({"low_battery_share": 0.2}, 1.01),
        ({"capacitance_decades": 1, "low_battery_share": 0.2}, 1.01),
        ({"side_m": 400}, 1.03),
        ({"range_m": 20}, 1.03),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_energy_is_near_irving_for_few_proposals(settings, limit, seed):
    views = drawn(ues=150, seed=seed, **settings)
    pairs, proposals = play(views)
    assert energy_over_irving(views, pairs) <= limit
    assert proposals <= (2 if "range_m" in settings else 1) * len(views)


def test_over_clear_links_every_demander_asks_its_mirror_alone():
    for view in built(ladder(40)):
        chosen, mirror = lean.shortlist(view, 0), 39 - view.me
        if view.me > mirror:
            assert chosen == Shortlist("demander", [mirror])
        else:
            assert chosen.role == "provider"
            assert mirror in chosen.ues


def test_a_faded_mirror_gives_way_to_the_next_load():
    views = built(ladder(40), faded=[{39, 0}])
    assert lean.shortlist(views[39], 0).ues == [1]


def test_a_low_battery_is_passed_over_and_asks_nobody():
    profiles = ladder(40)
    profiles[0] = replace(profiles[0], may_provide=False)
    views = built(profiles)
    assert lean.shortlist(views[39], 0).ues == [1]
    assert lean.shortlist(views[0], 0) == Shortlist("demander", [])


def test_an_efficient_cpu_provides_despite_the_larger_task():
    views = built([Profile(6e5, capacitance=1e-29), Profile(5e5)])
    assert [lean.shortlist(view, 1).role for view in views] == ["provider", "demander"]


def test_equal_loads_do_not_crowd_one_provider():
    pairs, proposals = play(built([Profile(1e6), Profile(0.0)] * 20))
    assert len(pairs) == proposals == 20


def test_the_lesser_of_few_pairs_waits_but_not_for_ever():
    lesser = built(ladder(4))[2]
    assert lean.shortlist(lesser, 1).ues == []
    assert lean.shortlist(lesser, LAST_PASS).ues == [1]


def test_a_ue_with_few_neighbours_opens_by_joint_saving():
    assert lean.shortlist(built(ladder(6))[4], 0) == Shortlist("demander", [0, 1, 2, 3])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ues", [1, 2, 3, 40])
@pytest.mark.parametrize(
    "settings",
    [
        {"task_max_bits": 0},
        {"task_min_bits": 1e6},
        {"low_battery_share": 1},
        {"low_battery_share": 1, "task_min_bits": 1e6},
        {"quota": 0},
        {"max_power_w": 0},
        {"range_m": 0},
    ],
)
def test_nobody_is_listed_where_nothing_can_be_saved(settings, ues):
    for view in drawn(ues=ues, **settings):
        assert not lean.shortlist(view, 0).ues
        assert not lean.shortlist(view, LAST_PASS).ues


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ues", [2, 5, 30, 60])
def test_lists_are_short_and_hold_only_pairs_that_save(ues):
    harsh = {"side_m": 1000, "csi_error_db": 6, "capacitance_decades": 6, "low_battery_share": 0.3}
    for view in drawn(ues=ues, **harsh):
        for attempt in (0, 1, LAST_PASS):
            chosen = RULE.apply(view, attempt)
            demands = chosen.role == "demander"
            saving_j = view.saving_as_demander_j if demands else view.saving_as_provider_j
            assert set(chosen.ues) <= set(view.ids[saving_j > 0].tolist())
            assert len(chosen.ues) <= 24
