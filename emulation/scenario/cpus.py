"""The CPUs that a UE may have: the paper's, five measured phones, and a user's own tables.

The phones' figures were measured by the volunteers of freqbench. `phones/LICENSE` has its notice.
"""

import csv
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from importlib.resources import files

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
