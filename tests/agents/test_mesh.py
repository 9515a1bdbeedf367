from pathlib import Path

import pytest

from agents import mesh
from emulation import run
from tests.support.runs import groups, huddle, scenario_of, valid

SPARSE = {"ues": 200, "side_m": 141, "range_m": 30}


@pytest.mark.parametrize(("network", "limit"), [({"ues": 100}, 1.02), (SPARSE, 1.04)], ids=str)
def test_it_is_near_irving_within_the_slot_for_few_messages(network, limit):
    result = valid(scenario_of(scheme="mesh", link="nr-mode2", **network))
    outcome, irving = result.distributed, valid(scenario_of(scheme="irving", **network))
    assert outcome.energy_j <= limit * irving.distributed.energy_j
    assert outcome.signaling.messages <= 6 * result.ues
    assert outcome.signaling.decided_s["max"] <= 0.2
    assert outcome.net_energy_j <= 0.75 * result.local_energy_j
    assert (result.centralized, outcome.coordinators) == (None, [])


def test_each_ue_pairs_with_its_mirror():
    outcome = valid(huddle(9e5, 1e5, 7e5, 3e5, scheme="mesh")).distributed
    assert groups(outcome) == {"a": "b", "c": "d"}
    assert "refuse" not in outcome.signaling.kinds


def saving_j(result, slot_s):
    """From the tasks and the offloads alone, by the paper's formulas at the default values."""

    def computing_j(bits):
        return 1e-28 * (500 * bits) ** 3 / slot_s**2

    saved_j = 0
    for each in result.distributed.offloads:
        demander, provider = (result.devices[ue].task_bits for ue in (each.demander, each.provider))
        saved_j += computing_j(demander) - computing_j(demander - each.bits)
        saved_j -= computing_j(provider + each.bits) - computing_j(provider) + each.power_w * slot_s
    return saved_j


@pytest.mark.parametrize(
    ("slot_s", "faults"), [(0.2, {"loss": 0.8}), (0.2, {"crash": 10, "cut_links": 40}), (0.05, {})]
)
def test_faults_and_a_short_slot_cost_energy_and_never_validity(slot_s, faults):
    """On the ideal link nothing is lost, and no slot is too short to negotiate in."""
    network = {"scheme": "mesh", "ues": 40, "slot_s": slot_s}
    result = valid(scenario_of(link="nr-mode2", **network, **faults))
    ideal = valid(scenario_of(link="ideal", **network))
    saved_j = saving_j(result, slot_s)
    assert result.local_energy_j - result.distributed.energy_j == pytest.approx(saved_j)
    assert 0 < saved_j < 0.8 * saving_j(ideal, slot_s)


def test_it_gets_a_notice_only_on_a_link_that_a_bs_schedules():
    settings = {"engine": "sim", "scheme": "mesh", "notify": print}
    (notice,) = run(**settings).notices
    assert "ran on nr-mode1, where a BS still schedules" in notice
    for link in ("nr-mode2", "wifi", "ideal"):
        assert run(**settings, link=link).notices == []


def test_it_runs_as_a_users_file_on_the_public_names_alone(tmp_path):
    lines = Path(mesh.__file__).read_text().splitlines()
    imports = [
        f"from emulation {line.split(maxsplit=2)[2]}" if line.startswith("from protocol") else line
        for line in lines
    ]
    (tmp_path / "own.py").write_text("\n".join(imports))
    own, built_in = (
        valid(scenario_of(scheme=s)).distributed for s in (str(tmp_path / "own.py"), "mesh")
    )
    assert (own.offloads, own.signaling) == (built_in.offloads, built_in.signaling)
