"""SUMO's floating car data, as XML or as CSV, to the table of a trace."""

import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from xml.parsers import expat

from emulation.errors import InputError
from emulation.inputs.headings import Fit, Meaning
from emulation.inputs.sheets import Sheet, Text
from emulation.inputs.tables import Column, Header, Table, ragged
from emulation.inputs.wording import Notify, shown
from emulation.scenario.limits import MAX_TRACE_ROWS

_KINDS, _FIELDS = ("vehicle", "person", "container"), ("id", "x", "y", "z")
#: SUMO opens its XML with the options that it ran with.
_IN_DEGREES = re.compile(rb'<fcd-output\.geo value="true"')
_HEAD_BYTES = _CHUNK_BYTES = 2**16

#: A line, a time, one of `_KINDS`, and the attributes.
_Record = tuple[int, str, str, Mapping[str, str]]


def table_of_xml(path: Path, data: bytes, notify: Notify) -> Table:
    in_degrees = bool(_IN_DEGREES.search(data, 0, _HEAD_BYTES))
    return _table(Text(str(path), ""), _of_xml(path, data), in_degrees, notify)


def is_sumo(header: Header) -> bool:
    kinds = ({f"{kind}_{name}" for name in _FIELDS[:3]} for kind in _KINDS)
    return "timestep_time" in header.headings and any(each <= {*header.headings} for each in kinds)


def table_of_csv(header: Header, notify: Notify) -> Table:
    return _table(header.sheet, _of_csv(header), False, notify)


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


def _of_csv(header: Header) -> Iterator[_Record]:
    """Each kind has columns of its own, and a step with nobody in it has a row with no id."""
    rows = header.sheet.rows(header.skipped, header.delimiter)
    _, headings = next(rows)
    at = {heading: place for place, heading in enumerate(headings)}
    time = at["timestep_time"]
    kinds = {
        kind: {name: at[f"{kind}_{name}"] for name in _FIELDS if f"{kind}_{name}" in at}
        for kind in _KINDS
        if f"{kind}_id" in at
    }
    for line, cells in rows:
        if len(cells) != len(headings):
            raise ragged(header.sheet.place(line), cells, len(headings), header.delimiter)
        for kind, places in kinds.items():
            if cells[places["id"]] or cells[places.get("x", places["id"])]:
                yield line, cells[time], kind, {name: cells[p] for name, p in places.items()}


def _table(sheet: Sheet, records: Iterable[_Record], in_degrees: bool, notify: Notify) -> Table:
    lines, names = array("L"), dict[tuple[str, str], tuple[str, str]]()
    times, owners, xs, ys, zs = [], [], [], [], []
    containers = False
    for line, time, kind, fields in records:
        if kind == "container":
            containers = True
            continue
        if len(lines) == MAX_TRACE_ROWS:
            raise InputError(f"{sheet.name}: more rows than the limit of {MAX_TRACE_ROWS:,}")
        lines.append(line)
        times.append(time)
        owner = kind, fields.get("id", "")
        owners.append(names.setdefault(owner, owner))
        xs.append(fields.get("x", ""))
        ys.append(fields.get("y", ""))
        zs.append(fields.get("z", ""))
    if containers:
        notify(f"{sheet.name}: vehicles and persons are UEs, and containers were left out")
    # SUMO numbers vehicles and persons apart, so both may have a 0.
    shared = len({name for _, name in names}) < len(names)
    ids = {(kind, name): f"{kind} {name}" if shared and name else name for kind, name in names}
    x, y = ("longitude", "latitude") if in_degrees else ("x_m", "y_m")
    cells = {"time": times, "id": [ids[owner] for owner in owners], x: xs, y: ys}
    headings = {"time": "time (s)", x: "x", y: "y"}
    columns = {
        name: Column(at, headings.get(name, name), Meaning(name, Fit.EXACT), each)
        for at, (name, each) in enumerate((cells | ({"z_m": zs} if any(zs) else {})).items())
    }
    return Table(sheet, ",", columns, [], lines)
