"""Folders that released versions wrote, less their pictures. They are never regenerated."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from emulation import load_result, match, run, sweep
from emulation.report.page import write_report
from emulation.studies.study_folder import load_study, load_tables

FOLDERS = sorted((Path(__file__).parent / "data/stored").glob("format-*/*"))
RESULTS = [folder for folder in FOLDERS if (folder / "result.json").exists()]
SWEEPS = [folder for folder in FOLDERS if (folder / "study.json").exists()]
#: Signaling on the other links has been corrected since these folders were stored.
PLAIN_LINKS = ("nr-sidelink", "wifi-direct", "ideal")


def named(folder):
    return f"{folder.parent.name}/{folder.name}"


def on_plain_link(folder):
    return tomllib.loads((folder / "scenario.toml").read_text())["link"] in PLAIN_LINKS


def figures(stored, path=""):
    """All that was stored, by its path, but for the time on the host."""
    if not isinstance(stored, dict | list):
        return {path: stored}
    found = {}
    for name, value in stored.items() if isinstance(stored, dict) else enumerate(stored):
        if name != "wall":
            found |= figures(value, f"{path}/{name}")
    return found


def nearly(values):
    """Solvers differ in their last digits between machines. Counts and text must be exact."""
    return {
        name: pytest.approx(value, rel=1e-4, abs=1e-9) if isinstance(value, float) else value
        for name, value in values.items()
    }


def holds(now, stored):
    """Whether all that was stored is still there. Later releases may add fields."""
    if isinstance(stored, dict):
        return all(name in now and holds(now[name], value) for name, value in stored.items())
    if isinstance(stored, list):
        return len(now) == len(stored) and all(map(holds, now, stored))
    return now == stored


@pytest.mark.parametrize("folder", FOLDERS, ids=named)
def test_its_report_is_rebuilt(folder, tmp_path):
    page = write_report(Path(shutil.copytree(folder, tmp_path / "copy")))
    verdicts = re.findall(r"<b>. (\w+)</b>|<h1>Stress test: (\w+)", page.read_text("utf-8"))
    assert ["".join(groups).lower() for groups in verdicts] == ["valid"]


@pytest.mark.parametrize("folder", RESULTS, ids=named)
def test_its_result_opens_whole(folder):
    stored = json.loads((folder / "result.json").read_text())
    del stored["format"]
    assert holds(json.loads(load_result(folder).to_json()), stored)
    assert load_result(folder).mucc_version == stored.get("mucc_version")


@pytest.mark.parametrize("folder", RESULTS, ids=named)
def test_its_input_gives_the_same_answer(folder):
    stored = load_result(folder)
    if (folder / "lists.json").exists():
        field = "pairs" if stored.kind == "roommates" else "matching"
        assert getattr(match(folder / "lists.json"), field) == getattr(stored, field)
    else:
        again = run(folder / "scenario.toml").distributed
        assert again.roles == stored.distributed.roles
        assert again.energy_j == pytest.approx(stored.distributed.energy_j)


@pytest.mark.parametrize("folder", [*filter(on_plain_link, RESULTS)], ids=named)
def test_on_a_plain_link_every_figure_repeats(folder):
    stored = json.loads((folder / "result.json").read_text())
    if (folder / "lists.json").exists():
        settings = tomllib.loads((folder / "scenario.toml").read_text())
        again = match(folder / "lists.json", **{n: settings[n] for n in ("link", "swap", "seed")})
    else:
        again = run(folder / "scenario.toml")
        del stored["scheme"]  # a user's is named by its path
    was, now = figures(stored), figures(json.loads(again.to_json()))
    assert {path: now[path] for path in was} == nearly(was)


@pytest.mark.parametrize("folder", SWEEPS, ids=named)
def test_its_sweep_repeats_whole(folder, monkeypatch):
    monkeypatch.chdir(folder)  # for b.csv, a varied table that its release did not store
    stored = list(load_tables(folder, load_study(folder))["runs"].values())
    again = sweep(folder, jobs=1, notify=print)
    assert again.verdict == "valid"
    for was, now in zip(stored, again.rows, strict=True):
        columns = [*again.axes, "energy_j", "local_energy_j", "slots_played"]
        if on_plain_link(folder):
            columns = [name for name, value in was.items() if value is not None]
        expected = {name: was[name] for name in columns}
        assert {name: now[name] for name in columns} == nearly(expected)


@pytest.mark.parametrize("release", ["e9dd0bf", "b3f9358"])
def test_a_copy_of_a_released_lean_still_runs_as_a_shortlist(release):
    """Those releases' manuals gave that file as the example to follow."""
    copy = Path(__file__).parent / "data" / "schemes" / f"lean_{release}.py"
    own, built_in = (run(ues=40, scheme=each, engine="sim") for each in (str(copy), "lean"))
    assert own.verdict == "valid"
    assert own.distributed.energy_j == pytest.approx(built_in.distributed.energy_j, rel=0.01)
