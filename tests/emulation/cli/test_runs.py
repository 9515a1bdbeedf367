"""The commands as a user meets them: output, exit codes and the run folder."""

import csv
import html
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from emulation import load_result
from emulation.cli import app
from emulation.inputs.examples import example_names, is_scheme, standard_names
from emulation.studies.stress import measure

DATA = Path(__file__).parents[2] / "data"
EUA = Path(__file__).parents[4] / "shared/data/eua"
SIM = ("--engine", "sim")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def mucc(*words):
    return CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)


def test_the_table_sets_both_versions_side_by_side():
    done = mucc(
        "run", DATA / "scenarios/twelve.csv", "--gains", DATA / "scenarios/twelve-gains.csv", *SIM
    )
    rows = [line.split() for line in done.stdout.splitlines()]
    assert done.exit_code == 0
    assert ["distributed", "centralized"] in rows
    assert rows[2][:2] == ["Net", "energy"]
    assert ["spent", "on", "tasks", "0.460001", "0.460001"] in rows
    assert "Verdict: valid; the two versions agree" in done.stdout
    assert len(list(Path("runs").glob("run-*/report.html"))) == 1


def test_the_answer_fits_one_screen_and_the_phases_follow_on_request():
    words = "run", *SIM, "--set", "signaling_transmit_w=20", "--crash", 1
    lines = mucc(*words).stdout.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert "net loss of" in lines[4]
    assert sum(line.startswith("Net loss: the distributed") for line in lines) == 1
    longer = mucc(*words, "--phases").stdout.splitlines()
    assert longer[:8] == lines[:8]
    assert ["discovery", "12", "12"] in [line.split() for line in longer[len(lines) :]]


def test_notices_are_counted_beside_the_verdict_and_stay_in_the_report():
    Path("ues.csv").write_text("id,x,y\na,0,0\nb,5,0\n")
    done = mucc("run", "ues.csv", *SIM, "--set", "side_m=5", "--out", "here")
    notices, page = load_result("here").notices, Path("here/report.html").read_text("utf-8")
    assert f"agree; {len(notices)} notices\n" in done.stdout
    assert all(notice in html.unescape(page) for notice in notices)


def test_json_is_all_of_standard_output_and_has_the_promised_fields():
    Path("chatty.py").write_text(
        "from emulation import Shortlist\nprint('loading')\n"
        "def shortlist(view, attempt):\n    print('asked')\n    return Shortlist('demander', [])\n"
    )
    assert json.loads(mucc("run", "--scheme", "chatty.py", *SIM, "--json").stdout)["agree"]
    done = mucc("run", *SIM, "--json", "--out", "here")
    result = json.loads(done.stdout)
    assert result == json.loads(Path("here/result.json").read_text())
    assert result.items() >= {"format": 1, "scheme": "paper", "engine": "sim", "seed": 0}.items()
    assert result.items() >= {"ues": 12, "verdict": "valid", "agree": True, "actors": 0}.items()
    assert result.keys() >= {"crashed", "local_energy_j"}
    for outcome in (result["distributed"], result["centralized"]):
        assert outcome.keys() >= {"energy_j", "true_energy_j", "outages", "roles"}
        assert outcome["offloads"][0].keys() == {
            "demander",
            "provider",
            "bits",
            "power_w",
            "granted_s",
            "sent_bits",
        }
        assert outcome["swaps"].keys() >= {"found", "accepted"}
        assert outcome["wall"].keys() >= {"startup_s", "negotiation_s", "solver_s"}
        signaling = outcome["signaling"]
        assert signaling.keys() >= {"air_bytes", "transmissions", "rounds", "radio_latency_s"}
        assert signaling["phases"]["allocation"].keys() >= {"messages", "bytes", "kinds"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", "absent.csv"], "absent.csv"),
        (["run", "--ues", "0"], "ues"),
        (["run", "--scheme", "irvng"], "Did you mean irving?"),
        (["run", "--scheme", "absent.py"], "no such file"),
        (["run", "--engine", "dask"], "engine"),
        (["run", "--loss", "1"], "loss"),
        (["run", "--crash", "13"], "there are 12 UEs"),
        (["run", "--set", "quota"], "NAME=VALUE"),
        (["run", "--set", "qouta=3"], "quota"),
        (["run", "--set", "out=x"], "not a setting"),
        (["run", "--seed", "1", "--set", "seed=2"], "given twice"),
        (["run", "--set", "sidelink.block_bytes=5"], "header"),
        (["run", "--set", "uplink.slot_s=1e-320"], "uplink.slot_s"),
        (["run", "--ues", "5000"], "range_m"),
        (["run", "--ues", "500", "--scheme", "optimal"], "lower bound"),
        (["run", *SIM, "--address", "127.0.0.1:1"], "sim engine"),
        (
            ["match", DATA / "regressions/roommates_two_people.json", "--swap", "energy"],
            "no energy",
        ),
        (["match", DATA / "regressions/roommates_two_people.json", "--set", "crash=1"], "network"),
        (["stress", "--ues", "10,5000"], "range_m"),
        (["report", "absent"], "result.json"),
        (["example", "swop"], "swap"),
    ],
    ids=str,
)
def test_bad_input_is_refused_before_ray_starts(words, cause, monkeypatch):
    monkeypatch.setattr("emulation.engines.ray.engine.ray_session", None)
    done = mucc(*words)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
    assert list(Path().iterdir()) == []


def test_a_violation_gives_exit_code_1(monkeypatch):
    monkeypatch.setattr("emulation.runs.describe._groups_j", lambda *_: 0.0)
    done = mucc("run", *SIM)
    assert done.exit_code == 1
    assert "invalid: distributed: the energy is" in done.stderr


def test_a_failed_run_keeps_its_log_and_prints_the_command_that_repeats_it():
    first = mucc("run", *SIM, "--set", "crash_bs=true", "--loss", "0.3", "--out", "a b")
    assert first.exit_code == 3
    assert "the BS died" in first.stderr
    command = first.stderr.partition("Repeat this run with: mucc ")[2].splitlines()[0]
    assert mucc(*shlex.split(command), "--out", "again").exit_code == 3
    assert Path("again/messages.csv").read_bytes() == Path("a b/messages.csv").read_bytes()


def test_a_folder_repeats_its_run_without_the_files_it_came_from():
    Path("own.py").write_text("from agents.lean import PASSES, shortlist\n")
    Path("ues.csv").write_bytes((DATA / "scenarios/twelve.csv").read_bytes())
    assert mucc("run", "ues.csv", "--scheme", "own.py", *SIM, "--out", "one").exit_code == 0
    Path("own.py").unlink()
    Path("ues.csv").unlink()
    assert mucc("run", "one/scenario.toml", "--out", "two").exit_code == 0
    assert Path("one/messages.csv").read_bytes() == Path("two/messages.csv").read_bytes()


def test_an_earlier_run_is_replaced_only_by_force():
    mucc("run", *SIM, "--out", "here")
    assert mucc("run", *SIM, "--out", "here", "--seed", 1).exit_code == 2
    assert load_result("here").seed == 0
    assert mucc("run", *SIM, "--out", "here", "--seed", 1, "--force").exit_code == 0
    assert load_result("here").seed == 1


def test_ids_stay_text():
    Path("ues.csv").write_text("id,x_m,y_m,task_bits\n=1+1,0,0,9e5\n[red]二,5,0,1e4\n", "utf-8")
    done = mucc("run", "ues.csv", *SIM, "--out", "here")
    assert "=1+1 -> [red]二" in done.stdout
    with open("here/messages.csv", encoding="utf-8", newline="") as file:
        assert {row["sender"] for row in csv.DictReader(file)} == {"'=1+1", "[red]二", "BS"}


def test_match_prints_the_matching_and_its_folder_repeats_it():
    done = mucc("match", DATA / "regressions/admissions_zero_capacity.json", "--out", "here")
    assert done.stdout.splitlines()[:3] == ["d1 -> unmatched", "d2 -> unmatched", "d3 -> p3"]
    again = json.loads(mucc("match", "here/lists.json", "--json").stdout)
    assert again["matching"] == load_result("here").matching


def test_stress_gives_a_row_for_each_size():
    done = mucc("stress", *SIM, "--ues", "8,4", "--out", "here", "--json")
    steps = json.loads(done.stdout)["steps"]
    assert [(step["ues"], step["verdict"]) for step in steps] == [(4, "valid"), (8, "valid")]
    alone = json.loads(mucc("run", *SIM, "--ues", 8, "--json").stdout)
    assert steps[1]["messages"] == alone["distributed"]["signaling"]["messages"]
    page = Path("here/report.html").read_bytes()
    Path("here/report.html").unlink()
    assert mucc("report", "here").exit_code == 0
    assert Path("here/report.html").read_bytes() == page


@pytest.mark.parametrize(
    "name", [n for n in example_names() if not is_scheme(n) and n not in standard_names()]
)
def test_every_example_runs(name):
    assert mucc("example", name, "--out", "it.toml").exit_code == 0
    assert mucc("example", name, "--out", "it.toml").exit_code == 2
    few_slots = ["--slots", 3] if name == "batteries" else []
    result = json.loads(mucc("run", "it.toml", *SIM, *few_slots, "--json").stdout)
    assert (result["verdict"], result["agree"]) == ("valid", True)
    assert result["distributed"]["swaps"]["accepted"] == (name == "swap")


@pytest.mark.skipif(not EUA.is_dir(), reason="the EUA data set is not beside this checkout")
@pytest.mark.parametrize(
    ("file", "scheme", "ues"),
    [("site-optus-melbCBD.csv", "paper", 125), ("users-melbcbd-generated.csv", "lean", 816)],
)
def test_real_positions_run_from_the_file_as_it_is(file, scheme, ues):
    done = mucc("run", EUA / file, "--range-m", 250, "--scheme", scheme, *SIM, "--json")
    result = json.loads(done.stdout)
    assert (result["ues"], result["verdict"], result["agree"]) == (ues, "valid", True)


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [(["--help"], {"ray", "cvxpy", "matplotlib"}), (["run", *SIM], {"ray"})],
    ids=["help", "sim"],
)
def test_heavy_imports_wait_until_they_are_needed(words, unwanted):
    command = [sys.executable, "-X", "importtime", "-c", "from emulation.cli import main; main()"]
    done = subprocess.run([*command, *words], capture_output=True, text=True, check=True)
    imported = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()
    }
    assert "typer" in imported
    assert imported & unwanted == set()


def test_an_interrupted_stress_test_keeps_both_its_sizes_and_the_earlier_test(monkeypatch):
    mucc("stress", *SIM, "--ues", "3,4", "--out", "here")
    whole = Path("here/stress.json").read_bytes()

    def interrupted(scenario, *rest):
        if scenario.size == 4:
            raise KeyboardInterrupt
        return measure(scenario, *rest)

    monkeypatch.setattr("emulation.studies.stress.measure", interrupted)
    assert mucc("stress", *SIM, "--ues", "3,4", "--out", "here", "--force").exit_code == 3
    assert Path("here/stress.json").read_bytes() == whole
    (part,) = (json.loads(path.read_text()) for path in Path("runs").glob("*/stress.json"))
    assert (part["verdict"], len(part["steps"])) == ("incomplete", 1)


def test_an_unforeseen_error_is_not_taken_for_a_violation(monkeypatch):
    monkeypatch.setattr("emulation.runs.launch.run_network", None)
    done = mucc("run", *SIM)
    assert done.exit_code == 3
    assert "TypeError" in done.stderr


def test_stress_refuses_a_mistyped_parameter_and_names_an_idle_setting(tmp_path):
    words = ["stress", "--engine", "sim", "--ues", "4", "--scheme", "mesh", "--out", tmp_path / "s"]
    typo, idle = (
        CliRunner().invoke(app, [*map(str, words), "--set", each])
        for each in ("param.turn_share=0.2", "quota=4")
    )
    assert (typo.exit_code, idle.exit_code) == (2, 0)
    assert "quota has no effect" in idle.output
    assert "quota = 4" in (tmp_path / "s/report.html").read_text()
