"""The rules that an entry in the table of figures must keep."""

from dataclasses import fields
from pathlib import Path

import pytest

from emulation import InputError, sweep
from emulation.results.figures import FIGURES, Shown, figures_in
from emulation.results.schema import SlotCost
from emulation.studies.table import columns_of, csv_lines, read_table, version_columns

STORED = Path(__file__).parents[2] / "data/stored"


def test_a_figure_over_many_slots_is_kept_for_each_slot():
    kept = {field.name for field in fields(SlotCost)}
    assert {figure.name for figure in figures_in(Shown.TOTALS) + figures_in(Shown.CSV)} <= kept


def test_all_that_a_sweep_shows_has_its_columns():
    for figure in FIGURES:
        if figure.shown & Shown.SWEEP:
            assert Shown.CSV in figure.shown
            assert set(version_columns(figure.name)) <= set(columns_of({}))


def test_added_figures_are_numbered_without_gaps():
    numbers = sorted(figure.added for figure in FIGURES if figure.added)
    assert numbers == list(range(1, len(numbers) + 1))


def test_every_stored_header_is_a_prefix_of_the_columns():
    for path in STORED.glob("*/*/runs.csv"):
        header = path.read_text().splitlines()[0].split(",")
        measured = header[header.index("verdict") :]
        assert measured == columns_of({})[: len(measured)]


def test_a_table_opens_without_its_last_columns_but_not_without_those_of_the_first_release(
    tmp_path,
):
    swept = sweep(ues=3, seeds=1, jobs=1)
    (row,) = swept.rows
    path = tmp_path / "runs.csv"

    def read_up_to(column):
        kept = list(row)[: list(row).index(column)]
        path.write_text(csv_lines([kept, [row[name] for name in kept]]))
        (stored,) = read_table(path, swept.axes).values()
        return stored

    stored = read_up_to("centralized_true_energy_j")
    assert list(stored) == list(row)
    assert stored["distributed_true_energy_j"] == row["distributed_true_energy_j"]
    assert stored["centralized_true_energy_j"] is None
    with pytest.raises(InputError, match="not the ones that mucc wrote"):
        read_up_to("problem")
