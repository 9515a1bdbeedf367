import pytest
from scipy.stats import ttest_rel

from emulation import sweep
from emulation.studies.differences import difference_rows, differences


@pytest.fixture(scope="module")
def swept():
    return sweep(ues=8, scheme=["random", "irving", "lean"], seeds=4, jobs=1)


def net_energy(axes, rows):
    found = [r for r in difference_rows(differences(axes, rows)) if r["figure"] == "net_energy_j"]
    return {(r["scheme"], r["version"], r["against"], r["against_version"]): r for r in found}


@pytest.mark.filterwarnings("ignore:Precision loss")  # two schemes may choose the same pairs
def test_the_interval_is_that_of_a_paired_t_test(swept):
    found = net_energy(swept.axes, swept.rows)
    assert found.keys() == {
        ("irving", "distributed", "random", "centralized"),
        ("irving", "centralized", "random", "centralized"),
        ("lean", "distributed", "random", "centralized"),
        ("lean", "centralized", "random", "centralized"),
        ("lean", "distributed", "irving", "distributed"),
        ("lean", "centralized", "irving", "centralized"),
    }
    for names, row in found.items():
        ones, others = (
            [r[f"{version}_net_energy_j"] for r in swept.rows if r["scheme"] == scheme]
            for scheme, version in (names[:2], names[2:])
        )
        expected = ttest_rel(ones, others).confidence_interval()
        assert (row["low"], row["high"]) == pytest.approx(expected)
        assert row["lower_in"] == sum(map(float.__lt__, ones, others))


@pytest.mark.parametrize("change", [{"verdict": "invalid"}, {"local_energy_j": 0.01}])
def test_a_seed_counts_only_if_both_runs_are_valid_and_of_the_same_ues(swept, change):
    rows = [swept.rows[0] | change, *swept.rows[1:]]
    runs = {names[2]: row["runs"] for names, row in net_energy(swept.axes, rows).items()}
    assert runs == {"random": 3, "irving": 4}


def test_only_means_over_the_same_slots_are_set_against_each_other():
    result = sweep(ues=4, scheme=["irving", "lean"], slots=2, seeds=2, jobs=1)
    first, *rest = result.rows
    assert net_energy(result.axes, result.rows)
    assert net_energy(result.axes, [first | {"slots_played": 1}, *rest]) == {}
