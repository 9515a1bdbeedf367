"""What a `cpu_profile` names: a built-in CPU, rows of `cpu_table`, or a file with a CPU's power."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

from pydantic import BaseModel

from emulation.errors import InputError
from emulation.inputs.files import beside, read_file
from emulation.inputs.headings import letters
from emulation.inputs.ids import read_id
from emulation.inputs.numerals import read_numbers
from emulation.inputs.quantities import CPU_TABLE_COLUMNS
from emulation.inputs.sheets import sheets_of
from emulation.inputs.tables import Layout, Reading, find_header, read_table, remark_on_columns
from emulation.inputs.units import warn_of_units
from emulation.inputs.values import NONE, is_none, read_value
from emulation.scenario.cpus import (
    CpuPoint,
    Tables,
    built_in_profiles,
    fault_in_points,
    fault_in_table,
    is_file_name,
    tables_of,
)
from emulation.scenario.settings import Hertz, Watts
from emulation.wording import Locate, Notify, first_few, shown, suggestion

_MAX_POINTS = 10_000
_NAMES = ("frequency_hz", "power_w")
_LAYOUT = Layout(CPU_TABLE_COLUMNS, (), (_NAMES,), _MAX_POINTS)
_MAKER = re.compile("^(google|samsung)")
_MAX_LABEL_CHARS = 40


class _Point(BaseModel):
    frequency_hz: Hertz
    power_w: Watts


def profile_beside(folder: Path, given: object, subject: str) -> str:
    """A name as it is, or a file's path from the working folder, which `is_file_name` tells."""
    text = os.fspath(given).strip() if isinstance(given, str | os.PathLike) else ""
    if not text:
        raise InputError(f"{subject} must be the name of a CPU or of a file, not {shown(given)}")
    if isinstance(given, str) and not is_file_name(text):
        return text
    path = str(beside(folder, text))
    return path if is_file_name(path) else f"./{path}"


def find_profile(profile: str, subject: str, reading: Reading) -> str:
    """A built-in name, or a key of `reading.cpus`. A file is read, and is kept under its path."""
    if profile in reading.cpus or profile in built_in_profiles():
        return profile
    if is_file_name(profile):
        try:
            reading.cpus[profile] = _read_cpu_file(Path(profile), reading)
        except InputError as error:
            raise InputError(f"{subject}: {error}") from None
        return profile
    known = [*built_in_profiles(), *(name for name in reading.cpus if not is_file_name(name))]
    spellings = letters(profile), _MAKER.sub("", letters(profile))
    alike = [name for name in known if letters(name) in spellings]
    if len(alike) != 1:
        raise InputError(
            f"{subject} {shown(profile)} is no known CPU{suggestion(profile, known)}; give "
            f"{first_few(known)}, or a file such as cpu.csv with frequency_hz and power_w"
        )
    return alike[0]


def tables_of_rows(given: object, origin: str, notify: Notify) -> Tables:
    """From the rows of the setting `cpu_table`."""
    if is_none(given):
        return {}
    if not isinstance(given, list | tuple):
        raise InputError(
            f"{origin}cpu_table must be rows of [name, frequency_hz, power_w], not {shown(given)}; "
            "a file goes in cpu_profile"
        )

    def where(row: int) -> str:
        return f"{origin}cpu_table row {row + 1}"

    for at, row in enumerate(given):
        if not isinstance(row, list | tuple) or len(row) != 3:
            raise InputError(
                f"{where(at)}: expected [name, frequency_hz, power_w], not {shown(row)}"
            )
        if not isinstance(row[0], str):
            raise InputError(f"{where(at)}: a CPU's name must be text, not {shown(row[0])}")
    names = [read_id(row[0], where(at)) for at, row in enumerate(given)]
    pairs = _checked_pairs([row[1:] for row in given], where, notify)
    points = [(name, *pair) for name, pair in zip(names, pairs, strict=True)]
    if fault := fault_in_points(points):
        raise InputError(f"{where(fault.row)}: {fault.cause}")
    return tables_of(points)


def inline_tables(
    profiles: Iterable[str], tables: Tables
) -> tuple[dict[str, str], tuple[CpuPoint, ...]]:
    """A label for each file among the `profiles`, and the `cpu_table` that they need."""
    in_use = [profile for profile in dict.fromkeys(profiles) if profile in tables]
    kept = {name: tables[name] for name in tables if name in in_use and not is_file_name(name)}
    labels = {}
    for path in filter(is_file_name, in_use):
        labels[path] = _free_label(Path(path), tables[path], kept)
        kept[labels[path]] = tables[path]
    return labels, tuple((name, *pair) for name, pairs in kept.items() for pair in pairs)


def _free_label(path: Path, pairs: Sequence[tuple[float, float]], kept: Tables) -> str:
    """The file's name without its folder and ending, and with a number if another CPU has it."""
    stem = Path(path.name.removesuffix(".gz")).stem
    label = first = "-".join(re.findall(r"\w+", stem))[:_MAX_LABEL_CHARS] or "cpu"
    others = [name for name in kept if kept[name] != pairs]
    taken = set(map(letters, [NONE, *built_in_profiles(), *others]))
    numbers = count(2)
    while letters(label) in taken:
        label = f"{first}-{next(numbers)}"
    return label


def _read_cpu_file(path: Path, reading: Reading) -> list[tuple[float, float]]:
    notify = reading.notify
    sheets = sheets_of(read_file(path), notify, reading.encoding)
    table = read_table(find_header(sheets, _LAYOUT, reading), _LAYOUT, reading)
    if not table.lines:
        raise InputError(f"{table.sheet.name}: the table has a header, but no rows")
    numbers = read_numbers(table, _NAMES, notify)
    for name, values in numbers.items():
        for row, value in enumerate(values):
            if math.isnan(value):
                raise InputError(f"{table.where(row)}: {name} is missing")
    rows = list(zip(*(numbers[name].tolist() for name in _NAMES), strict=True))
    pairs = _checked_pairs(rows, table.where, notify)
    if fault := fault_in_table([frequency_hz for frequency_hz, _ in pairs]):
        raise InputError(f"{table.where(fault.row)}: {fault.cause}")
    remark_on_columns(table, _LAYOUT, notify)
    return pairs


def _checked_pairs(
    rows: Sequence[Sequence[object]], where: Locate, notify: Notify
) -> list[tuple[float, float]]:
    columns = []
    for at, name in enumerate(_NAMES):
        values = [
            read_value(_Point, name, cells[at], f"{where(row)}: {name}")
            for row, cells in enumerate(rows)
        ]
        warn_of_units(name, values, where, notify)
        columns.append(values)
    return list(zip(*columns, strict=True))
