"""SUMO's floating car data, as XML or as CSV, to the table of a trace."""

import re
import sys
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

import numpy as np

from emulation.errors import InputError
from emulation.inputs.fixes import MAX_SPEED_M_PER_S, empty_steps
from emulation.inputs.headings import Fit, Meaning, letters
from emulation.inputs.numerals import read_numbers
from emulation.inputs.sheets import Sheet, Text
from emulation.inputs.tables import Column, Header, Layout, Reading, Table, find_header, read_table
from emulation.inputs.times import read_times
from emulation.scenario.limits import MAX_TRACE_ROWS
from emulation.wording import Notify, shown

_KINDS = ("vehicle", "person", "container")
#: SUMO's attributes, by mucc's names for them.
_FIELDS = {"id": "id", "x_m": "x", "y_m": "y", "z_m": "z"}
_UNREAD = ("angle", "type", "speed", "pos", "lane", "edge", "slope")
_KIND_OF_TYPE = {"DEFAULT_VEHTYPE": "vehicle", "DEFAULT_CONTAINERTYPE": "container"}
#: SUMO opens its XML with the options that it ran with, each spelled as its user did.
_GEO_OPTION = re.compile(rb"""(?i)<fcd-output\.geo\s+value\s*=\s*["'](true|yes|on|1|x|t)["']""")
_HEAD_BYTES = _CHUNK_BYTES = 2**16
_METRES_PER_DEGREE = 111e3

#: A line, a time, one of `_KINDS`, and the attributes.
_Record = tuple[int, str, str, Mapping[str, str]]


def table_of_xml(path: Path, data: bytes, notify: Notify) -> Table:
    table = _table(Text(str(path), ""), _of_xml(path, data), notify)
    if not table.lines or not _GEO_OPTION.search(data, 0, _HEAD_BYTES):
        return table
    if _fits_degrees(table):
        table.columns["longitude"] = table.columns.pop("x_m")
        table.columns["latitude"] = table.columns.pop("y_m")
    else:
        notify(
            f"{path}: despite --fcd-output.geo, x and y cannot be degrees, and were read as "
            "metres; SUMO writes those if its network has no projection"
        )
    return table


def is_sumo(header: Header) -> bool:
    return bool(_prefixes(header))


def table_of_csv(header: Header, layout: Layout, reading: Reading) -> Table:
    """SUMO writes all kinds in the columns of the first. Its xml2csv gives each kind its own."""
    first, *others = _prefixes(header)
    named = {name: first + field for name, field in _FIELDS.items()}
    named["time_s"] = "timesteptime" if first else "time"
    # What the user has named with --column goes first.
    taken = set(map(letters, reading.columns.values()))
    named = {name: heading for name, heading in named.items() if heading not in taken}
    reading = replace(reading, columns=named | dict(reading.columns))
    layout = replace(layout, telling=f"({'|'.join(_KINDS)})?(id|x|y|z|type|lane|edge)")
    table = read_table(find_header([header.sheet], layout, reading), layout, reading)
    every = [*table.columns.values(), *table.others]
    cells = {letters(column.written): column.cells for column in every}
    if others:
        kinds = _merge_kinds(table, cells, first, others)
    else:
        blank = [""] * len(table.lines)
        signs = (cells.get(first + name, blank) for name in ("lane", "edge", "type"))
        kinds = [_kind_of(*each) or first or "vehicle" for each in zip(*signs, strict=True)]
    for name in table.columns.keys() & {"x_m", "y_m"}:
        column = table.columns[name]
        if column.heading in named:  # they may yet be degrees, which a plain x is checked for
            table.columns[name] = replace(column, heading=_FIELDS[name])
    table.others[:] = [each for each in table.others if not _is_sumos_own(each)]
    # SUMO's points are decimal points, even between semicolons.
    return _of_ues(replace(table, delimiter=","), kinds, reading.notify)


def _prefixes(header: Header) -> list[str]:
    """The kinds that the headings start with, or one empty prefix under a plain header."""
    headings = set(map(letters, header.headings))
    if "timesteptime" in headings:
        return [kind for kind in _KINDS if f"{kind}id" in headings]
    plain = headings >= {"time", "id", "lane", "edge"} or headings >= {"time", "id", *_UNREAD[:4]}
    return [""] if plain else []


def _is_sumos_own(column: Column) -> bool:
    return letters(column.written).startswith(_KINDS) or letters(column.written) in _UNREAD


def _kind_of(lane: str, edge: str, type_name: str) -> str | None:
    if lane:
        return "vehicle"
    return _KIND_OF_TYPE.get(type_name, "person" if edge else None)


def _merge_kinds(
    table: Table, cells: Mapping[str, list[str]], first: str, others: Sequence[str]
) -> list[str]:
    """Copy the other kinds' cells into the columns of the first, and give each row's kind."""
    kinds = [first] * len(table.lines)
    fields = _FIELDS | {"longitude": "x", "latitude": "y"}
    for kind in others:
        own_cells = [cells[kind + name] for name in ("id", "x", "y") if kind + name in cells]
        rows = [row for row, each in enumerate(zip(*own_cells, strict=True)) if any(each)]
        for row in rows:
            if table.columns["id"].cells[row]:
                raise InputError(f"{table.where(row)}: this row has both a {first} and a {kind}")
            kinds[row] = kind
        for name in table.columns.keys() & fields.keys():
            if own := cells.get(kind + fields[name]):
                for row in rows:
                    table.columns[name].cells[row] = own[row]
    return kinds


def _of_ues(table: Table, kinds: Sequence[str], notify: Notify) -> Table:
    """Without containers and steps with nobody in them, and with an id of its own for each UE."""
    if "container" in kinds:
        notify(f"{table.sheet.name}: vehicles and persons are UEs, and containers were left out")
    names = table.columns["id"].cells
    # SUMO numbers vehicles and persons apart, so both may have a 0.
    owners = {each for each in zip(kinds, names, strict=True) if each[0] != "container" and each[1]}
    if len({name for _, name in owners}) < len(owners):
        ids = {(kind, name): f"{kind} {name}" for kind, name in owners}
        names[:] = [ids.get(owner, owner[1]) for owner in zip(kinds, names, strict=True)]
    kept = ~empty_steps(table) & np.array([kind != "container" for kind in kinds], bool)
    return table if kept.all() else table.only(kept.tolist())


def _fits_degrees(table: Table) -> bool:
    """As degrees, the metres of a road network are off the globe, or are crossed far too fast."""
    numbers = read_numbers(table, ["x_m", "y_m"], lambda _: None)
    points = np.column_stack([numbers["x_m"], numbers["y_m"]])
    if (np.abs(points) > (360, 90)).any():
        return False
    if not np.ptp(points, axis=0).max() >= 1:  # a missing position is refused later
        return True
    _, ues = np.unique(table.columns["id"].cells, return_inverse=True)
    times_s = read_times(table, None, lambda _: None)
    order = np.lexsort((times_s, ues))
    steps_m = _METRES_PER_DEGREE * np.linalg.norm(np.diff(points[order], axis=0), axis=1)
    moves = (np.diff(ues[order]) == 0) & (steps_m > 0)
    possible = steps_m <= MAX_SPEED_M_PER_S * np.diff(times_s[order])
    # Most moves decide, since SUMO teleports a vehicle that is stuck.
    return bool(2 * np.count_nonzero(moves & possible) > np.count_nonzero(moves))


def _of_xml(path: Path, data: bytes) -> Iterator[_Record]:
    parser, records = expat.ParserCreate(), list[_Record]()
    time: str | None = None

    def refusal(cause: str) -> InputError:
        return InputError(f"{path}, line {parser.CurrentLineNumber}: {cause}")

    def on_doctype(*_: object) -> None:
        raise refusal("a DOCTYPE is refused, and no entity is expanded; SUMO writes neither")

    def on_element(name: str, attributes: dict[str, str]) -> None:
        nonlocal time
        if time is None:
            if name != "fcd-export":
                raise refusal(f"this XML is {shown(name)}, not what SUMO's --fcd-output writes")
            time = ""
        elif name == "timestep":
            time = attributes.get("time", "")
        elif name in _KINDS:
            records.append((parser.CurrentLineNumber, time, name, attributes))

    parser.StartDoctypeDeclHandler, parser.StartElementHandler = on_doctype, on_element
    for start in range(0, len(data), _CHUNK_BYTES):
        try:
            parser.Parse(data[start : start + _CHUNK_BYTES], start + _CHUNK_BYTES >= len(data))
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:  # the last two, of encodings
            raise refusal(f"the XML is damaged or cut short: {error}") from None
        yield from records
        records.clear()


def _table(sheet: Sheet, records: Iterable[_Record], notify: Notify) -> Table:
    lines, kinds = array("L"), list[str]()
    times, ids, xs, ys, zs = [], [], [], [], []
    for line, time, kind, fields in records:
        if len(lines) == MAX_TRACE_ROWS:
            raise InputError(f"{sheet.name}: more rows than the limit of {MAX_TRACE_ROWS:,}")
        lines.append(line)
        kinds.append(sys.intern(kind))
        times.append(time)
        ids.append(sys.intern(fields.get("id", "")))
        xs.append(fields.get("x", ""))
        ys.append(fields.get("y", ""))
        zs.append(fields.get("z", ""))
    cells = {"time": times, "id": ids, "x_m": xs, "y_m": ys} | ({"z_m": zs} if any(zs) else {})
    headings = {"time": "time (s)", "x_m": "x", "y_m": "y"}
    columns = {
        name: Column(at, headings.get(name, name), Meaning(name, Fit.EXACT), each)
        for at, (name, each) in enumerate(cells.items())
    }
    return _of_ues(Table(sheet, ",", columns, [], lines), kinds, notify)
