"""A trace: rows with a time, an id and a position, to each UE's track and its own values."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from emulation.csv_text import csv_original, csv_text
from emulation.errors import InputError
from emulation.inputs import fixes, ns2, sumo
from emulation.inputs.cpu_columns import PROFILE, CpuColumns, other_numbers, read_cpu_columns
from emulation.inputs.files import XML, read_file
from emulation.inputs.ids import id_key, in_natural_order, read_id
from emulation.inputs.numerals import read_numbers
from emulation.inputs.quantities import FRAME_COLUMNS, TRACE_COLUMNS
from emulation.inputs.sheets import Sheet, Text, sheet_of_frame, sheets_of
from emulation.inputs.tables import (
    RENAMING,
    Layout,
    Reading,
    Table,
    find_header,
    read_table,
    remark_on_columns,
)
from emulation.inputs.times import read_times
from emulation.inputs.ues import DEGREES, METRES, drop_part_filled_heights
from emulation.inputs.units import warn_of_units
from emulation.inputs.values import read_value
from emulation.scenario.limits import MAX_TRACE_ROWS, MAX_UES
from emulation.scenario.settings import UeRow
from emulation.scenario.tracks import Tracks
from emulation.wording import Locate, Notify, first_few
from protocol.model import Floats, Ints

_LAYOUT = Layout(TRACE_COLUMNS, ("time", "id"), (METRES, DEGREES), MAX_TRACE_ROWS)
_BY_FRAMES = replace(_LAYOUT, quantities=FRAME_COLUMNS, required=("frame", "id"))
STORED_HEADINGS = ("time_s", "id", *METRES, "z_m", "task_bits")
_CHANGING = (*METRES, *DEGREES, "z_m", "task_bits")
_ROWS_PER_BATCH = 2**16


def read_trace(given: object, reading: Reading) -> tuple[Tracks, list[UeRow], float | None]:
    """From a path or a DataFrame: the tracks, the UEs, and the format's `trace_gap_s`, if any."""
    table, is_ns2 = _table_of(given, reading)
    tracks, rows = _read(table, reading)
    # However far apart the waypoints of an ns-2 node are, it never leaves.
    return tracks, rows, tracks.end_s if is_ns2 else None


def _read(table: Table, reading: Reading) -> tuple[Tracks, list[UeRow]]:
    """UEs go by their first time and then by id, never by row."""
    notify = reading.notify
    table = fixes.without_empty_steps(table, notify)
    if not table.lines:
        raise InputError(f"{table.sheet.name}: the trace has no rows with a UE")
    drop_part_filled_heights(table, notify)
    numbers = read_numbers(table, other_numbers(table), notify)
    table, numbers = fixes.without_lost_fixes(table, numbers, notify)
    times_s = read_times(table, reading.frames_per_s, notify)
    ids, ues = _numbered(table, times_s)
    cpus = read_cpu_columns(table, reading)
    numbers |= cpus.numbers
    remark_on_columns(table, _LAYOUT, notify)
    for name, values in numbers.items():
        _check(name, values, table.where, notify)
    _refuse_bare_degrees(table, numbers)
    order = fixes.in_order(table, ids, ues, times_s, numbers, notify)
    ues, numbers = ues[order], {name: values[order] for name, values in numbers.items()}

    def where(row: int) -> str:
        return table.where(order[row])

    positions_m = fixes.positions_m(numbers, where, notify)
    tasks_bits = numbers.get("task_bits", np.full(len(ues), np.nan))
    own = {name: values for name, values in numbers.items() if name not in _CHANGING}
    tracks = Tracks(ids, ues, times_s[order], positions_m, tasks_bits)
    fixes.warn_of_speeds(tracks, where, notify)
    return tracks, _rows(ids, ues, own, cpus, where, notify)


def with_table(
    tracks: Tracks, traced: Sequence[UeRow], table: Sequence[UeRow], notify: Notify
) -> tuple[Tracks, tuple[UeRow, ...]]:
    """A table's UEs come first and keep their own values, but only the trace places them."""
    names = {id_key(row.id): row.id for row in table} | {row.id: row.id for row in table}
    rows = {row.id: row.model_copy(update=dict.fromkeys((*METRES, "z_m"))) for row in table}
    ids = tuple(names.get(name, names.get(id_key(name), name)) for name in tracks.ids)
    if table and rows.keys().isdisjoint(ids):
        raise InputError(
            f"the table and the trace have no id in common: the table has {first_few([*rows])}, "
            f"and the trace {first_few(ids)}; a table's ids go in a column named id"
        )
    if any(row.x_m is not None for row in table):
        notify("the table's positions have no effect: the trace places the UEs")
    if table and (new := [name for name in ids if name not in rows]):
        notify(f"the table lacks these UEs of the trace, which take the settings: {first_few(new)}")
    for name, row in zip(ids, traced, strict=True):
        given = rows[name].model_dump(exclude_none=True) if name in rows else {}
        rows[name] = row.model_copy(update=given) if given else row
    if len(rows) > MAX_UES:
        raise InputError(f"{len(rows):,} UEs are past the limit of {MAX_UES:,}")
    return tracks if ids == tracks.ids else replace(tracks, ids=ids), tuple(rows.values())


def dump_trace(tracks: Tracks) -> bytes:
    """CSV that reads back as the same tracks, whatever form they came in."""
    columns = dict(zip((*METRES, "z_m"), tracks.positions_m.T, strict=False))
    if not np.isnan(tracks.tasks_bits).all():
        columns["task_bits"] = tracks.tasks_bits
    names, parts = np.array([*map(csv_text, tracks.ids)], dtype=object), []
    parts.append(",".join(["time_s", "id", *columns]).encode() + b"\n")
    for start in range(0, len(tracks.ues), _ROWS_PER_BATCH):
        rows, text = slice(start, start + _ROWS_PER_BATCH), io.StringIO()
        numbers = (np.where(np.isnan(c[rows]), np.array(None), c[rows]) for c in columns.values())
        cells = tracks.times_s[rows], names[tracks.ues[rows]], *numbers
        csv.writer(text, lineterminator="\n").writerows(
            zip(*(each.tolist() for each in cells), strict=True)
        )
        parts.append(text.getvalue().encode())
    return b"\xef\xbb\xbf" + b"".join(parts)  # the mark outranks an --encoding for other files


def _table_of(given: object, reading: Reading) -> tuple[Table, bool]:
    """The table, and whether it holds the waypoints of an ns-2 file."""
    if not isinstance(given, Path):
        sheet = sheet_of_frame(given, "the DataFrame of the trace")
        return _table_of_sheets([sheet], reading), False
    if (content := read_file(given)).format == XML:
        return sumo.table_of_xml(given, content.data, reading.notify), False
    sheets = sheets_of(content, reading.notify, reading.encoding)
    if isinstance(sheets[0], Text) and ns2.is_ns2(sheets[0]):
        return ns2.table_of(sheets[0], reading.notify), True
    return _table_of_sheets(sheets, reading), False


def _table_of_sheets(sheets: Sequence[Sheet], reading: Reading) -> Table:
    if reading.frames_per_s:
        header = find_header(sheets, _BY_FRAMES, reading)
        if not header.missing:
            table = read_table(header, _BY_FRAMES, reading)
            table.columns["time"] = table.columns.pop("frame")
            return _with_ids_of_ues(table)
    header = find_header(sheets, _LAYOUT, reading)
    if sumo.is_sumo(header):
        return sumo.table_of_csv(header, _LAYOUT, reading)
    return _with_ids_of_ues(read_table(header, _LAYOUT, reading))


def _with_ids_of_ues(table: Table) -> Table:
    # An id that never repeats is that of a log's records, if another column names the UEs.
    rivals = [each for each in table.others if each.meaning and each.meaning.name == "id"]
    own = table.columns["id"]
    if own.renamed_from is not None:
        return table
    if rivals and len({*rivals[0].cells}) < len({*own.cells}) == len(own.cells):
        table.others[table.others.index(rivals[0])], table.columns["id"] = own, rivals[0]
    return table


def _numbered(table: Table, times_s: Floats) -> tuple[tuple[str, ...], Ints]:
    cells = table.columns["id"].cells
    first_rows = dict(zip(reversed(cells), reversed(range(len(cells))), strict=True))
    if len(first_rows) > MAX_UES:
        raise InputError(
            f"{table.sheet.name}: {len(first_rows):,} UEs are past the limit of {MAX_UES:,}"
        )
    originals = {cell: csv_original(cell) for cell in first_rows}
    if len({*originals.values()}) < len(originals):  # then mucc did not put the apostrophes there
        originals = {cell: cell for cell in first_rows}
    names = {cell: read_id(originals[cell], table.where(row)) for cell, row in first_rows.items()}
    spellings = sorted(names.values(), reverse=True)  # so that 3.0 is UE 3
    ids = in_natural_order({id_key(name): name for name in spellings}.values())
    ranks = {id_key(name): rank for rank, name in enumerate(ids)}
    rank_of = {cell: ranks[id_key(name)] for cell, name in names.items()}
    ues = np.fromiter(map(rank_of.__getitem__, cells), np.int64, len(cells))
    first_s = np.full(len(ids), np.inf)
    np.minimum.at(first_s, ues, times_s)
    order = np.argsort(first_s, kind="stable")
    return tuple(ids[rank] for rank in order), np.argsort(order)[ues]


def _check(name: str, values: Floats, where: Locate, notify: Notify) -> None:
    """The extremes stand for all, since each column has one range."""
    empty = np.flatnonzero(np.isnan(values))
    if empty.size and name in (*METRES, *DEGREES):
        raise InputError(f"{where(empty[0])}: {name} is missing, and every row needs a position")
    if empty.size == len(values) and name != "z_m":
        instead = "tasks were drawn at random" if name == "task_bits" else "the setting holds"
        notify(f"{where(0)}: {name} is empty in every row, so {instead}")
    if empty.size == len(values) or name in (*DEGREES, PROFILE):
        return
    for row in int(np.nanargmin(values)), int(np.nanargmax(values)):
        read_value(UeRow, name, values[row], f"{where(row)}: {name}")
    warn_of_units(name, (None if math.isnan(v) else v for v in values.data), where, notify)
    if empty.size and name in _CHANGING:
        instead = "those UEs are at height 0" if name == "z_m" else "tasks were drawn at random"
        notify(
            f"{where(empty[0])}: {name} is empty ({empty.size:,} of {len(values):,} rows), so "
            f"from there {instead}"
        )


def _refuse_bare_degrees(table: Table, numbers: Mapping[str, Floats]) -> None:
    """GPS loggers, and SUMO with --fcd-output.geo, call longitude and latitude x and y."""
    if "x_m" not in numbers or not re.fullmatch(r"(?i).*x\W*", table.columns["x_m"].heading):
        return
    if 0 < max(np.ptp(numbers[name]) for name in METRES) < 1:
        raise InputError(
            f"{table.sheet.name}: in metres, x and y would keep all UEs within one metre; name "
            "them longitude and latitude, x_km and y_km, or x_m and y_m. " + RENAMING
        )


def _rows(
    ids: Sequence[str],
    ues: Ints,
    own: Mapping[str, Floats],
    cpus: CpuColumns,
    where: Locate,
    notify: Notify,
) -> list[UeRow]:
    """What a UE has in every slot, from the earliest row that gives it."""
    rows: list[dict[str, object]] = [{"id": name} for name in ids]
    for name, values in own.items():
        given = np.flatnonzero(~np.isnan(values))
        owners, starts, owner_of = np.unique(ues[given], return_index=True, return_inverse=True)
        firsts = given[starts]
        for ue, row in zip(owners.tolist(), firsts.tolist(), strict=True):
            value = cpus.value(name, values[row])
            rows[ue][name] = read_value(UeRow, name, value, f"{where(row)}: {name}")
        for row in given[values[given] != values[firsts][owner_of]][:1]:
            notify(f"{where(row)}: {name} changes over time, but each UE's first value was used")
    return [UeRow.model_validate(row) for row in rows]
