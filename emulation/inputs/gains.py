"""Measured gains, from a table or from a scenario's own rows."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from pydantic import BaseModel

from emulation.errors import InputError
from emulation.inputs.ids import read_id
from emulation.inputs.numerals import read_numbers
from emulation.inputs.tables import Layout, parse_table
from emulation.inputs.units import warn_of_units
from emulation.inputs.values import read_value
from emulation.inputs.wording import Notify, Place, listed, shown
from emulation.scenario.limits import MAX_LINKS
from emulation.scenario.settings import Gain

Gains = tuple[tuple[str, str, float], ...]

_LAYOUT = Layout(
    required=("from", "to"),
    alternatives=(("gain",), ("gain_db",)),
    optional=(),
    aliases={},
    max_rows=MAX_LINKS,
)


class _Link(BaseModel):
    gain: Gain


_MAX_GAIN_DB = 10 * math.log10(_Link.model_json_schema()["properties"]["gain"]["maximum"])


def gains_from_table(text: str, path: Path, ids: Sequence[str], notify: Notify) -> Gains:
    table = parse_table(text, path, _LAYOUT, notify)
    name = "gain" if "gain" in table.columns else "gain_db"
    values = read_numbers(table, [name], notify)[name]
    linear = []
    for row, value in enumerate(values):
        if value is None:
            raise InputError(
                f"{table.place(row)}: {name} is empty; leave out a pair that is out of range"
            )
        if name == "gain_db" and value > _MAX_GAIN_DB:
            raise InputError(
                f"{table.place(row)}: gain_db must be at most {_MAX_GAIN_DB:g}, not {value:g}; "
                "a path loss needs a minus sign"
            )
        linear.append(value if name == "gain" else 10 ** (value / 10))
    rows = zip(table.columns["from"], table.columns["to"], linear, strict=True)
    gains = _checked(rows, ids, table.place)
    warn_of_units(name, values, table.place, notify)
    if not gains:
        notify(f"{path}: the table has no gains, so no UE is in range of another")
    return gains


def gains_from_rows(given: object, origin: str, ids: Sequence[str], notify: Notify) -> Gains:
    if not isinstance(given, list | tuple):
        raise InputError(
            f"{origin}gain must be rows of [from, to, gain], not {shown(given)}; "
            "the path of a table is gains"
        )
    if len(given) > MAX_LINKS:
        raise InputError(f"{origin}{len(given):,} gains are past the limit of {MAX_LINKS:,}")

    def place(row: int) -> str:
        return f"{origin}gain row {row + 1}"

    for at, row in enumerate(given):
        if not isinstance(row, list | tuple) or len(row) != 3:
            raise InputError(f"{place(at)}: expected [from, to, gain], not {shown(row)}")
    gains = _checked(given, ids, place)
    warn_of_units("gain", (row[2] for row in given), place, notify)
    return gains


def _checked(rows: Iterable[Sequence[object]], ids: Sequence[str], place: Place) -> Gains:
    known = {name: name for name in ids}  # so that millions of rows share one string per UE

    def ue(given: object, row: int) -> str:
        name = given if isinstance(given, str) and given in known else read_id(given, place(row))
        if name not in known:
            raise InputError(f"{place(row)}: unknown UE {shown(name)}; the UEs are {listed(ids)}")
        return known[name]

    gains: dict[tuple[str, str], float] = {}
    for row, (sender, listener, value) in enumerate(rows):
        pair = ue(sender, row), ue(listener, row)
        if pair[0] == pair[1]:
            raise InputError(f"{place(row)}: a gain from {shown(pair[0])} to itself")
        gain = _gain(value, row, place)
        if gains.setdefault(pair, gain) != gain:
            raise InputError(
                f"{place(row)}: the gain from {shown(pair[0])} to {shown(pair[1])} is given "
                f"twice, as {gains[pair]} and as {gain}"
            )
    return tuple((*pair, gain) for pair, gain in gains.items())


def _gain(value: object, row: int, place: Place) -> float:
    if type(value) is float and 0 <= value <= 1:  # nearly every row, so spare it the full check
        return value
    if isinstance(value, int | float) and value < 0:
        raise InputError(
            f"{place(row)}: gain must be at least 0, not {shown(value)}; "
            "decibels go in a table column named gain_db"
        )
    gain: float = read_value(_Link, "gain", value, f"{place(row)}: gain")
    return gain
