import json
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import emulation
from emulation.cli import app

PYPROJECT = Path(__file__).parents[2] / "pyproject.toml"
VERSION = tomllib.loads(PYPROJECT.read_text())["project"]["version"]
LISTS = '{"kind": "roommates", "preferences": {"a": ["b"], "b": ["a"]}}'


def test_python_and_the_command_give_the_version_of_the_project():
    assert emulation.__version__ == VERSION
    done = CliRunner().invoke(app, "--version")
    assert (done.exit_code, done.stdout) == (0, f"mucc {VERSION}\n")


@pytest.mark.parametrize(
    ("command", "file", "field"),
    [
        ("run --ues 2 --engine sim", "result.json", "mucc_version"),
        ("match lists.json", "result.json", "mucc_version"),
        ("stress --ues 2 --engine sim", "stress.json", "mucc_version"),
        ("sweep --ues 2 --scheme local --seeds 1 --jobs 1", "study.json", "mucc"),
    ],
)
def test_every_result_and_folder_has_the_version(command, file, field, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lists.json").write_text(LISTS)
    done = CliRunner().invoke(app, f"{command} --json --out out")
    assert json.loads(done.stdout)["mucc_version"] == VERSION
    assert json.loads(Path("out", file).read_text())[field] == VERSION


def test_dir_lists_the_api():
    assert [name for name in dir(emulation) if name[0] != "_"] == sorted(emulation.__all__)
    assert "__version__" in dir(emulation)
