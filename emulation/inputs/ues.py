"""The UEs of a given network, from a table or from a scenario's own rows."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from emulation.errors import InputError
from emulation.inputs.ids import read_id
from emulation.inputs.numerals import read_numbers
from emulation.inputs.positions import project
from emulation.inputs.tables import Layout, Table, parse_table
from emulation.inputs.units import warn_of_units
from emulation.inputs.values import read_value
from emulation.inputs.wording import Notify, Place, shown, suggestion
from emulation.scenario.limits import MAX_UES
from emulation.scenario.settings import Scenario, UeRow

_METRES, _DEGREES = ("x_m", "y_m"), ("latitude", "longitude")
_LAYOUT = Layout(
    required=(),
    alternatives=(_METRES, _DEGREES),
    optional=tuple(name for name in UeRow.model_fields if name not in _METRES),
    aliases={"lat": "latitude", "lon": "longitude", "lng": "longitude", "long": "longitude"},
    max_rows=MAX_UES,
)
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum(me)?:?|gesamt|итого|合[计計]", re.IGNORECASE)


def ues_from_table(text: str, path: Path, notify: Notify) -> tuple[UeRow, ...]:
    table = parse_table(text, path, _LAYOUT, notify)
    if not table.lines:
        raise InputError(f"{path}: the table has a header, but no UEs")
    numbers = read_numbers(table, [name for name in table.columns if name != "id"], notify)
    _refuse_totals(table, numbers)
    columns: dict[str, Sequence[object]] = {**table.columns, **numbers}
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    ues = _checked(rows, table.place, notify)
    for name, values in numbers.items():
        if empty := values.count(None):
            notify(
                f"{table.place(values.index(None))}: {name} is empty ({empty} of {len(rows)} "
                "rows), so it comes from the scenario"
            )
    return ues


def ues_from_rows(given: object, origin: str, notify: Notify) -> tuple[UeRow, ...]:
    if not isinstance(given, list | tuple):
        raise InputError(
            f"{origin}ue must be [[ue]] rows, not {shown(given)}; the number of UEs is ues"
        )
    if len(given) > MAX_UES:
        raise InputError(f"{origin}{len(given):,} UEs are past the limit of {MAX_UES:,}")

    def place(row: int) -> str:
        return f"{origin}ue row {row + 1}"

    rows = [dict(vars(row)) if isinstance(row, UeRow) else row for row in given]
    known = set(_LAYOUT.names)
    for at, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise InputError(f"{place(at)}: expected keys such as x_m and y_m, not {shown(row)}")
        for key in row:
            if key in known:
                continue
            if key in Scenario.model_fields:
                raise InputError(f"{place(at)}: the setting {key} belongs above the first [[ue]]")
            raise InputError(f"{place(at)}: unknown key {shown(key)}{suggestion(str(key), known)}")
    return _checked([dict(row) for row in rows], place, notify) if rows else ()


def _checked(rows: list[dict[str, Any]], place: Place, notify: Notify) -> tuple[UeRow, ...]:
    in_degrees = not rows[0].keys().isdisjoint(_DEGREES)
    positions = [_take_position(row, in_degrees, place(at)) for at, row in enumerate(rows)]
    if not in_degrees:
        _warn_of_degrees(positions, place(0), notify)
    ues: dict[str, UeRow] = {}
    for at, (x_m, y_m) in enumerate(project(positions, place, notify) if in_degrees else positions):
        here = place(at)
        name = read_id(rows[at].pop("id", at + 1), here)
        if name in ues:
            first = place(list(ues).index(name))
            raise InputError(f"{here}: the id {shown(name)} is repeated (first at {first})")
        values = {
            key: read_value(UeRow, key, value, f"{here}: {key}")
            for key, value in rows[at].items()
            if value is not None
        }
        ues[name] = UeRow(id=name, x_m=x_m, y_m=y_m, **values)
    for key in _LAYOUT.optional:
        warn_of_units(key, (getattr(ue, key) for ue in ues.values()), place, notify)
    return tuple(ues.values())


def _take_position(row: dict[str, Any], in_degrees: bool, place: str) -> tuple[float, float]:
    names, others = (_DEGREES, _METRES) if in_degrees else (_METRES, _DEGREES)
    if not row.keys().isdisjoint(others):
        raise InputError(f"{place}: give every position as x_m, y_m or as latitude, longitude")
    for name in names:
        if row.get(name) is None:
            raise InputError(f"{place}: {name} is missing, and every UE needs a position")
    first, second = (read_value(UeRow, "x_m", row.pop(name), f"{place}: {name}") for name in names)
    return first, second


def _warn_of_degrees(positions: Sequence[tuple[float, float]], place: str, notify: Notify) -> None:
    if 0 < max(max(axis) - min(axis) for axis in zip(*positions, strict=True)) < 1:
        notify(
            f"{place}: all UEs lie within a metre, which looks like the wrong unit: x_m and y_m "
            "are metres; degrees go in latitude and longitude"
        )


def _refuse_totals(table: Table, numbers: Mapping[str, Sequence[float | None]]) -> None:
    """A spreadsheet's row of totals would pass for one more UE. A label alone proves nothing."""
    if not any(map(_TOTAL.fullmatch, table.last_row)):
        return
    for *above, last in numbers.values():
        if above and last and math.isclose(last, sum(filter(None, above)), rel_tol=1e-3):
            raise InputError(f"{table.place(-1)}: this is a row of totals, not a UE; remove it")
