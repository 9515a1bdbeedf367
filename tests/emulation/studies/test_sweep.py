import csv
import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import emulation
from emulation import InputError, RunError, sweep
from emulation.cli import app
from emulation.report.studies import sweep_page
from emulation.report.studies.pages import write_study_report
from emulation.studies import plan
from tests.support.runs import huddle
from tests.support.schemes import written

SCHEME = """
def shortlist(view, attempt):
    from agents.lean import shortlist
    print("chatter")
    return shortlist(view, attempt)
"""
SMALL = {"ues": [4, 6], "scheme": ["irving", "random"], "seeds": 2, "jobs": 1}


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(sweep_page, "_PLOTS", {})


def stop_after(runs):
    def progress(task, done, total):
        if done == runs:
            raise KeyboardInterrupt

    return progress


def test_a_row_is_the_run_of_that_point():
    rows = sweep(ues=8, scheme=["paper", "local"], vary={"csi_error_db": [0, 6]}, seeds=2, seed=5,
                 quota=3, jobs=1).rows  # fmt: skip
    assert [(r["csi_error_db"], r["seed"]) for r in rows[::2]] == [(0, 5), (0, 6), (6, 5), (6, 6)]
    run = emulation.run(engine="sim", ues=8, csi_error_db=6, seed=6, quota=3)
    paper, local = rows[-2:]
    assert paper["energy_j"] == run.distributed.energy_j
    assert paper["true_energy_j"] == run.distributed.true_energy_j
    for version, outcome in run.outcomes.items():
        net_j = outcome.true_energy_j + outcome.signaling.energy_j
        assert paper[f"{version}_net_energy_j"] == net_j
    assert paper["lower_bound_j"] == run.lower_bound_j
    assert paper["distributed_messages"] == run.distributed.signaling.messages
    assert paper["centralized_air_bytes"] == run.centralized.signaling.air_bytes
    assert paper["local_energy_j"] == local["local_energy_j"] == pytest.approx(local["energy_j"])
    assert local["distributed_messages"] is None


def test_past_its_reach_optimal_is_the_bound_for_the_survivors():
    bound, lean = sweep(ues=101, scheme=["optimal", "lean"], crash=2, seeds=1, jobs=1).rows
    assert (bound["energy_is"], lean["energy_is"]) == ("lower bound", "achieved")
    assert bound["energy_j"] == lean["lower_bound_j"] < lean["energy_j"]
    assert bound["centralized_messages"] is bound["true_energy_j"] is None


def test_over_many_slots_energy_is_the_mean_and_lifetime_is_not_censored():
    result = sweep(ues=4, slots=3, vary={"battery_j": [0.01, 1000]}, seeds=2, jobs=1)
    history = emulation.run(engine="sim", ues=4, slots=3, battery_j=1000, seed=1).slots.history
    assert result.rows[-1]["energy_j"] == pytest.approx(sum(s.energy_j for s in history) / 3)
    assert [r["battery_j"] for r in result.summary if r["figure"] == "lifetime_slots"] == [0.01]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"ues": [4, 0]}, "ues must be at least 1"),
        ({"ues": [8, 2], "crash": 3}, "crash is 3"),
        ({"ues": [4, "4"]}, "twice"),
        ({"ues": []}, "at least one"),
        ({"ues": [4, 5000]}, "beacons"),
        ({"scheme": ["irving", "irvng"]}, "Did you mean irving"),
        ({"vary": {"qota": [1]}}, "did you mean quota"),
        ({"vary": {"seed": [1]}}, "seed is not varied"),
        ({"vary": {"quota": [1]}, "quota": 2}, "both set and varied"),
        ({"vary": {"column.x_m": ["a", "b"]}}, "cannot be varied"),
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": 10**9}, "past the limit"),
        ({"seed": 2**63 - 1, "seeds": 2}, "seed must be below"),
        ({"jobs": 0}, "jobs must be"),
        ({"ues": 101, "scheme": "optimal", "slots": 2}, "one slot only"),
    ],
)
def test_a_bad_point_is_refused_before_any_run(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.delattr(plan, "run_scenario")
    with pytest.raises(InputError, match=cause):
        sweep(**{"jobs": 1} | arguments, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_it_goes_on_where_it_was_and_ends_with_the_same_table(tmp_path, no_plots):
    whole, stopped = tmp_path / "whole", tmp_path / "stopped"
    expected = sweep(**SMALL, out=whole)
    with pytest.raises(KeyboardInterrupt):
        sweep(**SMALL, out=stopped, progress=stop_after(5), notify=print)
    assert "3 not run yet" in write_study_report(stopped).read_text()
    table = stopped / "runs.csv"
    table.write_bytes(table.read_bytes()[:-1])  # only the line end is missing

    counts = []
    resumed = sweep(**SMALL, out=stopped, notify=print, progress=lambda *p: counts.append(p[1]))
    assert counts[:5] == [4, 5, 6, 7, 8]
    assert resumed == expected
    assert {p.name: p.read_bytes() for p in stopped.iterdir()} == {
        p.name: p.read_bytes() for p in whole.iterdir()
    }


def test_a_different_sweep_needs_force_and_spares_the_users_files(tmp_path, no_plots):
    out = tmp_path / "out"
    sweep(**SMALL, out=out)
    (out / "notes.txt").write_text("mine")
    for change in ({"seeds": 3}, {"side_m": 50}):
        with pytest.raises(InputError, match="different study"):
            sweep(**SMALL | change, out=out)
    assert len(sweep(**SMALL | {"seeds": 1}, out=out, force=True).rows) == 4
    assert (out / "notes.txt").read_text() == "mine"
    with pytest.raises(InputError, match="did not write"):
        sweep(**SMALL, out=tmp_path, force=True)


def test_a_folder_in_use_is_refused(tmp_path, no_plots):
    def intrude(task, done, total):
        with pytest.raises(InputError, match="in use"):
            sweep(**SMALL, out=tmp_path / "out", force=True)

    sweep(ues=4, seeds=1, out=tmp_path / "out", progress=intrude)


def test_an_edited_scheme_is_never_mixed_into_the_table(tmp_path, no_plots):
    scheme = tmp_path / "mine.py"
    scheme.write_text(SCHEME)
    arguments = {"ues": 4, "scheme": scheme, "jobs": 1, "out": tmp_path / "out", "notify": print}
    with pytest.raises(RunError, match="was changed"):
        sweep(**arguments, progress=lambda _, done, __: done and scheme.write_text(SCHEME + "#"))
    with pytest.raises(InputError, match="scheme's code"):
        sweep(**arguments)


def test_the_command_writes_the_folder_and_only_json(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sweep_page, "_PLOTS", {"energy": sweep_page._PLOTS["energy"]})
    (tmp_path / "=$_^$.py").write_text(SCHEME)
    line = (
        "sweep --ues 4 --scheme =$_^$.py --vary range_m=none,50 --seeds 2 --jobs 1 --json --out o"
    )
    done = CliRunner().invoke(app, line.split())
    assert done.exit_code == 0, done.output
    assert [row["range_m"] for row in json.loads(done.stdout)["rows"]] == [None, None, 50, 50]
    out = tmp_path / "o"
    with (out / "runs.csv").open() as file:
        assert {row["scheme"] for row in csv.DictReader(file)} == {"'=$_^$.py"}
    assert json.loads((out / "study.json").read_text()).items() >= {
        ("format", 1),
        ("kind", "sweep"),
    }
    assert (out / "energy.pdf").read_bytes().startswith(b"%PDF")

    page = (out / "report.html").read_text()
    (out / "energy.png").unlink()
    assert write_study_report(out).read_text() == page


def test_runs_that_cannot_finish_set_the_exit_code_and_enter_no_mean(tmp_path, no_plots):
    line = f"sweep --ues 4 --vary crash_bs=false,true --seeds 1 --jobs 1 --json --out {tmp_path}/o"
    done = CliRunner().invoke(app, line.split())
    assert done.exit_code == 3
    assert {row["crash_bs"] for row in json.loads(done.stdout)["summary"]} == {False}
    assert "1 of 2 runs are left out of the means" in (tmp_path / "o/report.html").read_text()


def test_help_loads_nothing_heavy():
    code = "import sys, emulation.cli; print({'ray', 'cvxpy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_sweep_does_not_go_on_with_another_data_file(tmp_path, no_plots):
    scheme, data = tmp_path / "own.py", tmp_path / "weights.txt"
    scheme.write_text(f"WEIGHTS = 'weights.txt'{SCHEME}")
    data.write_text("1")
    settings = {"ues": 4, "scheme": scheme, "seeds": 1, "jobs": 1, "out": tmp_path / "out"}
    done = sweep(**settings, progress=lambda *_: data.write_text("2"), notify=print)
    assert "weights.txt changed while the sweep ran" in done.notices[0]
    with pytest.raises(InputError, match="code or data differs"):
        sweep(**settings)


@pytest.mark.parametrize("slots", [1, 2])
def test_each_version_has_its_own_energy(tmp_path, slots):
    body = """
    class Best(Agent):
        part = 1
        def on_start(self):
            if self.me == 1:
                plan = self.solve([0])
                self.serve([0], [plan.bits[0] * self.part], plan.power_w)
            self.finish()
    class Rough(Best):
        part = 0.25
    """
    path = written(tmp_path, body, "Scheme(Rough, centralized=(Best, Station))")
    network = huddle(9e5, 1e5, link="ideal", slots=slots, keep_tasks=slots > 1)
    done = sweep(network, scheme=["local", path], seeds=1, jobs=1, notify=print)
    saved_j = {r["version"]: -r["mean"] for r in done.differences if r["figure"] == "energy_j"}
    joules = 1e-28 * 500**3 / 0.2**2  # for a cubed bit
    for version, moved in ("distributed", 1e5), ("centralized", 4e5):
        after = (9e5 - moved) ** 3 + (1e5 + moved) ** 3
        assert saved_j[version] == pytest.approx(joules * (9e5**3 + 1e5**3 - after), rel=1e-4)


def test_the_warnings_of_runs_are_kept(tmp_path, no_plots):
    low = {"battery_j": 0.01, "battery_min_j": 0.001}
    (row,) = sweep(ues=6, scheme="lean", seeds=1, jobs=1, out=tmp_path / "out", **low).rows
    assert "more than their battery holds" in row["warning"]
    assert "1 of the 1 valid runs have a warning" in (tmp_path / "out/report.html").read_text()


def test_runs_of_unequal_length_stand_beside_their_own_baseline(tmp_path, no_plots):
    settings = {"ues": 8, "slots": 12, "battery_j": 1.5, "battery_min_j": 0.2, "seeds": 3}
    done = sweep(scheme=["local", "lean"], jobs=1, out=tmp_path / "out", notify=print, **settings)
    page = (tmp_path / "out/report.html").read_text()
    assert len({row["slots_played"] for row in done.rows}) > 1
    assert "Alone (J a slot)" in page and "Lifetimes leave signaling out" in page
    assert "Against local" not in page  # some batteries outlasted the run
