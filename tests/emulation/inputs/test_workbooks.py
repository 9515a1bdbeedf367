"""Workbooks that programs other than Excel write."""

import zipfile

import openpyxl
import pytest

from emulation import InputError
from emulation.inputs.scenarios import load_scenario
from tests.support.runs import DATA, scenario_of

ZEROS = DATA / "inputs/formulas_saved_as_zero.xlsx"


def rewritten(source, target, *changes):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            for before, after in changes:
                data = data.replace(before, after)
            new.writestr(name, data)
    return target


def test_formulas_that_were_saved_as_zero_are_refused():
    with pytest.raises(InputError, match=r"row 2: task_kbit .*'=450\*2'.* open the workbook and s"):
        scenario_of(ZEROS)


def test_once_it_is_computed_and_saved_a_formula_may_be_zero(tmp_path):
    saved = rewritten(
        ZEROS,
        tmp_path / "saved.xlsx",
        (b' fullCalcOnLoad="1"', b""),
        (b"450*2</f><v>0", b"450*2</f><v>900"),
        (b"400*2", b"400*0"),
    )
    assert [ue.task_bits for ue in scenario_of(saved).ue] == [900_000, 100_000, 0]


def test_a_position_in_a_trace_is_no_false_zero_either(tmp_path):
    book = openpyxl.Workbook()
    for row in ["time_s", "id", "x_m", "y_m"], [0, "a", 0, 0], [1, "a", "=C2+3", 0]:
        book.active.append(row)
    book.save(tmp_path / "empty.xlsx")
    changes = (b"<v />", b"<v>0</v>"), (b"<v></v>", b"<v>0</v>"), (b"<v/>", b"<v>0</v>")
    zeros = rewritten(tmp_path / "empty.xlsx", tmp_path / "zeros.xlsx", *changes)
    assert openpyxl.load_workbook(zeros, data_only=True).active["C3"].value == 0
    with pytest.raises(InputError, match="row 3: x_m must be a finite number, not '=C2"):
        load_scenario(None, {"trace": zeros}, notify=print)


@pytest.mark.parametrize("setting", ["table", "gains", "trace"])
def test_a_strict_workbook_is_named(setting):
    with pytest.raises(InputError, match=r"a Strict Open XML workbook; save it as .* \(\.xlsx\)"):
        scenario_of(**{setting: DATA / "inputs/strict_workbook.xlsx"})
