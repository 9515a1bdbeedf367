"""Runs of many slots lead with the whole run: in the terminal, on the page and in sweeps."""

import re

import pytest
from typer.testing import CliRunner

from emulation import InputError, load_result, run, sweep
from emulation.cli import app
from emulation.report.page import write_report
from emulation.report.studies.sweep_page import sweep_parts
from emulation.report.studies.sweep_tables import means_grid

SMALL = {"ues": 4, "slots": 6, "scheme": "irving"}


def test_the_terminal_and_the_page_lead_with_the_whole_run(tmp_path):
    words = "run --engine sim --ues 4 --slots 30 --scheme irving --set battery_j=1.5 --out"
    screen = CliRunner().invoke(app, [*words.split(), str(tmp_path / "r")]).stdout
    slots = load_result(tmp_path / "r").slots
    played = len(slots.history)
    saved_j = sum(slot.local_energy_j - slot.net_energy_j for slot in slots.history)
    over = sum(slots.gain_j[ue] < spent_j for ue, spent_j in slots.signaling_j.items())
    page = re.sub("<[^>]+>", " ", (tmp_path / "r/report.html").read_text())
    for text in (" ".join(screen.replace(":", "").split()), " ".join(page.split())):
        lead = text[: text.index("The last slot alone")]
        assert f"Net energy over {played} slots {saved_j:.4g} J saved" in lead
        assert f"Network lifetime {played - 1} slots" in lead
        assert f"Spent more than they would alone {over} of 4 UEs" in lead
        assert f"It stopped after {played} of 30 slots" in lead
        assert f"{sum(slot.messages for slot in slots.history):,}" in lead


def test_a_sweep_holds_the_means_of_all_slots_and_shows_a_long_life_as_more_than():
    found = sweep(vary={"battery_j": [0.2, 50]}, seeds=2, jobs=1, notify=lambda _: None, **SMALL)
    history = run(engine="sim", battery_j=50, seed=1, **SMALL).slots.history
    row = found.rows[-1]
    assert row["distributed_net_energy_j"] * 6 == pytest.approx(
        sum(s.net_energy_j for s in history)
    )
    assert row["distributed_mean_messages"] * 6 == pytest.approx(sum(s.messages for s in history))
    grid = means_grid("", found.axes, found.rows)
    for head in ("Lifetime (slots)", "Lifetime alone"):
        short, *_, long = (cells[grid.columns.index(head)] for cells in grid.rows)
        assert "±" in short or short == "0"
        assert long == "more than 6"
    parts = sweep_parts(found.axes, found.rows, {})
    [panel] = next(part for part in parts if part.name == "lifetime").figure.axes
    assert [text.get_text() for text in panel.texts] == ["more than 6"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("9,1,0,0,standalone,,,1", "no slot 9"),
        ("2,x,0,0,king,,,1", "a role is one of"),
        ("2,x,nan,0,standalone,,,1", "not a finite number"),
        ("2,x,0,0,demander,y,5,1", "a provider is missing"),
        ("2,x", "not enough values"),
    ],
)
def test_a_damaged_map_is_named_and_a_missing_one_left_out(make_run, row, cause):
    folder = make_run(ues=1, slots=2, scheme="local")
    with (folder / "map.csv").open("a") as file:
        file.write(row)
    with pytest.raises(InputError, match=f"map.csv: row 4: .*{cause}"):
        write_report(folder)
    (folder / "map.csv").unlink()
    assert 'id="slot-data"' not in write_report(folder).read_text()
