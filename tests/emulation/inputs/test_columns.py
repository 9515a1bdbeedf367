"""Columns under other names, and time as a count of frames."""

import json
import re
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

from emulation import InputError, run
from emulation.cli import app
from emulation.inputs.scenarios import load_scenario
from tests.support.traces import TRACES, places, rows

FEET = {"time_ms": "Global_Time", "x_ft": "Local_X", "y_ft": "Local_Y"}


@pytest.mark.parametrize(
    ("name", "column"), [("tracked_at", {"time": "tracked_at"}), ("highway_feet", FEET)]
)
def test_the_refusal_names_the_option_which_gives_the_twin(traced, name, column):
    with pytest.raises(InputError, match=r"line 1: missing column time.* --column NAME=HEADING"):
        traced(TRACES / f"{name}.csv")
    twin = traced(TRACES / f"{name}.twin.csv")
    assert rows(traced(TRACES / f"{name}.csv", column=column)) == rows(twin)


def test_the_command_takes_it_many_times_and_its_run_repeats(tmp_path):
    options = [f"--column={name}={heading}" for name, heading in FEET.items()]
    command = ["run", "--trace", str(TRACES / "highway_feet.csv"), "--engine", "sim", "--json"]
    done = CliRunner().invoke(app, [*command, *options, "--out", str(tmp_path / "run")])
    assert done.exit_code == 0, done.output
    first = json.loads(done.stdout)
    assert (first["devices"]["7"]["x_m"], first["devices"]["7"]["y_m"]) == (1.8288, 32.9184)
    again = json.loads(run(tmp_path / "run/scenario.toml").to_json())
    assert again["slots"] == first["slots"]


def test_a_scenario_file_names_columns(traced, tmp_path):
    shutil.copy(TRACES / "highway_feet.csv", tmp_path / "cars.csv")
    (tmp_path / "s.toml").write_text(
        'trace = "cars.csv"\nframes_per_s = 10\n[column]\nx_ft = "Local_X"\n"Y (ft)" = "local y"\n'
    )
    scenario = load_scenario(tmp_path / "s.toml", {}, notify=print)
    assert rows(scenario) == rows(traced(TRACES / "highway_feet.twin.csv"))


def test_each_name_finds_its_table_and_wins_over_a_rival():
    table = pd.DataFrame({"who": ["a", "b"], "task_bits": [1e5, 1e5], "Last": [0.9, 0.2]})
    gains = pd.DataFrame({"who": ["a"], "whom": ["b"], "L": [40]})
    column = ["id=who", "task_mbit=Last", "to=whom", "path_loss_db=L"]
    settings = {"gains": gains.rename(columns={"who": "from"}), "column": column}
    scenario = load_scenario(table, settings, notify=print)
    assert [(ue.id, ue.task_bits) for ue in scenario.ue] == [("a", 9e5), ("b", 2e5)]
    assert scenario.gain == (("a", "b", 1e-4),)


def test_two_columns_may_trade_names(traced):
    trace = "time_s,id,x_m,y_m\n0,a,1,2"
    assert places(traced(trace, column=["x_m=y_m", "y_m=x_m"])) == [{"a": (2, 1)}]


def test_a_date_and_a_time_of_day_may_both_be_named(traced):
    trace = "Tag,Uhr,id,x_m,y_m\n31.03.2024,23:59:59,a,0,0\n01.04.2024,00:00:01,a,2,0"
    assert traced(trace, column={"date": "Tag", "time": "Uhr"}).trace.times_s.tolist() == [0, 2]


def test_an_ignored_column_does_not_hide_one_of_the_stored_trace(tmp_path):
    (tmp_path / "t.csv").write_text("time_s,id,x_m,y_m,task_bits,task_kbit\n0,a,0,0,1,900")
    quiet = {"engine": "sim", "notify": lambda _: None}
    run(trace=tmp_path / "t.csv", ignore_columns="task_bits", out=tmp_path / "run", **quiet)
    assert run(tmp_path / "run/scenario.toml", **quiet).devices["a"].task_bits == 900_000


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("task_kbit=Lod", "no table or trace has a column 'Lod'"),
        ("gain=Load", "has a column 'Load' that can be read as gain"),
        ("Load=task_kbit", "no column named 'Load'.* its name comes first"),
        ("task_bitz=Load", "did you mean task_bits"),
        ("task=Load", "'Load' looks like task_bits, but its unit is in doubt"),
        ("task_kbit", "write it as NAME=HEADING"),
        ("task_kbit=", "needs a heading"),
        (["quota=Load", "quota=x_m"], "quota is given twice"),
        (["quota=Load", "z_m=Load"], "'Load' is given two names"),
    ],
)
def test_a_slip_in_the_option_is_refused(traced, column, message):
    with pytest.raises(InputError, match=message):
        traced("time_s,id,x_m,y_m,Load\n0,a,0,0,9", column=column)


def test_the_advice_for_frames_works(traced):
    with pytest.raises(InputError) as refusal:
        traced(TRACES / "drone_frames.csv")
    [(name, value)] = re.findall(r"--set (\w+)=(\w+)", str(refusal.value))
    assert (name, value) == ("frames_per_s", "25")
    assert places(traced(TRACES / "drone_frames.csv", **{name: value})) == [
        {"1": (100, 20), "2": (104, 23)},
        {"1": (106, 20), "2": (109, 23)},
        {"1": (112, 20), "2": (114, 23)},
    ]


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [("Frame No", "30", "90"), ("t", "30", "90"), ("time,tick", "7,30", "8,90")],
)
def test_frames_under_other_headings(traced, headings, first, second):
    scenario = traced(f"{headings},id,x_m,y_m\n{first},a,0,0\n{second},a,5,0", frames_per_s=30)
    assert scenario.trace.times_s.tolist() == [0, 2]


@pytest.mark.parametrize("times", [("time_s", 0, 2), ("time", "8:00:00", "8:00:02")])
def test_a_time_with_a_unit_is_no_count_of_frames(traced, times):
    scenario = traced("{},id,x_m,y_m\n{},a,0,0\n{},a,5,0".format(*times), frames_per_s=30)
    assert scenario.trace.times_s.tolist() == [0, 2]
    assert "frames_per_s has no effect" in traced.notices
