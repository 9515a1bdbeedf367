"""A user's files: no state is shared through them, and their faults are told by their own lines."""

import pickle
import shutil
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from emulation import RunError, run, sweep
from emulation.cli import app
from emulation.runs.schemes import SchemeFile
from tests.support.runs import DATA
from tests.support.schemes import with_companions


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "settings", "energy_j"),
    [("shared_state", {"ues": 10, "seed": 2}, 0.645164), ("writes_to_view", {"ues": 20}, 1.49884)],
)
def test_nothing_travels_but_in_messages(name, settings, energy_j):
    result = run(scheme=DATA / f"schemes/{name}.py", engine="sim", **settings)
    assert result.verdict == "valid"
    assert result.distributed.energy_j == pytest.approx(energy_j, rel=2e-6)


def test_files_beside_a_scheme_are_each_ues_own_and_are_stored_with_the_run(tmp_path):
    path = with_companions(tmp_path)
    first = run(scheme=path, engine="sim", out="out")
    assert (first.verdict, bool(first.distributed.offloads)) == ("valid", True)
    assert not {"helper", "tools"} & sys.modules.keys()
    assert not [name for name in sys.modules if name.startswith("_mucc")]
    shutil.rmtree("tools")
    Path("helper.py").unlink()
    assert run("out/scenario.toml").distributed.offloads == first.distributed.offloads
    assert Path("out/scheme/limit.txt").exists()


def test_a_machine_without_the_files_gets_them(tmp_path):
    files = pickle.loads(pickle.dumps(SchemeFile.read(Path(with_companions(tmp_path)))))
    shutil.rmtree("tools")
    Path("limit.txt").unlink()
    with files.at_home():
        assert files.run()["limit"]() == 3
    assert (Path.cwd(), files.root.exists()) == (tmp_path, False)


def test_a_sweep_notices_a_change_in_a_file_beside_the_scheme(tmp_path):
    def edit(_task, done, _total):
        if done:
            Path("tools/weights.py").write_text("FACTOR = 3\n")

    with pytest.raises(RunError, match="was changed"):
        sweep(scheme=with_companions(tmp_path), seeds=3, jobs=1, progress=edit)


def test_a_file_beside_a_scheme_hides_no_installed_module(tmp_path):
    for name in ("numpy", "agents", "random"):
        Path(f"{name}.py").write_text("raise AssertionError")
    Path("own.py").write_text("import numpy, random\nfrom agents.lean import PASSES, shortlist")
    assert run(scheme="own.py", engine="sim").verdict == "valid"


@pytest.mark.parametrize(
    ("text", "code", "said"),
    [
        ("import sys\ndef shortlist(view, attempt):\n    sys.exit(0)", 3, "own.py:3"),
        ("import sys\nsys.exit(0)", 3, "own.py:2"),
        ("def shortlist(view, attempt):\n    view.best_first([1], 'x')", 3, "own.py:2)"),
        ("from agents.lean import shortlist\npasses = 3", 0, "passes is not read"),
        ("def shortlist(:", 2, "SyntaxError"),
    ],
)
def test_a_slip_is_told_by_the_users_own_line(text, code, said):
    Path("own.py").write_text(text)
    done = CliRunner().invoke(app, "run --scheme own.py --engine sim")
    assert (done.exit_code, said in done.stderr) == (code, True), done.stderr
