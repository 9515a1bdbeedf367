"""The columns of a table or trace that give a UE its CPU, its cap and its deadline.

Their headings often mean something else: a `phone` may be a number, and a `frequency` the radio's
carrier. So a heading that only suggests one of them is read if all its cells fit, and is otherwise
left unread with a notice. Only a heading that leaves no doubt can have a table refused.
"""

import re
import shlex
from collections.abc import Sequence, Set
from dataclasses import dataclass, field, replace

import numpy as np

from emulation.errors import InputError
from emulation.inputs.cpu_tables import find_profile, profile_beside
from emulation.inputs.headings import Fit
from emulation.inputs.ids import id_key
from emulation.inputs.numerals import read_numbers
from emulation.inputs.quantities import CPU_COLUMNS
from emulation.inputs.tables import LIKE_A_NUMBER, Column, Reading, Table
from emulation.inputs.values import is_none, read_value
from emulation.scenario.cpus import fault_in_deadline
from emulation.scenario.settings import UeRow
from protocol.model import Floats

PROFILE, DEADLINE = "cpu_profile", "task_deadline_s"
_NAMES = tuple(dict.fromkeys(quantity.name for quantity in CPU_COLUMNS))


@dataclass
class CpuColumns:
    """NaN is an empty cell. A profile is held as its index in `profiles`, to sort like the rest."""

    numbers: dict[str, Floats] = field(default_factory=dict)
    profiles: list[str] = field(default_factory=list)

    def value(self, name: str, number: float) -> float | str:
        """What a number of the column `name`, be it one of these or not, stands for."""
        return self.profiles[int(number)] if name == PROFILE else number


def other_numbers(table: Table) -> list[str]:
    """The names of the columns of numbers that are not read here."""
    return [name for name in table.columns if name not in ("time", "id", *_NAMES)]


def check_deadline(deadline_s: float | None, origin: str, reading: Reading) -> None:
    if cause := fault_in_deadline(deadline_s, reading.slot_s):
        raise InputError(origin + cause)


def read_cpu_columns(table: Table, reading: Reading, ids: Set[str] = frozenset()) -> CpuColumns:
    """Those that are read join `table.columns`. One that holds any of these `ids` names the UEs."""
    read = CpuColumns()
    for name in _NAMES:
        given = [table.columns[name]] if name in table.columns else _candidates(table, name, ids)
        fitting = _best_fitting(table, name, given, reading)
        if len(fitting) == 1:
            column, values = fitting[0]
            table.others[:] = [each for each in table.others if each.at != column.at]
            table.columns[name] = column
            read.numbers |= values.numbers
            read.profiles += values.profiles
        elif fitting:
            rivals = [column for column, _ in fitting]
            reading.notify(
                f"{table.sheet.name}: {' and '.join(each.label for each in rivals)} may each be "
                f"{name}, so none was read; to read the first, {_renaming(rivals[0])}"
            )
    return read


def _best_fitting(
    table: Table, name: str, columns: Sequence[Column], reading: Reading
) -> list[tuple[Column, CpuColumns]]:
    """Of the columns that can be read, those with the surest heading, and their values."""
    fitting: list[tuple[Column, CpuColumns]] = []
    for column in sorted(columns, key=lambda column: column.fit):
        if fitting and column.fit > fitting[0][0].fit:
            break
        if values := _try_column(table, name, column, reading):
            fitting.append((column, values))
    return fitting


def _candidates(table: Table, name: str, ids: Set[str]) -> list[Column]:
    """The unread columns that may be `name`, each with that meaning."""
    columns = []
    for column in table.others:
        quantities = (quantity for quantity in CPU_COLUMNS if quantity.name == name)
        meanings = [each for quantity in quantities for each in quantity.meanings(column.heading)]
        if not meanings:
            continue
        cells = set(column.cells) - {""}
        numbers = sum(bool(LIKE_A_NUMBER.fullmatch(cell)) for cell in cells)
        if name == PROFILE:
            plausible = numbers < len(cells) and ids.isdisjoint(map(id_key, cells))
        else:
            plausible = numbers > 0
        if plausible:
            columns.append(replace(column, meaning=min(meanings, key=lambda each: each.fit)))
    return columns


def _try_column(table: Table, name: str, column: Column, reading: Reading) -> CpuColumns | None:
    """Its values, or nothing and a notice of the cause."""
    if column.meaning and column.fit is Fit.IN_DOUBT:
        reading.notify(
            f"{table.sheet.name}: {column.label} was not read, since its meaning or unit is in "
            f"doubt; {column.meaning.advice} (--column {shlex.quote(f'NAME={column.written}')})"
        )
        return None
    try:
        if name == PROFILE:
            values = _profiles(table, column, reading)
        else:
            values = _numbers(table, name, column, reading)
    except InputError as error:
        if column.fit is not Fit.GUESSED:
            raise InputError(f"{error}. Correct {column.label}, or {column.way_out}") from None
        reading.notify(f"{error}. So {column.label} was not read as {name}")
        return None
    if column.fit is Fit.GUESSED and _changes_over_time(table, values.numbers[name]):
        reading.notify(
            f"{table.sheet.name}: {column.label} changes over time, so it was not read as {name}; "
            f"to use each UE's first value, {_renaming(column)}"
        )
        return None
    return values


def _profiles(table: Table, column: Column, reading: Reading) -> CpuColumns:
    profiles: dict[str, int] = {}
    index_of: dict[str, float] = {}
    for row, cell in enumerate(column.cells):
        if cell in index_of:
            continue
        if not cell or is_none(cell):
            index_of[cell] = np.nan
            continue
        subject = f"{table.where(row)}: {PROFILE}"
        profile = find_profile(profile_beside(table.sheet.folder, cell, subject), subject, reading)
        index_of[cell] = profiles.setdefault(profile, len(profiles))
    indices = np.array([index_of[cell] for cell in column.cells], float)
    return CpuColumns({PROFILE: indices}, list(profiles))


def _numbers(table: Table, name: str, column: Column, reading: Reading) -> CpuColumns:
    # The table's other numbers tell whether 1.500 has a decimal point.
    with_it = replace(table, columns=table.columns | {name: column})
    values = read_numbers(with_it, [name, *other_numbers(table)], reading.notify)[name]
    if not np.isnan(values).all():
        for row in int(np.nanargmin(values)), int(np.nanargmax(values)):
            origin = f"{table.where(row)}: "
            value = read_value(UeRow, name, values[row], origin + name)
            if name == DEADLINE:
                check_deadline(value, origin, reading)
    return CpuColumns({name: values})


def _changes_over_time(table: Table, values: Floats) -> bool:
    """Then it is a log of measurements, such as the frequency that a CPU ran at."""
    if "time" not in table.columns:
        return False
    rows = zip(table.columns["id"].cells, values.tolist(), ~np.isnan(values), strict=True)
    pairs = {(ue, value) for ue, value, given in rows if given}
    return len(pairs) > len({ue for ue, _ in pairs})


def _renaming(column: Column) -> str:
    """Named so, a column is read in the unit of its own heading, and wins over any other."""
    is_profile = column.meaning and column.meaning.name == PROFILE
    name = PROFILE if is_profile else "_".join(re.findall(r"\w+", column.heading))
    return f"add --column {shlex.quote(f'{name}={column.written}')}"
