"""The UEs of a given network, from a table or from a scenario's own rows."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emulation.errors import InputError
from emulation.inputs.cpu_columns import PROFILE, check_deadline, other_numbers, read_cpu_columns
from emulation.inputs.cpu_tables import find_profile, profile_beside
from emulation.inputs.headings import letters
from emulation.inputs.ids import read_id
from emulation.inputs.naming import TELLING, Names, choose_ids, refuse_a_trace
from emulation.inputs.numerals import read_numbers
from emulation.inputs.positions import project
from emulation.inputs.quantities import UE_COLUMNS
from emulation.inputs.sheets import Sheet
from emulation.inputs.tables import (
    RENAMING,
    Layout,
    Reading,
    Table,
    find_header,
    read_table,
    remark_on_columns,
)
from emulation.inputs.units import warn_of_units
from emulation.inputs.values import is_none, read_value
from emulation.scenario.limits import MAX_UES
from emulation.scenario.settings import Scenario, UeRow
from emulation.wording import Locate, Notify, listed, shown, suggestion
from protocol.model import Floats

METRES, DEGREES = ("x_m", "y_m"), ("latitude", "longitude")
_PLACED = Layout(UE_COLUMNS, (), (METRES, DEGREES), MAX_UES, TELLING)
_WITH_GAINS = replace(_PLACED, alternatives=(*_PLACED.alternatives, ()))
_INSTEAD = {"task_bits": "those tasks were drawn at random", "z_m": "those UEs are at height 0"}
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum(me)?:?|gesamt|итого|合[计計]", re.IGNORECASE)


def ues_from_table(
    sheets: Sequence[Sheet], reading: Reading, names: Names | None = None
) -> tuple[UeRow, ...]:
    """With the `names` in gains or a trace it needs no positions, and they show its ids."""
    layout, notify = _WITH_GAINS if names else _PLACED, reading.notify
    header = find_header(sheets, _PLACED, reading)
    if header.missing:
        header = find_header(sheets, _WITH_GAINS, reading)
        if not names and not header.missing:
            raise InputError(
                f"{header.sheet.name}: the table has no positions; add x_m, y_m or latitude, "
                f"longitude, or give gains with --gains. It has {listed(header.headings)}. "
                + RENAMING
            )
    table = read_table(header, layout, reading)
    if not table.lines:
        raise InputError(f"{table.sheet.name}: the table has a header, but no UEs")
    refuse_a_trace(table)
    drop_part_filled_heights(table, notify)
    numbers = read_numbers(table, other_numbers(table), notify)
    _refuse_totals(table, numbers)
    _refuse_bare_degrees(table, numbers)
    if "id" in table.columns:
        cpus = read_cpu_columns(table, reading)
    else:
        cpus = read_cpu_columns(table, reading, names.keys if names else set())
        choose_ids(table, names or Names(set()), notify)
    numbers |= cpus.numbers
    drawn = "" if "task_bits" in numbers else "; tasks were drawn at random"
    remark_on_columns(table, layout, notify, drawn)
    rows: list[dict[str, Any]] = [{} for _ in table.lines]
    for name, column in table.columns.items():
        cells: Iterable[object] = map(str, column.cells)
        if name in numbers:
            cells = (None if math.isnan(n) else cpus.value(name, n) for n in numbers[name].tolist())
        for row, cell in zip(rows, cells, strict=True):
            row[name] = cell
    ues = _checked(rows, table.where, notify)
    for name, values in numbers.items():
        empty = np.flatnonzero(np.isnan(values))
        if empty.size and not (name in (*METRES, *DEGREES, "z_m") and empty.size == len(rows)):
            notify(
                f"{table.where(empty[0])}: {name} is empty ({empty.size} of {len(rows)} rows), so "
                + _INSTEAD.get(name, "it comes from the scenario")
            )
    return ues


def ues_from_rows(
    given: object, origin: str, reading: Reading, folder: Path = Path()
) -> tuple[UeRow, ...]:
    """`folder` is where the path of a row's CPU starts from."""
    if not isinstance(given, list | tuple):
        raise InputError(
            f"{origin}ue must be [[ue]] rows, not {shown(given)}; the number of UEs is ues"
        )
    if len(given) > MAX_UES:
        raise InputError(f"{origin}{len(given):,} UEs are past the limit of {MAX_UES:,}")

    def where(row: int) -> str:
        return f"{origin}ue row {row + 1}"

    rows = [dict(vars(row)) if isinstance(row, UeRow) else row for row in given]
    known = {quantity.name for quantity in UE_COLUMNS}
    for at, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise InputError(f"{where(at)}: expected keys such as x_m and y_m, not {shown(row)}")
        for key in row:
            if key in known:
                continue
            if key in Scenario.model_fields:
                raise InputError(f"{where(at)}: the setting {key} belongs above the first [[ue]]")
            raise InputError(f"{where(at)}: unknown key {shown(key)}{suggestion(str(key), known)}")
    copies = [dict(row) for row in rows]
    for at, row in enumerate(copies):
        if not is_none(row.get(PROFILE)):
            subject = f"{where(at)}: {PROFILE}"
            profile = profile_beside(folder, row[PROFILE], subject)
            row[PROFILE] = find_profile(profile, subject, reading)
    ues = _checked(copies, where, reading.notify) if rows else ()
    for at, ue in enumerate(ues):
        if ue.task_deadline_s:
            check_deadline(ue.task_deadline_s, f"{where(at)}: ", reading)
    return ues


def _checked(rows: list[dict[str, Any]], where: Locate, notify: Notify) -> tuple[UeRow, ...]:
    ues: dict[str, UeRow] = {}
    for at, (x_m, y_m) in enumerate(_take_positions(rows, where, notify)):
        here = where(at)
        name = read_id(rows[at].pop("id", at + 1), here)
        if name in ues:
            first = where(list(ues).index(name))
            raise InputError(f"{here}: the id {shown(name)} is repeated (first at {first})")
        values = {
            key: read_value(UeRow, key, value, f"{here}: {key}")
            for key, value in rows[at].items()
            if value is not None
        }
        ues[name] = UeRow(id=name, x_m=x_m, y_m=y_m, **values)
    for key in UeRow.model_fields:
        warn_of_units(key, (getattr(ue, key) for ue in ues.values()), where, notify)
    return tuple(ues.values())


def _take_positions(
    rows: list[dict[str, Any]], where: Locate, notify: Notify
) -> Sequence[Sequence[float | None]]:
    """Every UE has a position, or none has."""
    if all(row.get(name) is None for row in rows for name in METRES + DEGREES):
        return [(None, None)] * len(rows)
    in_degrees = not rows[0].keys().isdisjoint(DEGREES)
    positions = [_take_position(row, in_degrees, where(at)) for at, row in enumerate(rows)]
    if in_degrees:
        plane_m: list[list[float]] = project(np.array(positions), where, notify).tolist()
        return plane_m
    if 0 < np.ptp(positions, axis=0).max() < 1:
        notify(
            f"{where(0)}: all UEs lie within a metre, which looks like the wrong unit: x_m and y_m "
            "were read as metres; degrees go in latitude and longitude"
        )
    return positions


def _take_position(row: dict[str, Any], in_degrees: bool, where: str) -> tuple[float, float]:
    names, others = (DEGREES, METRES) if in_degrees else (METRES, DEGREES)
    if not row.keys().isdisjoint(others):
        raise InputError(f"{where}: give every position as x_m, y_m or as latitude, longitude")
    for name in names:
        if row.get(name) is None:
            raise InputError(f"{where}: {name} is missing, and every UE needs a position")
    first, second = (read_value(UeRow, "x_m", row.pop(name), f"{where}: {name}") for name in names)
    return first, second


def drop_part_filled_heights(table: Table, notify: Notify) -> None:
    """A gap among heights above the ground is the ground. Among other heights it is unknown."""
    column = table.columns.get("z_m")
    if (
        column
        and not all(column.cells)
        and (column.unit.remark or "elev" in letters(column.heading))
    ):
        del table.columns["z_m"]
        notify(
            f"{table.sheet.name}: {column.label} is only partly filled, so it was ignored and all "
            "UEs are at one height; to take its gaps as 0, name it z_m"
        )


def _refuse_bare_degrees(table: Table, numbers: Mapping[str, Floats]) -> None:
    """Maps export longitude and latitude as X and Y, and some studies draw in a unit square."""
    if "x_m" not in numbers or not table.columns["x_m"].unit.remark:
        return
    if 0 < max(np.ptp(numbers[name]) for name in METRES) < 1:
        x, y = (table.columns[name].label for name in METRES)
        raise InputError(
            f"{table.sheet.name}: in metres, {x} and {y} would put all UEs within one metre; name "
            "them longitude and latitude, x_km and y_km, or x_m and y_m"
        )


def _refuse_totals(table: Table, numbers: Mapping[str, Floats]) -> None:
    """A spreadsheet's row of totals would pass for one more UE. A label alone proves nothing."""
    if not any(map(_TOTAL.fullmatch, table.last_row)):
        return
    for values in numbers.values():
        above, last = values[:-1], values[-1]
        if above.size and last and math.isclose(last, np.nansum(above), rel_tol=1e-3):
            raise InputError(f"{table.where(-1)}: this is a row of totals, not a UE; remove it")
