"""Runs in which UEs come and go."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from emulation import InputError, load_result, run, sweep
from emulation.radio.faults import Faults, FaultSettings
from emulation.results import snapshots
from emulation.scenario.parts import part_of
from tests.support.runs import DATA, scenario_of, write_trace

TWELVE = DATA / "scenarios/twelve.csv"


def played(source=None, **settings):
    result = run(source, **{"engine": "sim", "notify": lambda _: None} | settings)
    assert (result.verdict, result.problems) == ("valid", [])
    return result


def figures(result):
    return json.loads(
        result.to_json(),
        object_hook=lambda fields: {k: fields[k] for k in fields.keys() - {"wall", "notices"}},
    )


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_both_sumo_files_give_one_result_which_repeats_from_its_folder(tmp_path):
    given = {"slot_s": 12, "scheme": "lean", "task_max_bits": 2e7}
    xml = played(trace=DATA / "sumo/walkers.fcd.xml.gz", out=tmp_path / "run", **given)
    assert figures(played(trace=DATA / "sumo/walkers.fcd.csv.gz", **given)) == figures(xml)
    (tmp_path / "run").rename(tmp_path / "moved")
    assert figures(played(tmp_path / "moved/scenario.toml")) == figures(xml)
    assert load_result(tmp_path / "moved").slots == xml.slots
    rows = rows_of(tmp_path / "moved/slots.csv")
    assert [row["time_s"] for row in rows] == ["0.0", "12.0", "24.0", "36.0", "48.0"]
    assert [int(row["ues"]) for row in rows] == [slot.ues for slot in xml.slots.history]
    assert int(rows[-1]["centralized_air_bytes"]) == xml.centralized.signaling.air_bytes
    assert float(rows[-1]["distributed_net_energy_j"]) == pytest.approx(
        xml.distributed.net_energy_j
    )


def test_a_trace_of_ues_that_stand_still_is_their_table(tmp_path):
    head, *rows = TWELVE.read_text().splitlines()
    lines = [f"time_s,{head}", *(f"{t},{row}" for t in (0.4, 0) for row in rows[::-1])]
    (tmp_path / "still.csv").write_text("\n".join(lines))
    given = {"scheme": "irving", "csi_error_db": 2, "loss": 0.1}
    still = played(trace=tmp_path / "still.csv", **given)
    assert figures(still) == figures(played(TWELVE, slots=3, keep_tasks=True, **given))


@pytest.mark.parametrize(
    "settings",
    [
        {"swap": "always"},
        {"crash": 1, "cut_links": 2},
        {"coordinator": "ue", "scheme": "irving"},
        {"scheme": "lean", "crash_bs": True, "failover": True},
    ],
    ids=str,
)
def test_addresses_with_gaps_give_the_groups_of_addresses_without(tmp_path, settings):
    """Each UE of the first table is followed by one that the trace never brings."""
    head, *rows = (DATA / "scenarios/cabal.csv").read_text().splitlines()
    ghosts = [f"ghost{row}" for row in rows]
    both = [row for pair in zip(ghosts, rows, strict=True) for row in pair]
    (tmp_path / "ues.csv").write_text("\n".join([head, *both]))
    (tmp_path / "trace.csv").write_text("\n".join([f"time_s,{head}", *(f"0,{r}" for r in rows)]))
    given = settings | {"gains": DATA / "scenarios/cabal-gains.csv"}
    dense = played(DATA / "scenarios/cabal.csv", **given)
    sparse = played(tmp_path / "ues.csv", trace=tmp_path / "trace.csv", **given)
    assert (sparse.crashed, sparse.lost_links) == (dense.crashed, dense.lost_links)
    for version, outcome in dense.outcomes.items():
        costs = {"signaling": outcome.signaling, "wall": outcome.wall}
        other = replace(sparse.outcomes[version], net_energy_j=outcome.net_energy_j, **costs)
        assert other == outcome and outcome.offloads


def test_a_ue_that_leaves_changes_nobody_elses_draws(tmp_path):
    def last_slot(leaves_s):
        stays = {"a": (0, leaves_s), **dict.fromkeys("bcde", (0, 0.4))}
        trace = write_trace(tmp_path, stays, far="a")
        return played(trace=trace, range_m=200, csi_error_db=3, scheme="irving").distributed

    left, stayed = last_slot(0.2), last_slot(0.4)
    assert "a" in stayed.roles and "a" not in left.roles
    assert left.offloads == stayed.offloads != []


def test_the_same_ues_are_slow_whoever_is_away():
    settings = part_of(scenario_of(ues=9, slow_ues=4), FaultSettings)
    present = np.array([1, 2, 5, 6, 8])
    slow = Faults(settings, 9)._slow & {*present.tolist()}
    assert {present[place] for place in Faults(settings, 9, 3, present)._slow} == slow != set()


def test_slots_with_nobody_cost_nothing_and_a_ue_returns_with_its_battery(tmp_path):
    (tmp_path / "t.csv").write_text("time_s,id,x_m,y_m,task_bits\n0,a,0,0,1e6\n0.6,a,5,0,1e6")
    slots = played(trace=tmp_path / "t.csv", trace_gap_s=0.5, out=tmp_path / "run").slots
    assert [(slot.ues, slot.messages > 0) for slot in slots.history] == [
        (1, True), (0, False), (0, False), (1, True),
    ]  # fmt: skip
    assert slots.battery_j == {"a": pytest.approx(5 - 2 * 0.3125)}
    assert [row["id"] for row in rows_of(tmp_path / "run/map.csv")] == ["a", "", "", "a"]


@pytest.mark.parametrize(("limit", "most"), [("MAX_SNAPSHOTS", 4), ("MAX_UE_STATES", 9)])
def test_the_map_keeps_even_steps_and_the_last_slot(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(snapshots, limit, most)
    played(ues=2, slots=15, scheme="local", out=tmp_path / "run")
    kept = snapshots.read_snapshots(tmp_path / "run", 15)
    assert [each.slot for each in kept] == [1, 5, 9, 13, 15]


def test_a_sweep_stores_its_trace_and_follows_the_slots_length(tmp_path):
    trace, out = write_trace(tmp_path, {"a": (0, 0.4), "b": (0.2, 0.4)}), tmp_path / "sweep"
    found = sweep(
        trace=trace, vary={"slot_s": [0.2, 0.4]}, scheme="local", seeds=1, jobs=1, out=out
    )
    assert [row["slots_played"] for row in found.rows] == [3, 2]
    assert played(out / "scenario.toml").slots.planned == 3
    with pytest.raises(InputError, match=r"has 40 UEs, but with trace=.* it has 2;"):
        sweep(vary={"trace": [trace, DATA / "sumo/walkers.fcd.csv.gz"]})
