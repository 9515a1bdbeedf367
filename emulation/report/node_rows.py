"""Reads an optional CSV file whose rows each belong to a version and a node of the run."""

import csv
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from emulation.csv_text import csv_original
from emulation.errors import InputError
from emulation.report.messages import MAX_TIME_S
from emulation.wording import shown

T = TypeVar("T")
Row = Mapping[str, str]


def read_rows(
    path: Path,
    columns: Sequence[str],
    versions: Collection[str],
    ids: Collection[str],
    parse: Callable[[Row], T],
) -> dict[str, list[T]]:
    """By version, and empty if there is no such file. `parse` raises ValueError with the cause."""
    if not path.exists():
        return {}
    nodes, parsed, row_number = {"BS", "", *ids}, dict[str, list[T]](), 1
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            header = next(reader, [])
            for name in ("version", "node", *columns):
                if name not in header:
                    raise ValueError(f"there is no column {name!r}")
            for cells in reader:
                row_number += 1
                if len(cells) != len(header):
                    raise ValueError(f"it has {len(cells)} cells, and the header {len(header)}")
                row = dict(zip(header, map(csv_original, cells), strict=True))
                for name, known in (("version", versions), ("node", nodes)):
                    if row[name] not in known:
                        raise ValueError(f"{name} {shown(row[name])} is not part of this run")
                parsed.setdefault(row["version"], []).append(parse(row))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: it is not UTF-8 text") from error
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: row {row_number}: {error}") from error
    return parsed


def number(row: Row, name: str) -> float:
    try:
        return float(row[name])
    except ValueError:
        raise ValueError(f"{name} {shown(row[name])} is not a valid number") from None


def time_s(row: Row, name: str) -> float:
    if not 0 <= number(row, name) < MAX_TIME_S:
        raise ValueError(f"{name} is not a time")
    return number(row, name)


def node_name(node: str, ids: Collection[str]) -> str:
    """These files cannot tell the BS from a UE that is called BS."""
    if node == "BS":
        return "BS" if node in ids else "the BS"
    return node and f"UE {node}"
