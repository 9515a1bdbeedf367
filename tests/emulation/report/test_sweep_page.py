"""What a sweep shows. Figures are built and looked into, and never rendered."""

import csv
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from emulation import run, sweep
from emulation.cli import app
from emulation.report.studies import sweep_page
from emulation.report.studies.sweep_tables import means_grid
from emulation.studies.table import points_of, read_table

STORED = Path(__file__).parents[2] / "data/stored/format-1/sweep"


@pytest.fixture(scope="module")
def row():
    return sweep(ues=4, seeds=1, jobs=1).rows[0]


def made_up(row, axes, figures=lambda point: {}):
    schemes = axes.pop("scheme", ["paper"])
    axes = {"ues": [4], **axes, "seed": [0], "scheme": schemes}
    points = (dict(zip(axes, point, strict=True)) for point in points_of(axes))
    return axes, [row | point | figures(point) for point in points]


def test_the_command_can_be_read_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep_page, "_PLOTS", {})
    line = "sweep --ues 6 --scheme paper,lean --vary signaling_transmit_w=0.2,50 --crash 1"
    done = CliRunner().invoke(app, f"{line} --seeds 2 --jobs 1 --out {tmp_path}/o".split())
    page = (tmp_path / "o/report.html").read_text(encoding="utf-8")
    for words in (
        "defaults: crash = 1.",
        "0.2, 50",
        "seeds 0 to 1",
        "Against paper",
        "survivors",
        "1 notice",
    ):
        assert words in done.stdout
        assert words in page
    assert "looks like the wrong unit" in page
    lines = [line.split() for line in done.stdout.splitlines()]
    means = [line for line in lines if line[1:3] == ["paper", "distributed"]]
    assert [(line[0], "loss" in line, line.count("±")) for line in means] == [
        ("0.2", False, 8),
        ("50", True, 8),
    ]
    with (tmp_path / "o/differences.csv").open() as file:
        assert {(r["scheme"], r["against"]) for r in csv.DictReader(file)} == {("lean", "paper")}


def test_a_table_with_the_first_columns_opens_whole(tmp_path):
    axes = {"ues": [3, 4], "seed": [0, 1], "scheme": ["paper"]}
    rows = read_table(shutil.copy(STORED / "runs.csv", tmp_path / "runs.csv"), axes)
    assert len(rows) == 4
    again = run(STORED / "scenario.toml")
    for version, outcome in again.outcomes.items():
        stored_j = rows[3, 0, "paper"][f"{version}_net_energy_j"]
        assert stored_j == pytest.approx(outcome.net_energy_j)


@pytest.mark.parametrize(
    ("plot", "axes", "shape"),
    [
        ("net-energy", {"quota": [1, 2, 3, 4]}, (4, 2)),
        ("energy", {"quota": [1, 2, 3]}, (1, 3)),
        ("energy", {"quota": [1, 2], "loss": [0, 0.1, 0.2, 0.3]}, (2, 4)),
    ],
)
def test_a_grid_is_one_even_figure_also_with_runs_missing(row, plot, axes, shape, monkeypatch):
    monkeypatch.setattr(sweep_page, "_PLOTS", {plot: sweep_page._PLOTS[plot]})
    axes, rows = made_up(row, {"ues": [4, 5, 6, 7], **axes})
    parts = sweep_page.sweep_parts(axes, [each for each in rows if each["quota"] > 1], {})
    (chart,) = (part for part in parts if hasattr(part, "figure"))
    panels = chart.figure.axes
    assert panels[0].get_gridspec().get_geometry() == shape
    assert len(panels) == shape[0] * shape[1]
    assert len({(panel.get_xlim(), panel.get_ylim()) for panel in panels}) == 1


def test_net_energy_leads(row):
    first = next(sweep_page.sweep_parts(*made_up(row, {}), {}))
    scheme, alone = first.figure.axes[0].lines
    assert list(scheme.get_ydata()) == [
        row["true_energy_j"] + row["distributed_signaling_energy_j"]
    ]
    assert set(alone.get_ydata()) == {row["local_energy_j"]}


def test_a_parameter_trades_energy_against_messages(row, monkeypatch):
    def figures(point):
        step = point["param.step_j"] if point["scheme"] == "own.py" else 8
        alone = {name: None for name in row if name.startswith("centralized")}
        return alone | {"distributed_messages": 800 / step, "true_energy_j": 1 + step}

    monkeypatch.setattr(sweep_page, "_PLOTS", {})
    axes, rows = made_up(row, {"param.step_j": [4, 1, 2], "scheme": ["own.py", "lean"]}, figures)
    *_, chart = sweep_page.sweep_parts(axes, rows, {})
    (panel,) = chart.figure.axes
    assert chart.name == "trade-off-step_j"
    assert panel.lines[0].get_xydata().tolist() == [[800, 2], [400, 3], [200, 5]]
    assert len(panel.lines) == 2
    labels = {text.get_text(): text.xy for text in panel.texts}
    assert labels == {"1": (800, 2), "2": (400, 3), "4": (200, 5)}
    assert {line[2] for line in means_grid("", axes, rows).rows} == {"distributed"}
