import re
from pathlib import Path

import pytest

from emulation.errors import InputError
from emulation.inputs.examples import example_names, example_text, is_scheme
from emulation.inputs.scenarios import load_scenario
from emulation.scenario.network import build_network
from emulation.scenario.settings import Scenario

ROOT = Path(__file__).parents[3]


def load(folder: Path, text: str) -> Scenario:
    (folder / "s.toml").write_text(text, "utf-8")
    return load_scenario(folder / "s.toml", {}, notify=pytest.fail)


@pytest.mark.parametrize("name", [name for name in example_names() if not is_scheme(name)])
def test_each_example_loads_without_a_notice(tmp_path: Path, name: str) -> None:
    load(tmp_path, example_text(name))
    summary = example_names()[name].partition(" (standard: ")[0]
    assert example_text(name).startswith(f"# {summary}\n")


def test_a_standard_name_means_its_newest_version(tmp_path: Path, monkeypatch) -> None:
    folder = tmp_path / "examples" / "standard"
    folder.mkdir(parents=True)
    for version in (1, 2, 10):
        (folder / f"a-van-v{version}.toml").write_text(f"# {version}")
    monkeypatch.setattr("emulation.inputs.examples.files", lambda _: tmp_path)
    assert [example_text(name) for name in ("a-van", "a-van-v2")] == ["# 10", "# 2"]
    assert example_names()["a-van"] == "10 (standard: a-van-v10)"


def test_default_explains_every_setting(tmp_path: Path) -> None:
    text = example_text("default")
    assert load(tmp_path, text) == Scenario()
    assert all(f"# {field.description}\n" in text for field in Scenario.model_fields.values())


def test_swap_is_the_cabal_network(tmp_path: Path) -> None:
    data = ROOT / "tests" / "data" / "scenarios"
    cabal = load_scenario(data / "cabal.csv", {"gains": data / "cabal-gains.csv"}, notify=print)
    swap = load(tmp_path, example_text("swap"))
    assert build_network(swap).profiles == build_network(cabal).profiles
    assert (swap.gain, swap.swap) == (cabal.gain, "always")


def test_an_unknown_example_gets_a_suggestion() -> None:
    with pytest.raises(InputError, match="did you mean faults"):
        example_text("falts")


def test_the_manuals_files_load(tmp_path: Path) -> None:
    page = (ROOT / "docs" / "reference" / "inputs.md").read_text("utf-8")
    ues, gains, matrix = re.findall(r"```csv\n(.*?)```", page, re.DOTALL)
    (tmp_path / "ues.csv").write_text(ues)
    (tmp_path / "gains.csv").write_text(gains)
    scenarios = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert [load(tmp_path, text).ues for text in scenarios] == [3, 2]
    (tmp_path / "gains.csv").write_text(matrix)
    scenario = load_scenario(tmp_path / "ues.csv", {"gains": tmp_path / "gains.csv"}, notify=print)
    assert ("c", "b", 2e-5) in scenario.gain
