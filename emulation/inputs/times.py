"""A column of seconds, dates or clock times to seconds since the earliest."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np

from emulation.errors import InputError
from emulation.inputs.headings import letters
from emulation.inputs.numerals import read_numbers
from emulation.inputs.tables import RENAMING, Column, Table
from emulation.scenario.tracks import to_microseconds
from emulation.wording import Notify, shown
from protocol.model import Floats

_DAY_S = 86_400
_LARGEST_UNIX_S = 1e11  # the year 5138, or 1973 in milliseconds
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,5})(?: days?,? |:(?=\d+:\d+:)))?(?P<hours>\d{1,5}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[T ,_]+(.+))?", re.ASCII)
_ZONED = re.compile(r"(.*?) ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?", re.ASCII | re.DOTALL)
_NUMBER = re.compile(r"[-+\u2212]?[\d.,' ]+([eE][-+]?\d+)?")
_FORMS = "seconds, 08:05:00 or 2024-03-31 08:05:00"


def read_times(table: Table, frames_per_s: float | None, notify: Notify) -> Floats:
    """The first row tells the form. A column `date` beside clock times says on which day."""
    column = table.columns["time"]
    cells, headings = column.cells, column.heading
    if not all(cells):
        raise InputError(f"{table.where(cells.index(''))}: {column.heading} is empty")
    if _CLOCK.fullmatch(cells[0]) and (days := _take_days(table)):
        cells = [f"{day.split(' ')[0]} {at}" for day, at in zip(days.cells, cells, strict=True)]
        headings += days.heading
    if frames_per_s and _NUMBER.fullmatch(cells[0]) and not _states_unit(column):
        frames = read_numbers(table, ["time"], notify)["time"]
        notify(f"{table.sheet.name}: {column.label} was read as {frames_per_s:g} frames a second")
        return to_microseconds((frames - frames.min()) / frames_per_s)
    if frames_per_s:
        notify(f"frames_per_s has no effect: {column.label} is not a count of frames")
    if _DATE.fullmatch(cells[0]):
        times_s = _dates_s(table, cells, letters(headings))
    elif _CLOCK.fullmatch(cells[0]):
        times_s = _each(table, cells, _clock_s, "clock time, as the first row's is")
        _refuse_midnight(table, times_s)
    elif _NUMBER.fullmatch(cells[0]):
        times_s = _numbers_s(table, notify)
    else:
        raise InputError(f"{table.where(0)}: write the time {shown(cells[0])} as {_FORMS}")
    return to_microseconds(times_s - times_s.min())


def _take_days(table: Table) -> Column | None:
    if days := next(filter(_holds_days, table.others), None):
        table.others.remove(days)
    return days


def _holds_days(column: Column) -> bool:
    found = column.meaning and column.meaning.name == "time" and _DATE.fullmatch(column.cells[0])
    return bool(found and not (found[5] or "").strip("0:"))


def _numbers_s(table: Table, notify: Notify) -> Floats:
    column, times_s = table.columns["time"], read_numbers(table, ["time"], notify)["time"]
    if abs(times_s[row := int(np.abs(times_s).argmax())]) > _LARGEST_UNIX_S:
        raise InputError(
            f"{table.where(row)}: {shown(column.cells[row])} is too large for seconds; name the "
            f"column time_ms, time_us or time_ns, or write it as {_FORMS}. {RENAMING}"
        )
    for days in filter(_holds_days, table.others):
        if times_s.max() <= _DAY_S and (later := [d for d in days.cells if d != days.cells[0]]):
            raise InputError(
                f"{table.where(days.cells.index(later[0]))}: {column.label} is ambiguous: it may "
                f"begin anew with each {days.label}; write clock times, or {days.way_out}"
            )
    if not _states_unit(column):
        if _like_serial_days(times_s):
            raise InputError(
                f"{table.where(0)}: {shown(column.cells[0])} is ambiguous: it may be a "
                "spreadsheet's count of days; format the column as dates, or name it time_s"
            )
        notify(f"{table.sheet.name}: seconds are assumed for {column.label}")
    return times_s


def _states_unit(column: Column) -> bool:
    in_seconds = re.search(r"(?i)[\W_](s|secs?|seconds)\W*$", column.heading)
    return column.unit.factor != 1 or bool(in_seconds)


def _like_serial_days(times: Floats) -> bool:
    """Days from 1982 to 2064, in steps too fine for seconds."""
    if not 30_000 <= times.min() < times.max() <= 60_000:
        return False
    return bool(np.median(np.diff(np.unique(times))) < 0.05)


def _each(table: Table, cells: Sequence[str], read: Callable[[str], float], form: str) -> Floats:
    """Many rows share a time, so each spelling is read once."""
    known = dict.fromkeys(cells, 0.0)
    for cell in known:
        try:
            known[cell] = read(cell)
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"{table.where(cells.index(cell))}: {shown(cell)} is no {form}: {error}"
            ) from None
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))


def _clock_s(cell: str) -> float:
    if not (found := _CLOCK.fullmatch(cell)):
        raise ValueError("a time of day is like 08:05 or 08:05:00.5")
    days, hours, minutes, seconds, half = found.groups("")
    if half and not 1 <= int(hours) <= 12:
        raise ValueError("AM and PM go with hours from 1 to 12")
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    whole_minutes = (int(days or 0) * 24 + hour) * 60 + int(minutes)
    return whole_minutes * 60 + float(seconds.replace(",", ".") or 0)


def _refuse_midnight(table: Table, times_s: Floats) -> None:
    """Rows come in any order, so 23:59 and 00:01 may be two minutes apart, or nearly a day."""
    ordered_s = np.unique(times_s)
    late, early = int(times_s.argmax()), int(times_s.argmin())
    if ordered_s[-1] < _DAY_S and np.diff(ordered_s).max(initial=0) > _DAY_S / 2:
        cells = table.columns["time"].cells
        raise InputError(
            f"{table.where(early)}: {shown(cells[early])} is ambiguous: it may be on the day of "
            f"{shown(cells[late])} or on the next; add the dates, or count on as 24:01"
        )


def _dates_s(table: Table, cells: Sequence[str], headings: str) -> Floats:
    day_first = None if cells[0][:4].isdecimal() else _is_day_first(table, cells, headings)
    start: datetime | None = None

    def read(cell: str) -> float:
        nonlocal start
        moment = _moment(cell, day_first)
        start = start or moment
        if (start.tzinfo is None) != (moment.tzinfo is None):
            raise ValueError("give a time zone in every row, or in none")
        return (moment - start).total_seconds()

    return _each(table, cells, read, "date like the first row's")


def _moment(cell: str, day_first: bool | None) -> datetime:
    """`day_first` is None where the year comes first."""
    if cell[4:5] == "-":
        try:  # `suppress` would take longer than the parsing
            return datetime.fromisoformat(cell)
        except ValueError:
            pass
    if not (found := _DATE.fullmatch(cell)):
        raise ValueError("a date is like 2024-03-31 08:05:00")
    first, _, second, third, rest = found.groups("0:00")
    year, month, day = (first, second, third)
    if len(first) < 4 and day_first is not None:
        year, month, day = (third, second, first) if day_first else (third, first, second)
    if len(year) < 4:
        raise ValueError("it is ambiguous; write it as 2024-03-31, with all four digits first")
    parts = _ZONED.fullmatch(rest)
    assert parts
    hours, seconds = divmod(_clock_s(parts[1]), 3600)
    zone = "Z" if parts[2] in ("UTC", "GMT") else parts[2] or ""
    clock = f"{hours:02.0f}:{seconds // 60:02.0f}:{seconds % 60:09.6f}"
    return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{clock}{zone}")


def _is_day_first(table: Table, cells: Sequence[str], headings: str) -> bool:
    """The heading says so, or a day past the 12th, or points between the parts."""
    if stated := re.search("(dmy|ddmm)|mdy|mmdd", headings):
        return bool(stated[1])
    doubtful = None
    for cell in dict.fromkeys(cells):
        if cell[:4].isdecimal() or not (found := _DATE.fullmatch(cell)) or len(found[4]) < 4:
            continue
        first, second = int(found[1]), int(found[3])
        if max(first, second) > 12 or found[2] == ".":
            return second <= 12
        if first != second:
            doubtful = doubtful or cell
    if doubtful:
        raise InputError(
            f"{table.where(cells.index(doubtful))}: the date {shown(doubtful)} is ambiguous: the "
            "day or the month may come first; name the column time_dmy or time_mdy, or write "
            "dates as 2024-03-31"
        )
    return True
