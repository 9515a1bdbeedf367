from pathlib import Path

import pytest

from agents import mesh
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


@pytest.mark.parametrize(
    "faults", [{"loss": 0.8}, {"crash": 10, "cut_links": 40}, {"slot_s": 0.05}]
)
def test_faults_and_a_short_slot_cost_energy_and_never_validity(faults):
    valid(scenario_of(scheme="mesh", link="nr-mode2", ues=40, **faults))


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
