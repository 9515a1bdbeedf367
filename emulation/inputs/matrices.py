"""Gains as a square matrix. A row is the sender, and the diagonal is ignored."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from emulation.errors import InputError
from emulation.inputs.headings import letters
from emulation.inputs.ids import id_key
from emulation.inputs.numerals import read_numbers
from emulation.inputs.sheets import Sheet
from emulation.inputs.tables import Column, Table
from emulation.scenario.limits import MAX_LINKS
from emulation.wording import Notify, listed, shown
from protocol.model import Floats

_GAP = re.compile(r"|-|[+-]?(nan|inf)|#?n/?a", re.IGNORECASE)
_NUMBER = re.compile(r"[+\-\u2212]?[.,]?\d[\d.,]*(e[+-]?\d+)?", re.IGNORECASE)

_MAX_TITLE_ROWS = 20

_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Matrix:
    """NaN is a gain that is not given. `title` is a corner's or a variable's name."""

    name: str
    values: Floats
    title: str = ""
    #: Of the rows and, in the same order, of the columns.
    labels: Sequence[str] = ()

    def where(self, sender: int, listener: int) -> str:
        ends = [shown(self.labels[at]) if self.labels else at + 1 for at in (sender, listener)]
        return f"{self.name}, row {ends[0]}, column {ends[1]}"

    def linear(self, notify: Notify) -> Floats:
        """Linear gains, with NaN wherever there is nothing to pass on."""
        values = self.values.copy()
        np.fill_diagonal(values, np.nan)
        title, given = letters(self.title), values[np.isfinite(values) & (values != 0)]
        if title.endswith("db"):
            if (values == 0).any():
                raise InputError(
                    f"{self.where(*np.argwhere(values == 0)[0])}: 0 dB is a gain of 1; for a pair "
                    "that is out of range, leave the cell empty or write NaN"
                )
            with np.errstate(over="ignore"):
                return 10 ** (values / (-10 if "loss" in title else 10))
        if (given < 0).any() or (given.size and given.min() > 1 and "gain" not in title):
            at = np.argwhere(values < 0 if (given < 0).any() else values > 1)[0]
            raise InputError(
                f"{self.where(*at)}: {values[*at]:g} is no linear gain, so the unit is in doubt; "
                "convert decibels with 10 ** (gain_db / 10), or say gain_db or path_loss_db in "
                "the corner of a matrix with labels, or as the name of a MATLAB variable"
            )
        heard, zero = values > 0, values == 0
        one_way = heard.T & zero
        if one_way.any() and not (np.triu(heard).any() and np.tril(heard).any()):
            notify(f"{self.name}: one triangle of the matrix is 0, so the other holds both ways")
            one_way[:] = False
        elif one_way.any():
            notify(
                f"{self.where(*np.argwhere(one_way)[0])}: a gain of 0 one way puts the pair out "
                f"of range both ways ({one_way.sum():,} in all)"
            )
        values[zero & ~one_way] = np.nan
        return values


def matrix_of_array(given: Any, name: str, title: str = "") -> Matrix:
    try:
        array = given if hasattr(given, "toarray") else np.asarray(given)
    except ValueError:
        raise InputError(f"{name}: the rows of the matrix differ in length") from None
    if len(array.shape) != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"{name}: gains must be a square matrix, not of shape {array.shape}")
    _check_size(name, array.shape[0] ** 2)
    if array.dtype.kind == "c":
        raise InputError(f"{name}: the matrix is complex; a gain is abs(h) ** 2")
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name}: the matrix must hold numbers, not {array.dtype.name}")
    dense = array.toarray() if hasattr(array, "toarray") else array
    values = np.array(dense, np.float64)
    if np.ma.is_masked(given):
        values[given.mask] = np.nan
    return Matrix(name, values, title)


def matrix_of_sheet(sheet: Sheet, notify: Notify, *, fully_labelled: bool) -> Matrix | None:
    """None if the cells form no square of numbers, with or without labels above and beside it."""
    delimiter, rows = _cells(sheet)
    titled = False
    while rows and _is_title(rows):
        rows, titled = rows[1:], True
    if len(rows) < 2 or (labels := _labels(rows)) is None:
        return None
    title, above, beside = labels
    body = [(line, cells[bool(beside) :]) for line, cells in rows[bool(above) :]]
    if fully_labelled and not (above and beside):
        return None
    if not (any(map(_is_value, body[0][1])) and all(map(_is_value, body[-1][1]))):
        return None
    if not beside and _starts_with_ids(body):
        return None
    order = _order(sheet, above, beside) if above and beside else range(len(body))
    cells, lines = [], []
    for sender, (line, row) in enumerate(body):
        if len(row) != len(body):
            raise InputError(f"{sheet.where(line)}: this row has {len(row)} gains, not {len(body)}")
        row[order[sender]] = ""
        cells += ["" if _GAP.fullmatch(row[at]) else row[at] for at in order]
        lines += [line] * len(row)
    if titled:
        notify(f"{sheet.where(rows[0][0])}: the text above the matrix was skipped")
    # No gain is in the thousands, so 1.234 and 1,234 are decimals here, as they are in decibels.
    table = Table(sheet, delimiter, {"gain_db": Column(0, "a gain", None, cells)}, [], lines)
    values = read_numbers(table, ["gain_db"], notify)["gain_db"]
    return Matrix(sheet.name, values.reshape(len(body), -1), title, beside or above)


def shape_of(sheet: Sheet) -> str:
    """Words for a sheet that is no matrix."""
    _, rows = _cells(sheet)
    if not rows:
        return "it is not square"
    first, last = (f"[{listed(rows[at][1])}]" for at in (0, -1))
    return f"it has {len(rows):,} rows, from {first} to {last}"


def _cells(sheet: Sheet) -> tuple[str, _Rows]:
    """The delimiter and the rows, without empty columns on the right. Of a long list, none."""
    delimiter = ""
    for delimiter in sorted(sheet.delimiters, key=";\t|, ".find):  # a comma may be a decimal one
        if len([[], *filter(any, sheet.top(delimiter))][-1]) > 1:
            break
    rows, width = [], 0
    with suppress(InputError):  # a stray quote is for the reader of tables to name
        for line, cells in sheet.rows(0, delimiter):
            rows.append((line, cells))
            width = max(width, len(cells))
            if len(rows) > width + _MAX_TITLE_ROWS:
                return delimiter, []
            _check_size(sheet.name, (len(rows) - 1) * (len(cells) - 1))
    while width and not any(any(cells[width - 1 :]) for _, cells in rows):
        width -= 1
    if not delimiter:  # a workbook leaves out a row's last empty cells
        rows = [(line, cells + [""] * width) for line, cells in rows]
    return delimiter, [(line, cells[:width]) for line, cells in rows]


def _is_title(rows: _Rows) -> bool:
    first, width = rows[0][1], len(rows[-1][1])
    if all(map(_is_value, first)):
        return False
    filled = sum(map(bool, first))
    if filled < max(width - 1, 2) or len(first) > width or len(rows) > width + 1:
        return True
    return len(rows) == width + 1 and (filled < width or not _is_value(rows[-1][1][0]))


def _labels(rows: _Rows) -> tuple[str, list[str], list[str]] | None:
    """The corner, and the labels above and beside, as the shape of the cells shows them."""
    head, side = list(rows[0][1]), [cells[0] for _, cells in rows]
    head[0] = head[0].lstrip("#% ")
    spare_rows = len(rows) - len(rows[-1][1])
    if spare_rows == 1 and _are_labels(head):
        return "", head, []
    if spare_rows == -1 and _are_labels(side):
        return "", [], side
    if spare_rows:
        return None
    if len(head) == len(rows) - 1:  # R writes no corner
        head.insert(0, "")
    if not _NUMBER.fullmatch(head[0]) and _are_labels(head[1:]) and _are_labels(side[1:]):
        shared = set(map(id_key, head[1:])) & set(map(id_key, side[1:]))
        return (head[0], head[1:], side[1:]) if shared else None
    return ("", [], []) if all(map(_is_value, head[1:])) else None


def _are_labels(cells: Sequence[str]) -> bool:
    distinct = len(set(cells)) == len(cells) > 1
    return distinct and all(id_key(cell).isdigit() or not _is_value(cell) for cell in cells)


def _is_value(cell: str) -> bool:
    return bool(_GAP.fullmatch(cell) or _NUMBER.fullmatch(cell))


def _starts_with_ids(rows: _Rows) -> bool:
    """Three rows of from, to and gain are square too, as is a matrix that has lost a column."""
    for at in 0, 1:
        column = [id_key("".join(cells[at : at + 1])) for _, cells in rows]
        if all(map(str.isdigit, column)) and {*column[:at], *column[at + 1 :]} - {"0", "1"}:
            return True
    return False


def _order(sheet: Sheet, above: Sequence[str], beside: Sequence[str]) -> list[int]:
    """For each row, the column with the same label."""
    columns = {id_key(label): at for at, label in enumerate(above)}
    if odd := [label for label in beside if id_key(label) not in columns]:
        raise InputError(f"{sheet.name}: the matrix has a row for {shown(odd[0])}, but no column")
    return [columns[id_key(label)] for label in beside]


def _check_size(name: str, gains: int) -> None:
    if gains > MAX_LINKS:
        raise InputError(f"{name}: the matrix holds more gains than the limit of {MAX_LINKS:,}")
