import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from emulation.radio.medium import Medium
from emulation.scenario.network import build_network
from emulation.studies.fuzz import fuzz
from protocol.costs.pairs import joint_split
from protocol.model import Profiles
from tests.emulation.test_standard_scenarios import FOLDER
from tests.support.runs import groups, huddle, scenario_of, valid


def kinds(outcome):
    return {name: cost.messages for name, cost in outcome.signaling.kinds.items()}


def net_saving(result, version="distributed"):
    return 1 - result.outcomes[version].carried_out.net_energy_j / result.local_energy_j


def test_where_all_hear_all_it_only_grants():
    outcome = valid(huddle(9e5, 1e5, 8e5, 2e5, 5e5, scheme="mirror")).distributed
    assert groups(outcome) == {"a": "b", "c": "d"}
    assert kinds(outcome) == {"beacon": 5, "heard": 1, "grant": 2}


def test_it_goes_by_marginal_cost_and_not_by_cycles():
    ues = [
        {"id": "urgent", "x_m": 0, "y_m": 0, "task_bits": 3e5, "task_deadline_s": 0.05},
        {"id": "large", "x_m": 1, "y_m": 0, "task_bits": 4e5},
    ]
    result = valid(scenario_of(ue=ues, scheme="mirror", max_frequency_hz=2e9, task_radio="burst"))
    assert groups(result.distributed) == {"urgent": "large"}
    assert (result.local_late_tasks, result.distributed.carried_out.late_tasks) == (1, 0)


def test_on_weak_links_the_swap_finds_the_best_assignment_of_its_providers():
    scenario = scenario_of(ues=20, side_m=900, scheme="mirror", task_radio="burst", seed=3)
    network = build_network(scenario)
    ues, medium = Profiles.of(network.profiles), Medium(scenario, network)
    light, heavy = np.split(ues.task_bits.argsort(), 2)
    saving_j = np.array(
        [
            joint_split(
                ues.take(heavy), ues.row(ue), medium.measured_gains(heavy, ue), network.radio
            ).saving_j
            for ue in light
        ]
    )
    best_j = saving_j[linear_sum_assignment(saving_j, maximize=True)].sum()
    result = valid(scenario)
    assert result.local_energy_j - result.distributed.energy_j == pytest.approx(best_j, rel=0.03)
    assert np.fliplr(saving_j).trace() < 0.8 * best_j


@pytest.mark.parametrize(("name", "points"), [("phones", 1), ("far-apart", 1), ("lossy-wifi", 3)])
def test_it_comes_near_a_bs_that_knows_every_gain(name, points):
    def saving(scheme, version):
        scenarios = (
            scenario_of(FOLDER / f"{name}-v1.toml", scheme=scheme, seed=s) for s in (100, 101)
        )
        return np.mean([net_saving(valid(each), version) for each in scenarios])

    assert saving("mirror", "distributed") > saving("irving", "centralized") - points / 100


def test_where_views_differ_a_declined_provider_goes_on():
    outcome = valid(scenario_of(FOLDER / "street-v1.toml", scheme="mirror")).distributed
    sent = kinds(outcome)
    assert sent["grant"] == len(outcome.offloads) + sent["decline"] > len(outcome.offloads) > 45


def test_it_survives_the_fault_search():
    search = fuzz(range(40), scheme="mirror")
    assert search.findings == []
    assert search.exercised.keys() >= {"fault: crashes", "fault: cut_links", "group: any"}
