"""Files that were once misread, through the public API, each against its right result."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from emulation import InputError, load_result, match, run, sweep
from tests.support.runs import DATA, groups

CASES = DATA / "inputs"
CLEAN_J, MATRIX_J = 0.104931, 0.163951
MATRIX = np.array([[0, 1e-4, 6e-6], [1e-4, 0, 2e-5], [6e-6, 2e-5, 0]])


def played(table, **settings):
    """The result, once it is seen to keep the notices that were given."""
    notices = []
    source = CASES / table if isinstance(table, str) else table
    result = run(source, engine="sim", notify=notices.append, **settings)
    assert result.verdict == "valid" and result.notices == notices
    return result


def energy_j(result):
    return round(result.distributed.energy_j, 6)


@pytest.mark.parametrize("gains", ["numbered_gains.csv", "savetxt_gains.csv"])
def test_gains_land_on_the_ues_that_they_name(gains):
    result = played("other_id_header.csv", gains=CASES / gains)
    assert (energy_j(result), groups(result.distributed)) == (0.104939, {"3": "1", "4": "2"})


@pytest.mark.parametrize("table", ["clean.csv", "tasks_in_mbit.csv", "plain_xy.csv"])
def test_other_headings_give_the_clean_result(table):
    result = played(table)
    assert energy_j(result) == CLEAN_J
    assumed = ["metres are assumed for 'x', 'y'" in notice for notice in result.notices]
    assert assumed == [True] * (table == "plain_xy.csv")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("task_without_unit.csv", "line 1: 'task' .* unit is in doubt; name it task_bits"),
        ("trace_as_table.csv", "line 4: 'u1' is repeated in 'user_id' .* --trace"),
        ("no_positions.csv", "has no positions; .* --gains"),
    ],
)
def test_refusals(table, message):
    with pytest.raises(InputError, match=message):
        played(table)


def test_other_forms_give_the_clean_result(tmp_path):
    frame = pd.read_csv(CASES / "clean.csv")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress((CASES / "clean.csv").read_bytes()))
    frame.to_excel(tmp_path / "a.xlsx")
    for table in tmp_path / "a.csv.gz", tmp_path / "a.xlsx", frame:
        result = played(table)
        assert (energy_j(result), result.notices) == (CLEAN_J, [])


def test_a_matrix_needs_no_positions(tmp_path):
    np.save(tmp_path / "g.npy", MATRIX)
    savemat(tmp_path / "g.mat", {"G": MATRIX})
    for gains in CASES / "gain_matrix.csv", tmp_path / "g.npy", tmp_path / "g.mat", MATRIX:
        result = played("no_positions.csv", gains=gains)
        assert (energy_j(result), groups(result.distributed)["a"]) == (MATRIX_J, "b")
        assert (result.devices["a"].x_m, result.notices) == (None, [])


def test_a_run_without_positions_repeats_from_its_folder(tmp_path):
    first = played("no_positions.csv", gains=MATRIX, out=tmp_path / "a")
    for source in {}, {"gains": MATRIX}:
        again = played(tmp_path / "a" / ("ues.csv" if source else "scenario.toml"), **source)
        assert again.devices == first.devices


def test_height_counts_as_distance(tmp_path):
    result = played("heights.csv")
    assert (energy_j(result), result.devices["drone"].z_m) == (0.079806, 120)
    assert not played("heights.csv", range_m=119).distributed.offloads


def test_ues_keep_their_height_as_they_move():
    frame = pd.read_csv(CASES / "clean.csv").assign(z_m=[0, 5, 10, 15])
    result = played(frame, slots=2, speed_m_per_s=10, scheme="local")
    assert [device.z_m for device in result.devices.values()] == [0, 5, 10, 15]
    assert result.devices["tram"].x_m != 20


@pytest.mark.parametrize(
    ("table", "settings", "notice"),
    [
        ("own_cycles.csv", {"cycles_per_bit": 1000}, "own cycles_per_bit in the table"),
        ("clean.csv", {"side_m": 5}, "the UEs are given"),
        ("clean.csv", {"speed_m_per_s": 5}, "there is one slot"),
    ],
)
def test_a_setting_without_effect_is_named_and_stored(tmp_path, table, settings, notice):
    result = played(table, out=tmp_path / "a", **settings)
    [given] = load_result(tmp_path / "a").notices
    assert given.startswith(f"{min(settings)} has no effect") and notice in given
    assert energy_j(result) == CLEAN_J


@pytest.mark.parametrize("folder", ["run", "slots"])
def test_a_stored_scenario_gets_no_notice_of_its_defaults(folder):
    notices = played(DATA / "stored" / "format-1" / folder / "scenario.toml").notices
    assert not [notice for notice in notices if "no effect" in notice]


def test_a_sweep_keeps_its_notices_and_resumes_whatever_they_say(tmp_path, monkeypatch):
    monkeypatch.setattr("emulation.report.studies.pages.publish", lambda _: None)
    arguments = {
        "vary": {"task_max_bits": [1e5, 1e7]},
        "seeds": 1,
        "jobs": 1,
        "out": tmp_path / "s",
    }
    told = []
    first = sweep(CASES / "plain_xy.csv", notify=told.append, **arguments)
    assert first.notices == told and len(told) == 2
    assert told[1] == "task_max_bits has no effect: each UE has its own task_bits in the table"
    again = sweep(CASES / "clean.csv", notify=told.append, **arguments)
    assert "going on from the 2 of 2 runs" in told[-1]
    stored = json.loads((tmp_path / "s" / "study.json").read_text())
    assert stored["notices"] == again.notices == first.notices[1:]


def test_a_sweep_reads_its_table_anew_for_each_file_of_gains(tmp_path):
    np.save(tmp_path / "g.npy", np.full((4, 4), 1e-9))
    vary = {"gains": [tmp_path / "g.npy", CASES / "numbered_gains.csv"]}
    rows = sweep(CASES / "other_id_header.csv", vary=vary, seeds=1, jobs=1, notify=print).rows
    assert round(rows[1]["distributed_energy_j"], 6) == 0.104939
    with pytest.raises(InputError, match="varied over files"):
        sweep(ues=3, vary={"gains": [MATRIX]})


def test_later_slots_keep_the_tables_tasks_only_if_asked():
    drawn, kept = (
        played("heavy_tasks.csv", slots=3, battery_j=1000, keep_tasks=keep) for keep in (0, 1)
    )
    assert ["keep_tasks" in notice for notice in drawn.notices] == [True] and not kept.notices
    assert drawn.devices["kiosk"].task_bits <= 1e6 and kept.devices["kiosk"].task_bits == 5e6
    assert len({slot.local_energy_j for slot in kept.slots.history}) == 1


def test_noise_that_looks_like_a_density_is_remarked_on():
    [notice] = played(None, ues=2, noise_w=1e-23).notices
    assert "W/Hz" in notice and "used as given" in notice


def test_a_match_keeps_its_notices(tmp_path: Path):
    lists = '{"kind": "roommates", "preferences": {"Zoë": ["b"], "b": ["Zoë"]}}'
    (tmp_path / "a.json").write_bytes(lists.encode("cp1252"))
    notices = match(tmp_path / "a.json", slow_s=1, swap="always", notify=print).notices
    assert "cp1252" in notices[0]
    assert [notice.split()[0] for notice in notices[1:]] == ["swap", "slow_s"]


def test_reordering_the_rows_of_a_table_redraws_the_fading():
    table = pd.read_csv(CASES / "clean.csv")
    backwards = table[::-1].reset_index(drop=True)
    assert energy_j(played(backwards)) != energy_j(played(table)) == CLEAN_J
    assert energy_j(played(backwards, fading=False)) == energy_j(played(table, fading=False))
