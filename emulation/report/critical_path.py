"""Reads `critical_path.csv`: the chain of steps that sets a version's latency."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from emulation.report.node_rows import Row, node_name, number, read_rows, time_s
from emulation.report.parts import Grid
from emulation.results.log import Log
from emulation.results.steps import CRITICAL_PATH
from emulation.wording import shown

_COLUMNS = ("from_s", "to_s", "what", "message")


class NamedStep(NamedTuple):
    from_s: float
    to_s: float
    what: str
    node: str
    #: Its row among the version's messages.
    message: int | None


def read_paths(
    folder: Path, ids: Collection[str], logs: Mapping[str, Log]
) -> dict[str, list[NamedStep]]:
    def parse(row: Row) -> NamedStep:
        from_s, to_s = time_s(row, "from_s"), time_s(row, "to_s")
        if to_s < from_s:
            raise ValueError("to_s is before from_s")
        message = None
        if row["message"]:
            given = number(row, "message")
            if not (given.is_integer() and 0 <= given < len(logs[row["version"]])):
                raise ValueError(f"message {shown(row['message'])} is not part of this run")
            message = int(given)
        return NamedStep(from_s, to_s, row["what"], node_name(row["node"], ids), message)

    return read_rows(folder / CRITICAL_PATH, _COLUMNS, logs, ids, parse)


def messages_on(steps: Sequence[NamedStep]) -> list[int]:
    return sorted({step.message for step in steps if step.message is not None})


def path_grid(version: str, steps: Sequence[NamedStep]) -> Grid:
    """Its caption splits the latency by cause, the longest first."""
    totals_s: defaultdict[str, float] = defaultdict(float)
    for step in steps:
        totals_s[step.what] += step.to_s - step.from_s
    causes = sorted(totals_s, key=totals_s.__getitem__, reverse=True)
    rows = [
        (
            step.what,
            step.node,
            "" if step.message is None else str(step.message),
            f"{step.from_s * 1e3:,.2f}",
            f"{(step.to_s - step.from_s) * 1e3:,.2f}",
        )
        for step in steps
    ]
    return Grid(
        f"Critical path, {version}",
        ("What", "Node", "Message", "From (ms)", "Takes (ms)"),
        rows,
        caption=", ".join(f"{what} {totals_s[what] * 1e3:,.1f} ms" for what in causes),
        labels=2,
    )
