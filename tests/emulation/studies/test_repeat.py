import json
import shutil
import tomllib

import pytest
from typer.testing import CliRunner

from emulation import InputError, __version__, run, sweep
from emulation.cli import app
from emulation.report.studies import sweep_page

SCHEME = "from agents.lean import shortlist\n"
QUIET = {"jobs": 1, "notify": print}


@pytest.fixture(autouse=True)
def given(tmp_path, monkeypatch):
    """The working folder, with the user's files."""
    monkeypatch.setattr(sweep_page, "_PLOTS", {})
    folder = tmp_path / "given"
    folder.mkdir()
    monkeypatch.chdir(folder)
    for name, bits in ("a", 9e5), ("b", 6e5):
        (folder / f"{name}.csv").write_text(f"id,x_m,y_m,task_bits\np,0,0,{bits}\nq,9,0,1e5\n")
    for name, end_s in ("short", 0.4), ("long", 1.0):
        rows = f"0,p,0,0\n0,q,5,0\n{end_s},p,1,0\n{end_s},q,6,0\n"
        (folder / f"{name}.csv").write_text("time_s,id,x_m,y_m\n" + rows)
    for name, power_mw in ("cpu.csv", 900), ("other/cpu.csv", 700):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(f"Freq (MHz),Power (mW)\n1000,200\n3000,{power_mw}\n")
    (folder / "rssi.csv").write_text("from,to,rssi_dbm\np,q,-50\nq,p,-52\n")
    (folder / "lone.py").write_text(SCHEME)
    (folder / "split.py").write_text(f"from passes import PASSES\n{SCHEME}")
    (folder / "passes.py").write_text("PASSES = 2\n")
    return folder


@pytest.mark.parametrize(
    "study",
    [
        {"ues": [4, 5], "vary": {"range_m": [None, 60], "fading": [True, False]}, "seed": 7},
        {"ues": 5, "scheme": ["split.py", "irving", "lone.py"]},
        {"vary": {"quota": [1, 2], "table": ["a.csv", "b.csv"]}},
        {"gains": "rssi.csv", "vary": {"tx_power_dbm": [0, 20]}},
        {"vary": {"trace": ["short.csv", "long.csv"]}},
        {"trace": "long.csv", "vary": {"slot_s": [0.5, 0.2]}},
        {"trace": "long.csv", "slots": 4, "vary": {"slot_s": [0.5, 0.2]}},
        {"ues": 4, "vary": {"cpu_profile": ["cube", "Pixel 6", "cpu.csv", "other/cpu.csv"]}},
    ],
    ids=["grid", "schemes", "tables", "powers", "traces", "slot lengths", "a cut trace", "CPUs"],
)
def test_a_moved_folder_alone_repeats_the_sweep_and_so_does_its_repeat(
    study, given, tmp_path, monkeypatch
):
    first = sweep(**{"scheme": "lean"} | study, seeds=2, out="out", **QUIET)
    moved = (given / "out").rename(tmp_path / "moved")
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(given)
    again = sweep(moved, out="again", **QUIET)
    assert (again.verdict, again.axes) == ("valid", first.axes)
    assert (tmp_path / "again/runs.csv").read_bytes() == (moved / "runs.csv").read_bytes()
    assert not [notice for notice in again.notices if "moved" in notice]
    assert sweep("again", **QUIET).rows == first.rows


def test_the_command_repeats_a_folder_and_says_that_its_scenario_is_not_all():
    first = sweep(ues=[4, 5], scheme="lean", seeds=2, seed=3, out="old", **QUIET)
    whole = CliRunner().invoke(app, "sweep old --out new --jobs 1 --json")
    assert json.loads(whole.stdout)["rows"] == first.rows
    assert "note:" not in whole.stderr

    part = CliRunner().invoke(app, "sweep old/scenario.toml --out part --jobs 1 --json")
    assert len(json.loads(part.stdout)["rows"]) == 10
    assert "mucc sweep old --out NEW" in part.stderr
    assert "only the first point" in json.loads(part.stdout)["notices"][0]


def test_each_frame_rate_reads_the_renamed_trace_anew_and_repeats(given):
    (given / "f.csv").write_text("frame,id,Across,y_m\n0,p,0,0\n0,q,9,0\n8,p,1,0\n8,q,9,0\n")
    line = "sweep --trace f.csv --column x_m=Across --vary frames_per_s=20,10 --scheme local"
    done = CliRunner().invoke(app, f"{line} --seeds 1 --jobs 1 --json --out old")
    rows = json.loads(done.stdout)["rows"]
    assert [row["slots_played"] for row in rows] == [3, 5]  # 0.4 s and 0.8 s, in slots of 0.2 s
    (given / "f.csv").unlink()
    assert sweep("old", **QUIET).rows == rows


def test_runs_that_come_out_differently_are_counted(given):
    sweep(ues=6, scheme="lean", vary={"side_m": [50, 100]}, seeds=2, out="old", **QUIET)
    scenario = given / "old/scenario.toml"
    scenario.write_text(scenario.read_text().replace("cycles_per_bit = 500", "cycles_per_bit = 9"))
    (notice,) = sweep("old", **QUIET).notices
    assert notice.startswith(f"4 of the 4 runs that mucc {__version__} stored in old come out")
    assert "differently now, in energy_j" in notice


def test_a_scheme_that_opens_a_file_is_repeated_from_where_the_notice_says(given, monkeypatch):
    (given / "reads.py").write_text(f"PASSES = int(open('count.txt').read())\n{SCHEME}")
    (given / "count.txt").write_text("2")
    first = sweep(ues=5, scheme="reads.py", seeds=1, out="old", **QUIET)
    (given / "count.txt").write_text("1")
    assert sweep("old", **QUIET).notices[0].endswith("repeat the sweep from old/schemes/reads")
    monkeypatch.chdir("old/schemes/reads")
    assert sweep(given / "old", **QUIET) == first


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"seeds": 10}, "leave out seeds"),
        ({"ues": 5}, "leave out ues"),
        ({"link": "wifi"}, "leave out link"),
        ({"out": "old", "force": True}, "name another folder"),
    ],
)
def test_a_repeat_changes_nothing(arguments, cause):
    sweep(ues=4, scheme="local", seeds=1, out="old", **QUIET)
    with pytest.raises(InputError, match=cause):
        sweep("old", **arguments)


def test_the_folder_of_a_run_is_no_sweep():
    run(ues=2, engine="sim", out="one")
    with pytest.raises(InputError, match=r"not the folder of a sweep.*give one/scenario\.toml"):
        sweep("one")


def test_a_sweep_does_not_go_on_under_another_version(given):
    arguments = {"ues": 4, "scheme": "local", "seeds": 1, "out": "old"}
    sweep(**arguments, **QUIET)
    study = given / "old/study.json"
    study.write_text(study.read_text().replace(__version__, "0.3.0"))
    with pytest.raises(InputError, match=r"made by mucc 0\.3\.0.*mucc sweep old --out NEW"):
        sweep(**arguments, **QUIET)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ([""], "write it as --vary table=a.csv,b.csv"),
        (["a.csv", "three.csv"], "table=three.csv the network has 3 UEs, but with table=a.csv"),
    ],
)
def test_tables_that_cannot_be_varied_are_named(given, tables, cause):
    (given / "three.csv").write_text((given / "a.csv").read_text() + "r,0,9,2e5\n")
    with pytest.raises(InputError, match=cause):
        sweep(vary={"table": tables}, **QUIET)


def test_each_varied_cpu_is_stored_and_a_changed_file_is_another_study(given):
    study = {"ues": 4, "scheme": "lean", "seeds": 1, "out": "out", **QUIET}
    vary = {"cpu_profile": ["cpu.csv", given / "other" / "cpu.csv", "cube"]}
    first = sweep(vary=vary, **study)
    stored = [
        tomllib.loads((given / "out" / folder / "scenario.toml").read_text()).get("cpu_table")
        for folder in ("", "inputs/2", "inputs/3")
    ]
    assert stored == [
        [["cpu", 1e9, 0.2], ["cpu", 3e9, 0.9]],
        [["cpu", 1e9, 0.2], ["cpu", 3e9, 0.7]],
        None,
    ]
    assert sweep(vary=vary, **study).rows == first.rows
    (given / "cpu.csv").write_text("frequency_hz,power_w\n1e9,0.2\n3e9,1\n")
    with pytest.raises(InputError, match="an input file"):
        sweep(vary=vary, **study)


def test_a_deadline_past_a_varied_slot_names_its_row_before_any_run(given):
    (given / "due.csv").write_text("x_m,y_m,deadline_ms\n0,0,50\n9,0,150\n")
    with pytest.raises(InputError, match=r"due.csv, line 3: .* 0.15, .*slot_s is 0.1\)"):
        sweep("due.csv", vary={"slot_s": [0.2, 0.1]}, out="out", **QUIET)
    assert not (given / "out").exists()
