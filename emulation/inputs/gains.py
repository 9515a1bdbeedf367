"""Measured gains: a table of pairs, a matrix, or a scenario's own rows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from emulation.errors import InputError
from emulation.inputs.arrays import read_array
from emulation.inputs.files import MAT, NPY, read_file
from emulation.inputs.ids import id_key, in_natural_order, read_id
from emulation.inputs.matrices import Matrix, matrix_of_array, matrix_of_sheet, shape_of
from emulation.inputs.naming import Names
from emulation.inputs.numerals import read_numbers
from emulation.inputs.quantities import GAIN_COLUMNS, STRENGTH_COLUMNS
from emulation.inputs.sheets import Sheet, is_frame, sheet_of_frame, sheets_of
from emulation.inputs.strengths import median_gains
from emulation.inputs.tables import (
    Layout,
    Reading,
    Table,
    find_header,
    is_count,
    read_table,
    remark_on_columns,
)
from emulation.inputs.units import warn_of_units
from emulation.inputs.values import read_value
from emulation.scenario.limits import MAX_LINKS
from emulation.scenario.settings import Gain
from emulation.wording import Locate, Notify, listed, shown

Gains = tuple[tuple[str, str, float], ...]

_LAYOUT = Layout(GAIN_COLUMNS, ("from", "to"), (("gain",), ("gain_db",)), MAX_LINKS)
_MEASURED = Layout(STRENGTH_COLUMNS, ("from", "to"), (("rssi_dbm",),), MAX_LINKS)


class _Link(BaseModel):
    gain: Gain


_MAX_GAIN_DB = 10 * math.log10(_Link.model_json_schema()["properties"]["gain"]["maximum"])


@dataclass(frozen=True)
class Pairs:
    """Rows of sender, listener and linear gain, whose UEs are still unchecked."""

    rows: Sequence[Sequence[object]]
    where: Locate
    #: Whether they were worked out from signal strengths.
    measured: bool = False


#: Gains are read before the UEs, since the names in them show which column holds the ids.
Links = Pairs | Matrix


def read_links(given: object, reading: Reading) -> Links:
    """From the path of a file, its sheets, a DataFrame or an array."""
    if isinstance(given, list) and given and isinstance(given[0], Sheet):
        return _from_sheets(given, reading)
    if is_frame(given):
        return _from_sheets([sheet_of_frame(given, "the DataFrame of gains")], reading)
    if not isinstance(given, Path):
        return matrix_of_array(given, "the array of gains")
    content = read_file(given)
    if content.format in (NPY, MAT):
        array, title = read_array(content)
        return matrix_of_array(array, str(given), title)
    return _from_sheets(sheets_of(content, reading.notify, reading.encoding), reading)


def holds_strengths(sheets: Sequence[Sheet], reading: Reading) -> bool:
    return not find_header(sheets, _MEASURED, replace(reading, notify=lambda _: None)).missing


def names_in(links: Links) -> Names:
    if isinstance(links, Matrix):
        return Names(set(map(id_key, links.labels)), is_count(links.labels))
    return Names(set(map(id_key, {str(end) for row in links.rows for end in row[:2]})))


def ids_in(pairs: Pairs) -> list[str]:
    ids = (read_id(end, pairs.where(at)) for at, row in enumerate(pairs.rows) for end in row[:2])
    return in_natural_order({id_key(name): name for name in ids}.values())


def gains_among(links: Links, ids: Sequence[str], notify: Notify) -> Gains:
    pairs = _pairs_of_matrix(links, ids, notify) if isinstance(links, Matrix) else links
    return _checked(pairs.rows, ids, pairs.where)


def _from_sheets(sheets: Sequence[Sheet], reading: Reading) -> Links:
    sheets = sorted(sheets, key=lambda sheet: "gain" not in sheet.name.rpartition(",")[2].lower())
    header = find_header(sheets, _LAYOUT, reading)
    if header.missing and holds_strengths(sheets, reading):
        return _pairs_of_strengths(sheets, reading)
    # Labels such as ue1 and ue2 can make a matrix look like a table of pairs.
    for sheet in sheets if header.missing else [header.sheet]:
        if matrix := matrix_of_sheet(sheet, reading.notify, fully_labelled=not header.missing):
            if sheets[1:]:
                reading.notify(f"{sheet.name}: this sheet was read, and the others were not")
            return matrix
    if not header.known:
        raise InputError(
            f"{sheets[0].name}: gains must be a table with a header that names the columns from, "
            "to and gain, gain_db or rssi_dbm, or a square matrix with no labels or with the "
            f"same above and beside it; {shape_of(sheets[0])}"
        )
    table = read_table(header, _LAYOUT, reading)
    remark_on_columns(table, _LAYOUT, reading.notify)
    return _pairs_of_table(table, reading.notify)


def _pairs_of_strengths(sheets: Sequence[Sheet], reading: Reading) -> Pairs:
    table = read_table(find_header(sheets, _MEASURED, reading), _MEASURED, reading)
    rows, gains = median_gains(table, reading.tx_power_dbm, reading.notify)
    remark_on_columns(table, _MEASURED, reading.notify)
    ends = ([table.columns[end].cells[row] for row in rows] for end in ("from", "to"))
    return Pairs(list(zip(*ends, gains, strict=True)), lambda at: table.where(rows[at]), True)


def _pairs_of_table(table: Table, notify: Notify) -> Pairs:
    name = "gain" if "gain" in table.columns else "gain_db"
    values = read_numbers(table, [name], notify)[name]
    for row in np.flatnonzero(np.isnan(values))[:1].tolist():
        raise InputError(
            f"{table.where(row)}: {name} is empty; leave out a pair that is out of range"
        )
    linear = values.tolist()
    if name == "gain_db":
        for row in np.flatnonzero(values > _MAX_GAIN_DB)[:1].tolist():
            raise InputError(
                f"{table.where(row)}: gain_db must be at most {_MAX_GAIN_DB:g}, not "
                f"{values[row]:g}; a path loss goes in a column named path_loss_db"
            )
        linear = [10 ** (value / 10) for value in linear]
    warn_of_units(name, values.tolist(), table.where, notify)
    if not linear:
        notify(f"{table.sheet.name}: the table has no gains, so no UE is in range of another")
    ends = table.columns["from"].cells, table.columns["to"].cells
    return Pairs(list(zip(*ends, linear, strict=True)), table.where)


def _pairs_of_matrix(matrix: Matrix, ids: Sequence[str], notify: Notify) -> Pairs:
    labels, known = matrix.labels, set(map(id_key, ids))
    if is_count(labels) and "0" not in known:  # what pandas writes round a bare array
        labels = ()
    if not labels and len(matrix.values) != len(ids):
        raise InputError(
            f"{matrix.name}: the matrix is for {len(matrix.values):,} UEs, but there are "
            f"{len(ids):,}; without labels it needs a row for each, in the order of the UEs"
        )
    if labels and (absent := len(known - set(map(id_key, labels)))) and len(labels) < len(ids):
        notify(f"{matrix.name}: it has no row for {absent:,} of the UEs, so they hear nobody")
    values, names = matrix.linear(notify), labels or ids
    senders, listeners = (axis.tolist() for axis in np.nonzero(~np.isnan(values)))
    gains = values[senders, listeners].tolist()

    def where(row: int) -> str:
        return matrix.where(senders[row], listeners[row])

    warn_of_units("gain", gains, where, notify)
    if not gains:
        notify(f"{matrix.name}: the matrix has no gains, so no UE is in range of another")
    ends = (map(names.__getitem__, axis) for axis in (senders, listeners))
    return Pairs(list(zip(*ends, gains, strict=True)), where)


def pairs_of_rows(given: object, origin: str, notify: Notify) -> Pairs:
    if not isinstance(given, list | tuple):
        raise InputError(
            f"{origin}gain must be rows of [from, to, gain], not {shown(given)}; "
            "the path of a table is gains, as is a matrix"
        )
    if len(given) > MAX_LINKS:
        raise InputError(f"{origin}{len(given):,} gains are past the limit of {MAX_LINKS:,}")

    def where(row: int) -> str:
        return f"{origin}gain row {row + 1}"

    for at, row in enumerate(given):
        if not isinstance(row, list | tuple) or len(row) != 3:
            raise InputError(f"{where(at)}: expected [from, to, gain], not {shown(row)}")
    warn_of_units("gain", (row[2] for row in given), where, notify)
    return Pairs(given, where)


def _checked(rows: Iterable[Sequence[object]], ids: Sequence[str], where: Locate) -> Gains:
    # Millions of rows share one string for each UE, and each spelling is worked out once.
    known = {id_key(name): name for name in ids} | {name: name for name in ids}

    def ue(given: object, row: int) -> str:
        if isinstance(given, str) and given in known:
            return known[given]
        name = read_id(given, where(row))
        if id_key(name) not in known:
            raise InputError(f"{where(row)}: unknown UE {shown(name)}; the UEs are {listed(ids)}")
        return known.setdefault(name, known[id_key(name)])

    gains: dict[tuple[str, str], float] = {}
    for row, (sender, listener, value) in enumerate(rows):
        pair = ue(sender, row), ue(listener, row)
        if pair[0] == pair[1]:
            raise InputError(f"{where(row)}: a gain from {shown(pair[0])} to itself")
        gain = _gain(value, row, where)
        if gains.setdefault(pair, gain) != gain:
            raise InputError(
                f"{where(row)}: the gain from {shown(pair[0])} to {shown(pair[1])} is given "
                f"twice, as {gains[pair]} and as {gain}"
            )
    return tuple((*pair, gain) for pair, gain in gains.items())


def _gain(value: object, row: int, where: Locate) -> float:
    if type(value) is float and 0 <= value <= 1:  # nearly every row, so spare it the full check
        return value
    if isinstance(value, int | float) and value < 0:
        raise InputError(
            f"{where(row)}: gain must be at least 0, not {shown(value)}; "
            "decibels go in a table column named gain_db"
        )
    gain: float = read_value(_Link, "gain", value, f"{where(row)}: gain")
    return gain
