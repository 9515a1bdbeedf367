"""Cells to numbers, with decimal points or commas and with thousands separators."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping

import numpy as np

from emulation.errors import InputError
from emulation.inputs.sheets import RECALCULATE, Exact
from emulation.inputs.tables import Table
from emulation.wording import Notify, shown
from protocol.model import Floats

# In these, 37.815 and 37,815 can only be decimals.
_UNDER_A_THOUSAND = {"latitude", "longitude", "gain_db", "rssi_dbm", "capacitance", "quota"}
_INTEGER = re.compile("[+-]?[0-9]{1,15}")
_PLAIN = re.compile("[0-9.eE+\n-]*")
_SURELY_DECIMAL = re.compile(r"\.(?![0-9]{3}$)", re.MULTILINE)
_SIGNS = str.maketrans("\N{MINUS SIGN}\N{RIGHT SINGLE QUOTATION MARK}", "-'")
_NUMERAL = {
    mark: re.compile(
        rf"(?P<whole>[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{gap} '])[0-9]{{3}}"
        rf"(?:(?P=gap)[0-9]{{3}})*))(?:[{mark}](?P<part>[0-9]*))?(?P<power>[eE][+-]?[0-9]+)?"
    )
    for mark, gap in (".,", ",.")
}


def read_numbers(table: Table, names: Collection[str], notify: Notify) -> dict[str, Floats]:
    """The named columns in mucc's units, with NaN for an empty cell."""
    numbers = _read_plain(table, names) or _read_each(table, names, notify)
    return {name: table.columns[name].unit.convert(numbers[name]) for name in names}


def _read_plain(table: Table, names: Collection[str]) -> dict[str, Floats]:
    """Numbers as programs write them, at a speed fit for millions of rows. Otherwise nothing."""
    numbers, points, decimal = {}, False, table.delimiter == ","
    for name in names:
        cells = table.columns[name].cells
        text = "\n".join(cells)
        if not _PLAIN.fullmatch(text):
            return {}
        try:
            numbers[name] = np.fromiter((float(cell or "nan") for cell in cells), float, len(cells))
        except ValueError:
            return {}
        if np.isinf(numbers[name]).any():
            return {}
        points = points or "." in text
        decimal = decimal or bool(_SURELY_DECIMAL.search(text))
    return numbers if decimal or not points else {}


def _read_each(table: Table, names: Collection[str], notify: Notify) -> dict[str, Floats]:
    """A cell such as 1,234 has two readings.

    The other numbers of its column say which is meant, or failing them those of the whole table.
    """
    numbers = {name: np.full(len(table.lines), np.nan) for name in names}
    marks_of: dict[str, set[str]] = {name: set() for name in names}
    doubts: list[tuple[str, int, dict[str, float]]] = []
    for name in names:
        for row, cell in enumerate(table.columns[name].cells):
            if not cell:
                continue
            if _INTEGER.fullmatch(cell) or (isinstance(cell, Exact) and _PLAIN.fullmatch(cell)):
                numbers[name][row] = float(cell)
                continue
            readings = _readings(cell, name in _UNDER_A_THOUSAND)
            values = set(readings.values())
            if not values or not all(map(math.isfinite, values)):
                raise _no_number(table, name, row)
            if len(readings) == 1:
                marks_of[name].update(readings)
            elif len(values) > 1:
                doubts.append((name, row, readings))
            numbers[name][row] = values.pop()
    anywhere = set().union(*marks_of.values())
    if doubts and not anywhere and _is_plain(table, {(name, row) for name, row, _ in doubts}):
        anywhere = {"."}
        if table.delimiter != ",":
            name, row, _ = doubts[0]
            cell = table.columns[name].cells[row]
            notify(f"{table.where(row)}: the point in {shown(cell)} is read as a decimal point")
    for name, row, readings in doubts:
        if len(shown_marks := marks_of[name] or anywhere) != 1:
            raise _ambiguous(table, name, row, readings)
        numbers[name][row] = readings[min(shown_marks)]
    return numbers


def _readings(cell: str, under_a_thousand: bool) -> dict[str, float]:
    """The cell's value under each decimal mark that it fits."""
    if not cell.isascii():
        # NFKC alone would turn a superscript, as in 10 to the sixth, into a further digit.
        if any(each.isnumeric() and not each.isdecimal() for each in cell):
            return {}
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    readings = {}
    for mark, numeral in _NUMERAL.items():
        if not (found := numeral.fullmatch(cell)):
            continue
        whole, gap, part, power = found.groups("")
        if gap and (under_a_thousand or power):
            continue
        if whole.lstrip("+-") or part:
            readings[mark] = float(f"{whole.replace(gap, '')}.{part}{power}")
    return readings


def _is_plain(table: Table, doubts: Collection[tuple[str, int]]) -> bool:
    """Whether this is what a program writes when it rounds to three decimals.

    Semicolons come from places where a point marks thousands, and so may a workbook's text. So
    may tabs, where it gives itself away by standing in the size of a task.
    """
    cells = (table.columns[name].cells[row] for name, row in doubts)
    if table.delimiter in (";", "") or any("," in cell for cell in cells):
        return False
    return table.delimiter == "," or all(name != "task_bits" for name, _ in doubts)


def _no_number(table: Table, name: str, row: int) -> InputError:
    column = table.columns[name]
    cell = column.cells[row]
    hint = f"; {RECALCULATE}" if cell[0] == "=" else ""
    return InputError(
        f"{table.where(row)}: {column.heading} must be a finite number, not {shown(cell)}{hint}"
    )


def _ambiguous(table: Table, name: str, row: int, readings: Mapping[str, float]) -> InputError:
    cell = table.columns[name].cells[row]
    small, large = sorted(readings.values(), key=abs)
    return InputError(
        f"{table.where(row)}: {name} {shown(cell)} is ambiguous: it may mean {small:g} or "
        f"{large:g}; write {cell}0 for the first, or {large:g} for the second"
    )
