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
from emulation.results.figures import Shown, figures_in
from emulation.results.schema import Result, Slots, Verdict, first_outcome, worst
from emulation.results.storage import csv_cell

T = TypeVar("T")
Row = dict[str, Any]
#: The values of "ues", of each varied setting, of "seed" and of "scheme", in that order.
#: A comparison has "scenario" in place of "ues" and the settings.
Axes = Mapping[str, Sequence[Any]]
#: One value of each axis.
Point = tuple[Any, ...]

SCENARIO_AXIS = "scenario"
#: In a comparison, the verdict of a run that mucc refused to start.
CANNOT_RUN = "cannot run"
ACHIEVED, BOUND = "achieved", "lower bound"
VERSIONS = ("distributed", "centralized")
_TEXTS = ("verdict", "energy_is", "problem", "warning")

_FIGURES = figures_in(Shown.CSV)
#: Over many slots, these have their means in columns of their own, beside the last slot's value.
#: A figure with a saving has only its mean, like the `local_energy_j` that it is set against.
_WITH_MEAN = [figure.name for figure in _FIGURES if not figure.saving]
#: Those that came after the released columns, in the order in which they came.
ADDED_FIGURES = sorted((each for each in _FIGURES if each.added), key=lambda each: each.added)


def version_columns(*names: str) -> list[str]:
    return [f"{version}_{name}" for version in VERSIONS for name in names]


# Released columns keep their order, so the header of any stored table is a prefix of today's.
RELEASED_SIGNALING = (
    "messages", "bytes", "air_bytes", "transmissions", "rounds", "radio_latency_s", "fits_slot",
    "signaling_energy_j",
)  # fmt: skip
RELEASED_MEANS = version_columns(*(f"mean_{name}" for name in RELEASED_SIGNALING))
_FIRST_RELEASED = (
    "verdict", "energy_is", "energy_j", "true_energy_j", "local_energy_j", "lower_bound_j",
    "energy_share", "true_energy_share", "outages", "crashed", "swaps_found", "swaps_accepted",
    "blocking_pairs", "agree",
    *version_columns("energy_j", *RELEASED_SIGNALING, "wall_s"),
    "slots_played", "lifetime_slots", "local_lifetime_slots", "problem",
)  # fmt: skip
_LATER_RELEASED = (
    *version_columns("net_energy_j"), "slots_planned", "overspent_ues", *RELEASED_MEANS,
    *version_columns("true_energy_j"), "warning",
)  # fmt: skip


def added_columns() -> Iterator[str]:
    for figure in ADDED_FIGURES:
        yield from version_columns(figure.name)
        if figure.name in _WITH_MEAN:
            yield from version_columns(f"mean_{figure.name}")
        if figure.alone and not figure.saving:
            yield figure.alone


_MEASURED = (*_FIRST_RELEASED, *_LATER_RELEASED, *added_columns())


def points_of(axes: Axes) -> Iterator[Point]:
    return itertools.product(*axes.values())


def columns_of(axes: Axes) -> list[str]:
    return [*axes, *_size_column(axes), *_MEASURED]


def _size_column(axes: Axes) -> list[str]:
    return ["ues"] if SCENARIO_AXIS in axes else []


def worst_verdict(rows: Iterable[Row]) -> Verdict:
    return worst(row["verdict"] for row in rows)


def versions_in(row: Mapping[str, object]) -> list[str]:
    """Those that were run. A bound that stands in for the optimum is a version of its own."""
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
    tasks_j = {
        f"{version}_energy_j": row[f"{version}_true_energy_j"] or row["energy_j"]
        for version in VERSIONS
        if row[f"{version}_energy_j"] is not None
    }
    if not row["slots_planned"]:  # mucc 0.1 kept no means
        return row | tasks_j
    means = {
        f"{version}_{name}": row[f"{version}_mean_{name}"]
        for version in VERSIONS
        for name in _WITH_MEAN
    }
    return row | tasks_j | means


def figures_of(result: Result, bound_only: bool) -> Row:
    """The measured part of a row. With `bound_only` the run stood in for the optimum."""
    row: Row = dict.fromkeys(_MEASURED) | {
        "verdict": result.verdict,
        "energy_is": BOUND if bound_only else ACHIEVED,
        "local_energy_j": result.local_energy_j,
        "local_late_tasks": result.local_late_tasks,
        "lower_bound_j": result.lower_bound_j,
        "crashed": len(result.crashed),
        "problem": _one_line(result.problems),
        "warning": _one_line(result.warnings),
    }
    row |= {"energy_j": result.lower_bound_j} if bound_only else _of_outcomes(result)
    if result.slots:
        row |= _of_slots(result.slots)
    for name in ("energy", "true_energy"):
        if row[f"{name}_j"] is not None and row["local_energy_j"]:
            row[f"{name}_share"] = row[f"{name}_j"] / row["local_energy_j"]
    return row


def refused(cause: str) -> Row:
    """The measured part of the row of a run that was not started."""
    return dict.fromkeys(_MEASURED) | {"verdict": CANNOT_RUN, "problem": _one_line([cause])}


def _one_line(texts: Sequence[str]) -> str | None:
    """A torn row is told by its missing line end."""
    return " ".join("; ".join(texts[:3]).split()) or None


def _of_outcomes(result: Result) -> Row:
    first = first_outcome(result)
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
            row |= {f"{version}_{figure.name}": figure.of(outcome) for figure in _FIGURES}
        if result.engine == "ray":  # on sim, the whole table repeats byte for byte
            row[f"{version}_wall_s"] = outcome.wall.negotiation_s + outcome.wall.solver_s
    return row


def _of_slots(slots: Slots) -> Row:
    """Schemes stop in different slots, so their last slots are no fair comparison."""
    history = slots.history
    energy_j = sum(slot.energy_j for slot in history) / len(history) if history else None
    local_j = sum(slot.local_energy_j for slot in history) / len(history) if history else None
    late = sum(slot.local_late_tasks or 0 for slot in history)
    row: Row = {
        "energy_j": energy_j,
        "true_energy_j": energy_j,
        "local_energy_j": local_j,
        "local_late_tasks": late / len(history) if history else None,
        "lower_bound_j": None,
        "slots_played": len(history),
        "slots_planned": slots.planned,
        "lifetime_slots": slots.lifetime_slots,
        "local_lifetime_slots": slots.local_lifetime_slots,
        "overspent_ues": len(slots.overspent),
    }
    only_means = ["true_energy_j", *(figure.name for figure in _FIGURES if figure.saving)]
    row |= dict.fromkeys(version_columns(*only_means))
    busy = [slot.versions for slot in history if slot.ues]  # an empty slot negotiates nothing
    for version in VERSIONS:
        if busy and all(version in costs and costs[version].complete for costs in busy):
            row |= _slot_means(slots, version)
    return row


def _slot_means(slots: Slots, version: str) -> Row:
    played = len(slots.history)
    tasks_j = slots.total(version, "net_energy_j") - slots.total(version, "signaling_energy_j")
    row: Row = {f"{version}_true_energy_j": tasks_j / played}
    for figure in _FIGURES:
        values = figure.in_slots(slots, version)
        if values is None:
            continue
        if figure.name in _WITH_MEAN:
            row[f"{version}_mean_{figure.name}"] = fmean(values)
        else:
            row[f"{version}_{figure.name}"] = sum(values) / played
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
    if not lines:
        return {}
    stored = _stored_columns(lines[0], axes)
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
            row |= dict.fromkeys(columns_of(axes)[len(row) :])
            if "distributed_net_energy_j" not in stored:
                row |= _net_energies(row)
            rows[point] = row
    return rows


def _stored_columns(header: str, axes: Axes) -> Sequence[str] | None:
    """The measured columns that a header names: those of the first release, or more."""
    for count in range(len(_FIRST_RELEASED), len(_MEASURED) + 1):
        stored = [*_size_column(axes), *_MEASURED[:count]]
        if csv_lines([[*axes, *stored]]) == header + "\n":
            return stored
    return None


def _net_energies(row: Row) -> Row:
    """For a table that lacks them. Over many slots, it lacks the whole run's signaling too."""
    if row["slots_played"] is not None or row["true_energy_j"] is None:
        return {}
    return {
        f"{version}_net_energy_j": row["true_energy_j"] + row[f"{version}_signaling_energy_j"]
        for version in VERSIONS
        if row[f"{version}_signaling_energy_j"] is not None
    }


def _value(column: str, cell: str) -> object:
    if column == "verdict" and cell not in (*get_args(Verdict), CANNOT_RUN):
        raise ValueError(cell)
    if not cell:
        return None
    if column in _TEXTS:
        return csv_original(cell)
    value = json.loads(cell)
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(cell)
    return value
