"""Traces from real loggers: lost and doubled fixes, impossible speeds and mixed rates."""

import csv

import pytest

from emulation import InputError, run
from emulation.inputs.scenarios import load_scenario
from tests.support.traces import TRACES, places, rows

METRES, DEGREES = "time_s,id,x_m,y_m\n", "time_s,id,lat,lon\n"


def played(source=None, **settings):
    result = run(source, engine="sim", notify=lambda _: None, **settings)
    assert result.verdict == "valid"
    return result


@pytest.mark.parametrize(
    ("name", "notice"),
    [
        ("no_fix_once", "line 5: rows at latitude 0 and longitude 0 were left out (1)"),
        ("no_fix_cold_start", "line 3: rows at latitude 0 and longitude 0 were left out (2)"),
        ("two_fixes_one_second", "line 5: 'a1' has two places at the time"),
        ("drone_box_height", "ignored columns: 'width', 'height'"),
    ],
)
def test_it_is_read_as_its_twin_with_a_notice(traced, name, notice):
    twin = traced(TRACES / f"{name}.twin.csv")
    assert rows(traced(TRACES / f"{name}.csv")) == rows(twin)
    assert notice in traced.notices


def test_a_row_with_no_fix_does_not_start_the_clock(traced):
    scenario = traced(f"{DEGREES}0,a,0,-0.0\n1700000000,a,-33.9,151.2\n1700000001,a,-33.9,151.2")
    assert rows(scenario)[1:] == ["0.0,a,0.0,0.0", "1.0,a,0.0,0.0"]


def test_a_trace_that_goes_near_the_origin_keeps_it(traced):
    [at] = places(traced(f"{DEGREES}0,a,0,0\n0,b,0,0.001"))
    assert at == {"a": (0, 0), "b": pytest.approx((111.32, 0), abs=0.01)}
    with pytest.raises(InputError, match="every row is at latitude 0"):
        traced(f"{DEGREES}0,a,0,0\n0,b,0,0")


def test_of_near_positions_the_same_one_is_kept_in_any_order(traced):
    lines = ["0,a,1,1\n", "0,a,0.5,1\n", "0,a,1.5,0\n", "0,b,9,9\n"]
    for each in lines, lines[::-1]:
        assert places(traced(METRES + "".join(each))) == [{"a": (0.5, 1), "b": (9, 9)}]
        assert "such rows in this trace: 2, at most 1.4 m apart" in traced.notices


@pytest.mark.parametrize(
    ("trace", "message"),
    [
        (f"{DEGREES}0,a,48,11\n0,a,48.001,11", "line 3: 'a' has two places .* more than 25 m"),
        ("time_s,id,x_m,y_m,z_m\n0,a,0,0,0\n0,a,0,0,9", "line 3: 'a' has two places"),
        ("time_s,id,x_m,y_m,task_bits\n0,a,0,0,5e5\n0,a,1,0,6e5", "two values of task_bits"),
    ],
)
def test_far_positions_and_other_values_at_one_time_are_refused(traced, trace, message):
    with pytest.raises(InputError, match=message):
        traced(trace)


@pytest.mark.parametrize(
    ("trace", "notice"),
    [
        (f"{METRES}0,a,0,0\n1,a,10,0\n2,a,5010,0", "line 4: 'a' moves 5,000.0 m in 1 s"),
        ("time_ms,id,x_m,y_m\n0,a,0,0\n1,a,1.4,0", "line 3: 'a' moves 1.4 m in 0.001 s"),
        (f"{DEGREES}0,a,48,11\n1,a,11,48", "line 3: 'a' moves"),
    ],
)
def test_an_impossible_speed_gets_a_notice(traced, trace, notice):
    traced(trace)
    assert notice in traced.notices and "impossible speed" in traced.notices


def test_a_fast_train_and_far_ues_get_none(traced):
    traced(f"{METRES}0,a,0,0\n1,a,100,0\n0,b,9000,0\n1,b,9000,0")
    assert traced.notices == ""


@pytest.mark.parametrize("heading", ["Height (m),Width (m)", "HEIGHT,WIDTH"])
def test_a_height_beside_a_width_is_no_altitude_unless_the_user_says_so(traced, heading):
    trace = f"time_s,id,x_m,y_m,{heading}\n0,a,1,2,3,4"
    assert places(traced(trace)) == [{"a": (1, 2)}]
    assert places(traced(trace, column={"z_m": heading.split(",")[0]})) == [{"a": (1, 2, 3)}]


def test_a_ue_that_logs_seldom_is_present(traced):
    at = places(traced(TRACES / "mixed_rates.csv"))
    assert len(at) == 101 and all(each["kiosk"] == (10, 5) for each in at)
    assert "count as present between them unless trace_gap_s is set: kiosk" in traced.notices


def test_each_ue_has_gaps_by_its_own_rate(traced):
    times = {"fast": [0, 1, 2, 3, 20, 21], "slow": [0, 20, 40, 300], "twice": [0, 1, 300]}
    trace = METRES + "".join(f"{t},{ue},0,0\n" for ue, each in times.items() for t in each)
    at = places(traced(trace, slot_s=10))
    slots = {ue: [slot for slot, there in enumerate(at) if ue in there] for ue in times}
    assert slots == {"fast": [0, 2], "slow": [0, 1, 2, 3, 4, 30], "twice": [0, 30]}
    assert "more than 10 to 200 s apart" in traced.notices


@pytest.mark.parametrize("name", ["mixed_rates", "no_fix_once"])
def test_a_trace_that_a_release_stored_repeats_and_so_does_its_repeat(tmp_path, name):
    with (TRACES / "stored" / name / "slots.csv").open(newline="") as file:
        stored = list(csv.DictReader(file))
    played(TRACES / "stored" / name / "scenario.toml", out=tmp_path / "first")
    played(tmp_path / "first/scenario.toml", out=tmp_path / "second")
    for folder in "first", "second":
        with (tmp_path / folder / "slots.csv").open(newline="") as file:
            again = list(csv.DictReader(file))
        for column in "ues", "distributed_net_energy_j":
            expected = [float(row[column]) for row in stored]
            assert [float(row[column]) for row in again] == pytest.approx(expected)


def test_such_a_run_says_how_to_judge_each_ue_by_its_own_rate():
    stored, notices = TRACES / "stored/mixed_rates/scenario.toml", []
    assert "kiosk" not in places(load_scenario(stored, {}, notify=notices.append))[1]
    assert "--set trace_gap_s=none" in notices[0]
    assert "kiosk" in places(load_scenario(stored, {"trace_gap_s": "none"}, notify=print))[1]


def test_a_new_run_of_mixed_rates_repeats(tmp_path):
    first = played(trace=TRACES / "mixed_rates.csv", slot_s=2, out=tmp_path / "run").slots
    assert [slot.ues for slot in first.history] == [2] * 11
    assert played(tmp_path / "run/scenario.toml").slots == first


def test_ids_that_differ_by_an_apostrophe_are_two_ues(traced, tmp_path):
    assert places(traced(TRACES / "apostrophe_ids.csv")) == [{"=1+1": (0, 0), "'=1+1": (5, 0)}]
    ids = traced(f"{METRES}0,-3,0,0\n1,'-3,5,0\n1,''-3,9,0").ids
    assert set(ids) == {"-3", "'-3", "''-3"}
    played(trace=tmp_path / "trace", slot_s=1, out=tmp_path / "run")
    again = load_scenario(tmp_path / "run/scenario.toml", {}, notify=print)
    assert places(again) == [{"-3": (0, 0)}, {"'-3": (5, 0), "''-3": (9, 0)}]
