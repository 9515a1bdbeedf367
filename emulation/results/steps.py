"""The critical path and the programs' own records, and their files in a run folder."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from emulation.csv_text import csv_text
from protocol.node import BS

CRITICAL_PATH, RECORDS = "critical_path.csv", "records.csv"

Activity = Literal[
    "discovery", "queues", "air", "retries", "processing", "timers", "failure notices"
]
_DIGITS = 9  # as in messages.csv


class Step(NamedTuple):
    """A part of the critical path. `node` is an index, and `message` a row of the log."""

    from_s: float
    to_s: float
    what: Activity
    node: int | None = None
    message: int | None = None


class Recorded(NamedTuple):
    """One call of `record`, by the node with that index."""

    time_s: float
    node: int
    name: str
    value: float


def node_id(index: int, ids: Sequence[str]) -> str:
    return "BS" if index == BS else ids[index]


def write_critical_paths(
    folder: Path, paths: Mapping[str, Sequence[Step]], ids: Sequence[str]
) -> None:
    rows = (
        (
            version,
            round(step.from_s, _DIGITS),
            round(step.to_s, _DIGITS),
            step.what,
            None if step.node is None else csv_text(node_id(step.node, ids)),
            step.message,
        )
        for version, path in paths.items()
        for step in path
    )
    _write(folder / CRITICAL_PATH, ("version", "from_s", "to_s", "what", "node", "message"), rows)


def write_records(
    folder: Path, records: Mapping[str, Sequence[Recorded]], ids: Sequence[str]
) -> None:
    """There is no file if no program recorded anything."""
    rows = (
        (version, round(time_s, _DIGITS), csv_text(node_id(node, ids)), csv_text(name), value)
        for version, own in records.items()
        for time_s, node, name, value in own
    )
    if any(records.values()):
        _write(folder / RECORDS, ("version", "time_s", "node", "name", "value"), rows)


def _write(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(rows)
