import json

import pytest

from emulation import run
from emulation.results.schema import Swaps
from tests.support.runs import DATA, groups, huddle, scenario_of, stored, valid

EXPECTED = json.loads((DATA / "scenarios/expected.json").read_text())
EDGES = {
    "one": huddle(5e5),
    "two": huddle(9e5, 1e5),
    "three": huddle(9e5, 1e5, 5e5),
    "ties everywhere": huddle(*[9e5, 1e5] * 4),
    "one spot": scenario_of(side_m=0, ues=7),
}
BARREN = {
    "zero tasks": {"task_max_bits": 0},
    "every battery low": {"low_battery_share": 1},
    "nobody in range": {"range_m": 0},
    "no seats": {"quota": 0},
    "no power": {"max_power_w": 0},
    "all crash": {"crash": 5},
    "every link cut": {"cut_links": 10**30},
}
EXTREMES = [
    {"task_max_bits": 1e15, "cycles_per_bit": 1e9, "capacitance": 1, "slot_s": 1e-6},
    {"task_max_bits": 1, "cycles_per_bit": 1e-6, "capacitance": 1e-40, "slot_s": 1e6},
    {"noise_w": 1e-30, "max_power_w": 1e6, "bandwidth_hz": 1e12, "quota": 64},
    {"noise_w": 1e3, "bandwidth_hz": 1, "capacitance": 1, "capacitance_decades": 6},
    {"side_m": 1e8, "path_loss_exponent": 10, "csi_bits": 8, "csi_error_db": 60, "capacitance": 1},
    {"loss": 0.99, "duplicate": 1, "reorder": 1, "reorder_s": 60, "slow_ues": 5, "slow_s": 60},
    {"link": "ideal", "partition_s": 60, "crash": 4, "crash_notice_s": 0, "seed": 2**63 - 1},
]


def close_to(energy_j):
    return pytest.approx(energy_j, rel=1e-4)


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("scheme", ["local", "irving", "irving-gs", "optimal"])
def test_a_stored_network_gives_the_independent_answers(name, scheme):
    expected, result = EXPECTED[name], valid(stored(name, scheme=scheme))
    assert result.local_energy_j == close_to(expected["energy_j"]["local"])
    assert result.agree is (True if scheme.startswith("irving") else None)
    for outcome in result.outcomes.values():
        assert outcome.energy_j == close_to(expected["energy_j"][scheme])
        assert outcome.true_energy_j == pytest.approx(outcome.energy_j, rel=1e-6)
        assert outcome.outages == 0
        if scheme == "irving":
            assert groups(outcome) == expected["provider_after_irving"]
        if scheme == "irving-gs":
            assert groups(outcome) == expected["provider_after_gale_shapley"]


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("rule", ["energy", "always", "no-provider-worse", "off"])
def test_each_swap_rule_on_a_stored_network(name, rule):
    expected, result = EXPECTED[name], valid(stored(name, swap=rule))
    found = len(expected["cabals"]) * (rule != "off")
    swapped = found and rule == "always"
    for outcome in result.outcomes.values():
        after = "provider_after_swap" if swapped else "provider_after_gale_shapley"
        assert groups(outcome) == expected[after]
        energy = "paper --swap always" if swapped else "irving-gs"
        assert outcome.energy_j == close_to(expected["energy_j"][energy])
        assert outcome.swaps == (Swaps(1, 1, blocking_pairs=1) if swapped else Swaps(found))
        assert bool(outcome.falsified) == bool(swapped)
    phases = result.distributed.signaling.phases
    assert phases["association"].kinds["propose"] == expected["gale_shapley_proposals"]
    assert ("falsify" in phases["swap"].kinds) == bool(found)


@pytest.mark.parametrize("scheme", ["paper", "lean"])
@pytest.mark.parametrize("name", EDGES)
def test_an_edge_network_is_the_same_in_both_versions(name, scheme):
    result = valid(scenario_of(EDGES[name], scheme=scheme))
    assert result.distributed.offloads == result.centralized.offloads
    assert bool(result.distributed.offloads) == (name != "one")


def test_ties_fall_to_the_lower_id():
    outcome = valid(EDGES["ties everywhere"]).distributed
    assert outcome.pairing.pairs == [("a", "b"), ("c", "d"), ("e", "f"), ("g", "h")]
    assert groups(outcome) == {"a": "b", "c": "b", "e": "d", "g": "d"}


@pytest.mark.parametrize("scheme", ["paper", "lean"])
@pytest.mark.parametrize("name", BARREN)
def test_where_nobody_can_help_everyone_stands_alone(name, scheme):
    result = valid(scenario_of(ues=5, scheme=scheme, **BARREN[name]))
    for outcome in result.outcomes.values():
        assert set(outcome.roles.values()) <= {"standalone"}
        assert outcome.energy_j == pytest.approx(result.local_energy_j)


def test_loads_that_differ_by_rounding_alone_make_no_pair():
    scenario = huddle(1e5, 1.1e6, capacitance=1e-10)
    rows = [
        row.model_copy(update={"cycles_per_bit": cycles})
        for row, cycles in zip(scenario.ue, (1.1, 0.1), strict=True)
    ]
    assert valid(scenario.model_copy(update={"ue": rows})).distributed.pairing.pairs == []


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("scheme", ["paper", "lean", "random"])
@pytest.mark.parametrize("settings", EXTREMES, ids=range(len(EXTREMES)))
def test_extreme_settings_give_sound_figures(settings, scheme):
    result = valid(scenario_of(ues=5, scheme=scheme, **settings))
    assert result.lower_bound_j <= result.centralized.energy_j <= result.local_energy_j * (1 + 1e-9)


def test_channel_error_needs_the_second_phase_and_the_versions_still_agree():
    results = [valid(scenario_of(ues=30, csi_error_db=6, seed=seed)) for seed in (0, 1, 176)]
    assert all(each.distributed.pairing == each.centralized.pairing for each in results)
    assert any(each.distributed.pairing.rotations for each in results)


def test_local_loses_the_same_ues_and_still_sends_nothing():
    local, paper = (run(engine="sim", scheme=scheme, crash=3) for scheme in ("local", "paper"))
    assert (local.verdict, local.crashed) == ("valid", paper.crashed)
    assert local.centralized.energy_j == pytest.approx(paper.local_energy_j)
    assert local.centralized.signaling.messages == 0


def test_a_run_with_no_decision_does_not_fit_the_slot():
    signaling = run(engine="sim", crash_bs=True, crash_phase="roles").distributed.signaling
    assert signaling.radio_latency_s < 0.2
    assert not signaling.fits_slot


def test_less_noise_never_costs_more():
    """With next to no noise, every link saves a demander the same to the last digit."""
    quiet, silent = (valid(scenario_of(ues=50, noise_w=w)).distributed for w in (1e-15, 1e-23))
    assert silent.energy_j <= quiet.energy_j == pytest.approx(2.728, abs=1e-3)


def test_ues_that_spend_more_than_their_charge_are_named():
    (warning,) = valid(huddle(9e5, 1e5, 1e3, battery_j=1e-4, quota=0)).warnings
    assert "UE a (0.228 J of 0.0001 J), UE b (0.000312 J" in warning
    assert "UE c" not in warning
    assert valid(huddle(9e5, 1e5, battery_j=1)).warnings == []


def test_a_ue_that_a_cut_link_leaves_finished_still_crashes():
    for seed in range(30):
        faults = {"crash": 2, "cut_links": 1, "seed": seed}
        assert valid(scenario_of(ues=2, coordinator="ue", **faults)).crashed == ["1", "2"]
