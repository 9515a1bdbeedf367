"""Rankings of made-up runs."""

import numpy as np
import pytest
from scipy import stats

from emulation.report.studies.ranking_tables import findings, ranking_grid
from emulation.studies.ranking import pair_rows, ranking_rows, rankings
from emulation.studies.table import refused


def made_up(savings, changes=lambda scheme, seed: {}):
    seeds = range(len(next(iter(savings.values()))))
    axes = {"scenario": ["s"], "seed": list(seeds), "scheme": list(savings)}
    rows = []
    for scheme, percents in savings.items():
        for seed in seeds:
            local_j = 2.0 + seed
            row = {"scenario": "s", "seed": seed, "scheme": scheme} | refused("none")
            row |= {"verdict": "valid", "local_energy_j": local_j, "distributed_messages": 9}
            row["distributed_carried_out_net_energy_j"] = local_j * (1 - percents[seed] / 100)
            row |= {"distributed_net_energy_j": 1.0, "distributed_late_tasks": 0}
            rows.append(row | changes(scheme, seed))
    return axes, rankings(axes, reversed(rows))


def results(found):
    return [(row["rank"], row["scheme"], row["result"]) for row in ranking_rows(found)]


@pytest.mark.parametrize("seed", range(20))
def test_pairs_agree_with_scipys_paired_test(seed):
    generator = np.random.default_rng(seed)
    shared = generator.normal(30, 10, 6)
    savings = {name: shared + generator.normal(lead, 1, 6) for lead, name in enumerate("abc")}
    _, found = made_up(savings)
    for row in pair_rows(found):
        test = stats.ttest_rel(savings[row["scheme"]], savings[row["against"]])
        ends = row["net_saving_percent_difference_low"], row["net_saving_percent_difference_high"]
        assert ends == pytest.approx(tuple(test.confidence_interval()))
        assert row["result"] == ("ahead" if test.pvalue < 0.05 else "tie")


def test_equal_schemes_tie_and_a_wide_interval_lifts_no_scheme():
    savings = {"wide": [0, 60, 24], "a": [30, 40, 50], "b": [30, 40, 50], "c": [29, 39, 49.1]}
    axes, found = made_up(savings)
    assert results(found) == [
        (1, "a", "tie"),
        (1, "b", "tie"),
        (3, "c", "behind"),
        (3, "wide", "tie"),
    ]
    assert next(findings(found[0])).startswith("A tie")
    assert ranking_grid(found[0], axes).bold == [0, 1]


@pytest.mark.parametrize(
    ("verdict", "result"),
    [("invalid", "invalid"), ("incomplete", "unfinished"), ("cannot run", "cannot run")],
)
def test_one_bad_seed_takes_a_scheme_out(verdict, result):
    def spoil(scheme, seed):
        return {"verdict": verdict} if (scheme, seed) == ("a", 2) else {}

    _, found = made_up({"a": [90, 91, 92], "b": [30, 31, 32], "c": [10, 11, 12]}, spoil)
    assert results(found) == [(1, "b", "best"), (2, "c", "behind"), (None, "a", result)]
    assert ranking_rows(found)[-1]["net_saving_percent"] is None


def test_keeping_deadlines_is_not_hidden():
    def late(scheme, seed):
        return {"distributed_late_tasks": 4 * (scheme == "a")}

    axes, found = made_up({"a": [40, 41], "b": [30, 31]}, late)
    assert "But b (distributed) has fewer late tasks: 0, against 4.00" in [*findings(found[0])][1]
    assert ranking_grid(found[0], axes).rows[1][4] == "0†"


def test_one_seed_or_different_slots_decide_nothing():
    def lengths(scheme, seed):
        return {"slots_played": 3 + (scheme == "a")}

    for _, found in made_up({"a": [40], "b": [9]}), made_up({"a": [40, 41], "b": [9, 10]}, lengths):
        assert results(found) == [(None, "a", "undecided"), (None, "b", "undecided")]
