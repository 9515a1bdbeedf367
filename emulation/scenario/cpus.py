"""The CPUs that a UE may have: the paper's, five measured phones, and a user's own tables.

The phones' figures were measured by the volunteers of freqbench. `phones/LICENSE` has its notice.
"""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

CUBE, ANY_PHONE = "cube", "phones"

#: A CPU's name, a frequency in hertz, and the power in watts that it draws there.
CpuPoint = tuple[str, float, float]
#: By name, each CPU's frequencies and powers.
Tables = dict[str, list[tuple[float, float]]]


def tables_of(points: Iterable[CpuPoint]) -> Tables:
    tables = defaultdict(list)
    for name, frequency_hz, power_w in points:
        tables[name].append((frequency_hz, power_w))
    return dict(tables)


@cache
def phones() -> Tables:
    text = (files("emulation.scenario") / "phones" / "cpus.csv").read_text(encoding="utf-8")
    rows = csv.DictReader(text.splitlines())
    return tables_of(
        (row["phone"], float(row["frequency_hz"]), float(row["power_w"])) for row in rows
    )


def built_in_profiles() -> list[str]:
    return [CUBE, *phones(), ANY_PHONE]


class Fault(NamedTuple):
    """What is wrong with a table, and the index of the row that shows it."""

    row: int
    cause: str


def is_file_name(profile: str) -> bool:
    """A file has a folder or an ending, and a name has neither, so one never hides the other."""
    return bool(re.search(r"/|\.[A-Za-z]+$", profile))


def fault_in_table(frequencies_hz: Sequence[float]) -> Fault | None:
    if len(frequencies_hz) == 1:
        return Fault(0, "a CPU's table needs at least two rows, and this has one row")
    for row in range(1, len(frequencies_hz)):
        before_hz, here_hz = frequencies_hz[row - 1], frequencies_hz[row]
        if here_hz == before_hz:
            return Fault(row, f"frequency_hz {here_hz:g} is repeated; give each frequency once")
        if here_hz < before_hz:
            return Fault(
                row,
                f"frequency_hz falls from {before_hz:g} to {here_hz:g}; give the rows of one CPU, "
                "in the order of rising frequency",
            )
    return None


def fault_in_points(points: Sequence[CpuPoint]) -> Fault | None:
    """In the rows of `cpu_table`, which may hold many CPUs."""
    rows_of = defaultdict(list)
    for row, (name, _, _) in enumerate(points):
        rows_of[name].append(row)
    for name, rows in rows_of.items():
        if name in built_in_profiles():
            return Fault(rows[0], f"{name!r} is a built-in CPU; give yours another name")
        if is_file_name(name):
            return Fault(rows[0], f"{name!r} looks like a file; name it with no slash or ending")
        if fault := fault_in_table([points[row][1] for row in rows]):
            return Fault(rows[fault.row], f"CPU {name!r}: {fault.cause}")
    return None


def fault_in_deadline(deadline_s: float | None, slot_s: float) -> str | None:
    if deadline_s is None or deadline_s <= slot_s:
        return None
    return (
        f"task_deadline_s is {deadline_s:.12g}, which is past the end of the time slot (slot_s is "
        f"{slot_s:.12g}); give a shorter deadline or a longer slot_s, both in seconds"
    )
