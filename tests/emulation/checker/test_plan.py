from dataclasses import replace
from functools import cache

import pytest

from emulation import run
from emulation.checker.physics import Physics
from emulation.checker.plan import PlanChecker
from emulation.radio.medium import Medium
from emulation.results.schema import Offload, Pairing, Swaps
from emulation.runs.schemes import SCHEMES
from emulation.scenario.network import build_network
from tests.support.runs import huddle, scenario_of, stored, valid

#: Irving pairs a with b and c with d. Then a and c both join b, and e stays alone.
FIVE = huddle(9e5, 1e5, 8e5, 2e5, 5e5)


@cache
def sound(scenario):
    return valid(scenario).distributed


def violations(outcome, scenario=FIVE, dead=(), lost_links=(), **changes):
    scenario = scenario_of(scenario, **changes)
    network = build_network(scenario)
    physics = Physics(network, Medium(scenario, network), dead, lost_links)
    return "; ".join(PlanChecker(physics, SCHEMES[scenario.scheme].promises).violations(outcome))


def idle(**providers):
    """An outcome with these groups, in which no bit moves: only its matching can be wrong."""
    roles = dict.fromkeys("abcde", "standalone") | dict.fromkeys(providers, "demander")
    return {
        "roles": roles | dict.fromkeys(providers.values(), "provider"),
        "offloads": [Offload(d, p, 0, 0) for d, p in providers.items()],
        "energy_j": 0.3125 * sum(megabits**3 for megabits in (0.9, 0.1, 0.8, 0.2, 0.5)),
        "carried_out": None,
    }


def paired(*pairs, left_out=""):
    return {"pairing": Pairing([tuple(pair) for pair in pairs], list(left_out), 0)}


def test_a_scheme_of_pairs_may_form_no_larger_group():
    trio = replace(sound(FIVE), **idle(a="b", c="b"))
    assert violations(trio, scheme="lean") == "provider b serves 2 demanders, in a scheme of pairs"


def test_sound_outcomes_pass():
    assert violations(sound(FIVE)) == violations(replace(sound(FIVE), **idle(a="b", c="b"))) == ""


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ({"roles": {"a": "demander"}}, "UE b has no role"),
        ({"roles": idle(a="b", c="d")["roles"]}, "UE d acts as standalone"),
        (idle(a="b", b="d"), "UE b is in more than one group"),
        (idle(a="b", c="b", e="b"), "serves 3 demanders, above its quota"),
        ({"energy_j": 0.2}, "not the stated 0.2 J"),
        ({"energy_j": float("nan")}, "not the stated nan J"),
        (paired("ab", "ad"), "names a UE twice"),
        (paired("ab", "cd", left_out="a"), "names a UE twice"),
        (paired("ab", "cz"), "one that is not live"),
        (paired("ad", "cb"), "UEs a and b block Irving's pairs"),
        (paired("ab", "cd", left_out="e"), "UE e is left out of no odd ring"),
        (idle() | paired(left_out="abcde"), "UE a is left out of no odd ring"),
        (idle(a="b", e="b"), "do not have the roles that Irving gave them"),
        (idle(a="b", d="c"), "do not have the roles that Irving gave them"),
        (idle(a="b", c="d") | {"falsified": {"c": ["d"]}}, "no swap was accepted"),
        (idle(a="b"), "demander c and provider b block"),
    ],
)
def test_a_broken_outcome_is_refused(change, finding):
    assert finding in violations(replace(sound(FIVE), **change))


@pytest.mark.parametrize(
    ("field", "factor", "finding"),
    [
        ("bits", 10, "outside its task"),
        ("bits", -1, "outside its task"),
        ("power_w", 1e9, "above its limit"),
        ("power_w", float("nan"), "above its limit"),
        ("power_w", 0.999999, "too little for its bits"),
    ],
)
def test_a_broken_share_is_refused(field, factor, finding):
    first, *others = sound(FIVE).offloads
    broken = replace(first, **{field: getattr(first, field) * factor})
    assert finding in violations(replace(sound(FIVE), offloads=[broken, *others]))


@pytest.mark.parametrize(
    ("environment", "finding"),
    [
        ({"dead": [4]}, "UE e has a role but is not live"),
        ({"lost_links": [(0, 1)]}, "has a demander that it cannot hear"),
        ({"low_battery_share": 1}, "under its battery threshold"),
        ({"scheme": "irving"}, "the groups are not Irving's pairs"),
        ({"lost_links": [(2, 3)]}, "UE c is paired with d for no saving"),
    ],
)
def test_an_outcome_is_refused_in_a_network_it_does_not_fit(environment, finding):
    assert finding in violations(sound(FIVE), **environment)


def test_sic_powers_are_too_low_for_eq_9():
    assert "too little" in violations(sound(scenario_of(FIVE, power_model="sic")))


def test_a_group_with_no_saving_is_refused():
    links = [("a", "b", 1), ("c", "d", 1), ("c", "b", 1e-20)]
    outcome = replace(sound(FIVE), **idle(a="b", c="b"))
    assert "c and provider b do not list each other" in violations(outcome, gain=links)


def test_a_swap_is_stable_under_the_falsified_lists_only():
    scenario = stored("cabal", swap="always")
    assert violations(sound(scenario), scenario) == ""
    assert "block" in violations(replace(sound(scenario), falsified={}, swaps=Swaps()), scenario)


@pytest.mark.parametrize(
    ("change", "finding"),
    [({"energy_j": 0.2}, "the energy carried out is"), ({"late_tasks": 1}, "0 tasks are late")],
)
def test_wrong_figures_of_a_plan_carried_out_are_refused(change, finding):
    outcome = sound(FIVE)
    assert finding in violations(
        replace(outcome, carried_out=replace(outcome.carried_out, **change))
    )


def test_a_burst_cannot_carry_more_than_it_had_time_for():
    first, *rest = sound(FIVE).offloads
    outcome = replace(sound(FIVE), offloads=[replace(first, granted_s=0.19), *rest])
    assert "cannot have sent" in violations(outcome)


def test_a_small_saving_beside_a_huge_energy_is_found():
    """The pair saves a late UE about 1 J, and the provider's own task costs 26 MJ."""
    ues = [
        {"id": "dear", "task_bits": 286303, "capacitance": 1e-20, "task_deadline_s": 1 / 30},
        {"id": "late", "task_bits": 984262, "cpu_profile": "pixel-6", "max_frequency_hz": 1.5e9},
    ]
    gain = [["dear", "late", 1.2e-11], ["late", "dear", 1.2e-11]]
    result = run(ue=ues, gain=gain, scheme="irving", engine="sim")
    assert (result.verdict, result.distributed.pairing.pairs) == ("valid", [("dear", "late")])
