"""A UE's CPU, cap and deadline as columns of tables, DataFrames and traces."""

import shlex
from pathlib import Path

import pandas as pd
import pytest

from emulation.errors import InputError
from emulation.inputs import load_scenario, scenario_files

CPU, CAP, DEADLINE = "cpu_profile", "max_frequency_hz", "task_deadline_s"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    Path("data/mine.csv").write_text("frequency_hz,power_w\n1e9,0.2\n2e9,1")


def load(text, kind="table", **settings):
    Path("data/t.csv").write_text(text, "utf-8")
    notices = []
    scenario = load_scenario(None, {kind: "data/t.csv", **settings}, notify=notices.append)
    return scenario, "\n".join(notices)


@pytest.fixture(params=["table", "trace"])
def column(request):
    """Loads two UEs with one more column: the first has `cell`, and the second `other`."""

    def read(heading, cell, other="", **settings):
        rows = [f"id,x_m,y_m,{heading}", f"a,0,0,{cell}", f"b,9,0,{other}"]
        if request.param == "trace":
            rows = [f"time_s,{rows[0]}", *(f"{s},{row}" for s in (0, 1) for row in rows[1:])]
        return load("\n".join(rows), request.param, **settings)

    return read


def own(scenario):
    return [ue.model_dump(include={CPU, CAP, DEADLINE}, exclude_none=True) for ue in scenario.ue]


@pytest.mark.parametrize(
    ("heading", "cell", "name", "value", "guessed"),
    [
        ("task_deadline_s", "0.2", DEADLINE, 0.2, False),
        ("deadline_ms", "200", DEADLINE, 0.2, False),
        ("Deadline (s)", "0.05", DEADLINE, 0.05, False),
        ("Deadline [µs]", "500", DEADLINE, 5e-4, False),
        ("max latency (ms)", "70", DEADLINE, 0.07, True),
        ("max_frequency_hz", "2e9", CAP, 2e9, False),
        ("Max CPU (GHz)", "2.4", CAP, 2.4e9, False),
        ("cpuMaxFreqKHz", "1800000", CAP, 1.8e9, False),
        ("cpu_freq_mhz", "1800", CAP, 1.8e9, True),
        ("f_max (GHz)", "2", CAP, 2e9, True),
        ("CPU profile", "Pixel 6", CPU, "pixel-6", False),
        ("cpu_profile", "mine.csv", CPU, "mine", False),
        ("phone", "pixel_4a", CPU, "pixel-4a", True),
        ("device model", "Samsung Galaxy M21", CPU, "galaxy-m21", True),
        ("CPU", "mine.csv", CPU, "mine", True),
    ],
)
def test_a_column_is_read_in_its_unit(column, heading, cell, name, value, guessed):
    scenario, notices = column(heading, cell)
    assert own(scenario) == [{name: value}, {}]
    assert (f"{name} was read from '{heading}'" in notices) == guessed
    assert "ignored" not in notices and "not read" not in notices


@pytest.mark.parametrize(
    ("heading", "cell", "other", "cause"),
    [
        ("phone", "+49 170 5550100", "5550101", "ignored columns: 'phone'"),
        ("phone", "Pixel 6", "iPhone 15", "line 3: cpu_profile 'iPhone 15' is no known CPU"),
        ("model", "resnet.onnx", "", "no such file. So 'model' was not read"),
        ("max latency (ms)", "100", "900", "line 3: task_deadline_s is 0.9, which is past"),
        ("cpu_ghz", "2", "n/a", "line 3: cpu_ghz must be a finite number"),
        ("cpu_ghz", "0", "2", "line 2: max_frequency_hz must be at least 1"),
        ("deadline_ms", "soon", "", "ignored columns: 'deadline_ms'"),
        ("Deadlines", "0.1", "", "in doubt"),
        ("task_deadlines", "0.1", "", "in doubt"),
        ("phone,model", "cube,pixel-6", ",", "'phone' and 'model' may each be cpu_profile"),
    ],
)
def test_a_column_that_may_be_something_else_is_left_unread(column, heading, cell, other, cause):
    scenario, notices = column(heading, cell, other)
    assert own(scenario) == [{}, {}]
    assert cause in notices


@pytest.mark.parametrize(
    ("heading", "name", "values"),
    [
        ("deadline", "deadline_ms", {DEADLINE: 0.002}),
        ("latency_ms", "deadline_ms", {DEADLINE: 0.002}),
        ("f_max", "max_cpu_ghz", {CAP: 2e9}),
        ("frequency (GHz)", "max_cpu_ghz", {CAP: 2e9}),
    ],
)
def test_the_advice_on_a_heading_in_doubt_works(column, heading, name, values):
    scenario, notices = column(heading, "2")
    assert own(scenario) == [{}, {}]
    assert name in notices and f"--column {shlex.quote(f'NAME={heading}')}" in notices
    assert own(column(name, "2")[0])[0] == values
    assert own(column(heading, "2", column=f"{name}={heading}")[0])[0] == values


@pytest.mark.parametrize(
    ("heading", "good", "bad", "cause"),
    [
        ("deadline_ms", "100", "250", "task_deadline_s is 0.25, which is past the end"),
        ("deadline_ms", "100", "-1", "task_deadline_s must be at least"),
        ("cpu_profile", "cube", "pixle-6", "did you mean pixel-6"),
        ("cpu_profile", "cube", "gone.csv", "data/gone.csv: no such file"),
    ],
)
def test_a_bad_value_under_a_clear_heading_is_refused(column, heading, good, bad, cause):
    with pytest.raises(InputError, match=f"t.csv, line 3: .*{cause}.*ignore_columns={heading}"):
        column(heading, good, bad)
    assert own(column(heading, good, bad, ignore_columns=heading)[0]) == [{}, {}]


def test_a_longer_slot_admits_a_longer_deadline_and_a_slip_of_unit_gets_a_notice(column):
    assert own(column("deadline_ms", "250", slot_s=0.25)[0])[0] == {DEADLINE: 0.25}
    assert "2.4 GHz is 2.4e9" in column("max_frequency_hz", "2.4")[1]


def test_a_phone_that_names_the_ues_stays_their_id():
    table = "phone,x_m,y_m\nPixel 6,0,0\nPixel 4a,9,0"
    named, _ = load(table, gain=[["Pixel 6", "Pixel 4a", 1e-4]])
    traced, _ = load("time_s,phone,x_m,y_m\n0,Pixel 4a,0,0\n0,Pixel 6,9,0", "trace")
    assert (named.ids, own(named)) == (("Pixel 6", "Pixel 4a"), [{}, {}])
    assert (traced.ids, own(traced)) == (("Pixel 4a", "Pixel 6"), [{}, {}])
    assert own(load(table)[0]) == [{CPU: "pixel-6"}, {CPU: "pixel-4a"}]
    beside_a_user, _ = load("time_s,phone,user,x_m,y_m\n0,Pixel 6,ana,0,0", "trace")
    assert (beside_a_user.ids, own(beside_a_user)) == (("ana",), [{CPU: "pixel-6"}])


def test_a_log_of_frequencies_is_no_cap_unless_the_user_says_so():
    log = "time_s,id,x_m,y_m,CPU freq (MHz)\n1,a,0,0,900\n0,a,0,0,1800"
    scenario, notices = load(log, "trace")
    assert own(scenario) == [{}]
    advice = shlex.split(notices.partition("--column ")[2].partition("\n")[0])
    assert own(load(log, "trace", column=advice)[0]) == [{CAP: 1.8e9}]


def test_a_stored_trace_keeps_its_cpus_without_their_files():
    scenario, _ = load("time_s,id,x_m,y_m,cpu_profile\n0,a,0,0,mine.csv\n0,b,9,0,cube", "trace")
    Path("data/mine.csv").unlink()
    for name, content in scenario_files(scenario).items():
        Path(name).write_bytes(content)
    stored = load_scenario("scenario.toml", {}, notify=pytest.fail)
    assert own(stored) == [{CPU: "mine"}, {CPU: "cube"}]
    assert stored.cpu_table == (("mine", 1e9, 0.2), ("mine", 2e9, 1))


def test_the_tables_other_numbers_tell_the_decimal_mark():
    scenario, _ = load("x_m;y_m;Max CPU (MHz)\n0,5;0;1.800")
    assert own(scenario) == [{CAP: 1.8e9}]


def test_a_dataframe_has_these_columns():
    frame = pd.DataFrame({"x_m": [0, 5, 9], "y_m": 0, "deadline_ms": [50, None, 200]})
    frame["phone"] = ["Pixel 6", Path("data/mine.csv"), None]
    assert own(load_scenario(frame, {}, notify=print)) == [
        {CPU: "pixel-6", DEADLINE: 0.05},
        {CPU: "mine"},
        {DEADLINE: 0.2},
    ]
