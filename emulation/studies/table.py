"""The tidy table of a sweep: a row for each run, and its CSV."""

import csv
import io
import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Any, TypeVar, get_args

from emulation.csv_text import csv_original
from emulation.errors import InputError
from emulation.results.schema import Result, Verdict, worst
from emulation.results.storage import csv_cell

T = TypeVar("T")
Row = dict[str, Any]
#: The values of "ues", of each varied setting, of "seed" and of "scheme", in that order.
Axes = Mapping[str, Sequence[Any]]
#: One value of each axis.
Point = tuple[Any, ...]

ACHIEVED, BOUND = "achieved", "lower bound"
VERSIONS = ("distributed", "centralized")
SIGNALING = (
    "messages", "bytes", "air_bytes", "transmissions", "rounds", "radio_latency_s", "fits_slot",
)  # fmt: skip
_OF_VERSION = ("energy_j", *SIGNALING, "signaling_energy_j", "wall_s")
_TEXTS = ("verdict", "energy_is", "problem", "warning")
_FIRST_RELEASED = (
    "verdict", "energy_is", "energy_j", "true_energy_j", "local_energy_j", "lower_bound_j",
    "energy_share", "true_energy_share", "outages", "crashed", "swaps_found", "swaps_accepted",
    "blocking_pairs", "agree",
    *(f"{version}_{name}" for version in VERSIONS for name in _OF_VERSION),
    "slots_played", "lifetime_slots", "local_lifetime_slots", "problem",
)  # fmt: skip
#: Over many slots, each version's means. Its columns of the same name hold the last slot's.
SLOT_MEANS = tuple(
    (version, name) for version in VERSIONS for name in (*SIGNALING, "signaling_energy_j")
)
_SECOND_RELEASED = (
    *_FIRST_RELEASED,
    *(f"{version}_net_energy_j" for version in VERSIONS),
    *("slots_planned", "overspent_ues"),
    *(f"{version}_mean_{name}" for version, name in SLOT_MEANS),
)
_MEASURED = (*_SECOND_RELEASED, *(f"{version}_true_energy_j" for version in VERSIONS), "warning")


def points_of(axes: Axes) -> Iterator[Point]:
    return itertools.product(*axes.values())


def columns_of(axes: Axes) -> list[str]:
    return [*axes, *_MEASURED]


def worst_verdict(rows: Iterable[Row]) -> Verdict:
    return worst(row["verdict"] for row in rows)


def versions_in(row: Mapping[str, object]) -> list[str]:
    """Those that were run. A bound in place of the optimum stands as a version of its own."""
    figures = ("energy_j", "messages")
    run = [v for v in VERSIONS if any(row.get(f"{v}_{name}") is not None for name in figures)]
    return run or [BOUND]


def of_version(row: Mapping[str, T], version: str) -> dict[str, T]:
    """The row, with that version's figures under their plain names too."""
    prefix = f"{version}_"
    own = {name.removeprefix(prefix): row[name] for name in row if name.startswith(prefix)}
    return own | dict(row) | {name: value for name, value in own.items() if value is not None}


def whole_run(row: Row) -> Row:
    """The row as pages and differences use it: over many slots, with the means of them all."""
    if row["slots_played"] is None:
        return row
    means = {f"{v}_{name}": row[f"{v}_mean_{name}"] for v, name in SLOT_MEANS}
    tasks_j = {
        f"{version}_energy_j": row[f"{version}_true_energy_j"] or row["energy_j"]
        for version in VERSIONS
        if row[f"{version}_energy_j"] is not None
    }
    return row | tasks_j | (means if row["slots_planned"] else {})  # mucc 0.1 kept no means


def figures_of(result: Result, bound_only: bool) -> Row:
    """The measured part of a row. With `bound_only` the run stood in for the optimum."""
    row: Row = dict.fromkeys(_MEASURED) | {
        "verdict": result.verdict,
        "energy_is": BOUND if bound_only else ACHIEVED,
        "local_energy_j": result.local_energy_j,
        "lower_bound_j": result.lower_bound_j,
        "crashed": len(result.crashed),
        "problem": _one_line(result.problems),
        "warning": _one_line(result.warnings),
    }
    row |= {"energy_j": result.lower_bound_j} if bound_only else _of_outcomes(result)
    if result.slots:
        row |= _of_slots(result)
    for name in ("energy", "true_energy"):
        if row[f"{name}_j"] is not None and row["local_energy_j"]:
            row[f"{name}_share"] = row[f"{name}_j"] / row["local_energy_j"]
    return row


def _one_line(texts: Sequence[str]) -> str | None:
    """A torn row is told by its missing line end."""
    return " ".join("; ".join(texts[:3]).split()) or None


def _of_outcomes(result: Result) -> Row:
    first = next(iter(result.outcomes.values()))
    row: Row = {
        "energy_j": first.energy_j,
        "true_energy_j": first.true_energy_j,
        "outages": first.outages,
        "swaps_found": first.swaps.found,
        "swaps_accepted": first.swaps.accepted,
        "blocking_pairs": first.swaps.blocking_pairs if first.swaps.accepted else None,
        "agree": result.agree,
    }
    for version, outcome in result.outcomes.items():
        row[f"{version}_energy_j"] = outcome.energy_j
        row[f"{version}_true_energy_j"] = outcome.true_energy_j
        if outcome.signaling.complete:  # otherwise every count is too low
            row |= {f"{version}_{name}": getattr(outcome.signaling, name) for name in SIGNALING}
            row[f"{version}_signaling_energy_j"] = outcome.signaling.energy_j
            row[f"{version}_net_energy_j"] = outcome.net_energy_j
        if result.engine == "ray":  # on sim, the whole table repeats byte for byte
            row[f"{version}_wall_s"] = outcome.wall.negotiation_s + outcome.wall.solver_s
    return row


def _of_slots(result: Result) -> Row:
    """Schemes stop in different slots, so their last slots are no fair comparison."""
    assert result.slots
    slots, history = result.slots, result.slots.history
    energy_j = sum(slot.energy_j for slot in history) / len(history) if history else None
    local_j = sum(slot.local_energy_j for slot in history) / len(history) if history else None
    row: Row = {
        "energy_j": energy_j,
        "true_energy_j": energy_j,
        "local_energy_j": local_j,
        "lower_bound_j": None,
        "slots_played": len(history),
        "slots_planned": slots.planned,
        "lifetime_slots": slots.lifetime_slots,
        "local_lifetime_slots": slots.local_lifetime_slots,
        "overspent_ues": len(slots.overspent),
        **{f"{version}_{kind}_energy_j": None for version in VERSIONS for kind in ("net", "true")},
    }
    busy = [slot.versions for slot in history if slot.ues]  # an empty slot negotiates nothing
    for version in busy[0] if busy else ():
        if all(costs[version].complete for costs in busy):
            net_j = slots.total(version, "net_energy_j")
            tasks_j = net_j - slots.total(version, "signaling_energy_j")
            row[f"{version}_net_energy_j"] = net_j / len(history)
            row[f"{version}_true_energy_j"] = tasks_j / len(history)
            for name in (*SIGNALING, "signaling_energy_j"):
                row[f"{version}_mean_{name}"] = fmean(getattr(c[version], name) for c in busy)
    return row


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(csv_cell, row) for row in rows)
    return text.getvalue()


def csv_table(axes: Axes, rows: Mapping[Point, Row]) -> str:
    """The rows in the order of their points, whatever order they were run in."""
    in_order = (rows[point].values() for point in points_of(axes) if point in rows)
    return csv_lines(itertools.chain([columns_of(axes)], in_order))


def read_table(path: Path, axes: Axes) -> dict[Point, Row]:
    """The whole rows of a stored table. A torn or damaged one is left out."""
    try:
        *lines, _torn = path.read_text(encoding="utf-8", errors="replace").split("\n")
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    forms = _MEASURED, _SECOND_RELEASED, _FIRST_RELEASED
    headers = {csv_lines([[*axes, *names]]): names for names in forms}
    stored = headers.get(lines[0] + "\n") if lines else _MEASURED
    if stored is None:
        raise InputError(f"{path}: its columns are not the ones that mucc wrote")
    known = [{csv_cell(value): value for value in values} for values in axes.values()]
    rows = {}
    for line in lines[1:]:
        with suppress(ValueError, KeyError, csv.Error):
            cells = next(csv.reader([line]))
            point = tuple(values[cell] for values, cell in zip(known, cells, strict=False))
            row = dict(zip(axes, point, strict=True))
            row |= {n: _value(n, cell) for n, cell in zip(stored, cells[len(axes) :], strict=True)}
            row |= dict.fromkeys(_MEASURED[len(stored) :])
            rows[point] = row | _net_energies(row) if stored is _FIRST_RELEASED else row
    return rows


def _net_energies(row: Row) -> Row:
    """For a table that lacks them. Over many slots, it lacks the whole run's signaling too."""
    tasks_j = row["true_energy_j"] if row["slots_played"] is None else None
    spent_j = {version: row[f"{version}_signaling_energy_j"] for version in VERSIONS}
    return {
        f"{version}_net_energy_j": None if None in (tasks_j, each_j) else tasks_j + each_j
        for version, each_j in spent_j.items()
    }


def _value(column: str, cell: str) -> object:
    if column == "verdict" and cell not in get_args(Verdict):
        raise ValueError(cell)
    if not cell:
        return None
    if column in _TEXTS:
        return csv_original(cell)
    value = json.loads(cell)
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(cell)
    return value
