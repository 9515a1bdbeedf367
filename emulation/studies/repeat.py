"""Repeats a stored sweep: its plan from its folder, and the new runs held against the stored."""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from emulation.errors import InputError
from emulation.inputs import SCENARIO, TRACE
from emulation.studies.compare import plan_comparison
from emulation.studies.executor import Executor
from emulation.studies.plan import FILE_SETTINGS, Plan, make_plan
from emulation.studies.study_folder import STUDY, Study, load_study, load_tables, repeat_command
from emulation.studies.sweep import RUNS, SCHEMES, Sweep, inputs_folder, run_sweep
from emulation.studies.table import SCENARIO_AXIS, Axes, Point, Row
from emulation.wording import Notices, Notify

#: Solvers differ in their last digits from one machine to another.
_TOLERANCE = 1e-6
_MOST_COLUMNS = 6


def repeat_sweep(folder: Path, executor: Executor, encoding: str | None) -> Sweep:
    study = _load_sweep(folder)
    if executor.out is not None and executor.out.resolve() == folder.resolve():
        raise InputError(
            f"{folder} is the sweep to repeat, so name another folder with --out; to go on with "
            "a stopped sweep, give the command that began it"
        )
    stored_rows = load_tables(folder, study)[RUNS]
    plan = _plan_of(folder, study.axes[RUNS], stored_rows, executor.notify, encoding)
    result = run_sweep(plan, executor)

    rows = {tuple(row[axis] for axis in plan.axes): row for row in result.rows}
    changes = [_changed_columns(row, rows[point]) for point, row in stored_rows.items()]
    if not any(changes):
        return result
    columns = list(dict.fromkeys(itertools.chain(*changes)))
    named = ", ".join(columns[:_MOST_COLUMNS])
    if len(columns) > _MOST_COLUMNS:
        named += f" and {len(columns) - _MOST_COLUMNS} more columns"
    notice = (
        f"{sum(map(bool, changes)):,} of the {len(changes):,} runs that mucc {study.mucc} stored "
        f"in {folder} come out differently now, in {named}"
    )
    executor.notify(notice)
    return replace(result, notices=[*result.notices, notice])


def notices_of_source(source: object) -> Iterator[str]:
    """The scenario in a sweep's folder looks like the whole sweep, and is not."""
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if path.name == SCENARIO and (path.parent / STUDY).is_file():
            yield (
                f"{path} is only the first point of a sweep, without its other values, schemes "
                f"and number of seeds; to repeat the whole study: {repeat_command(path.parent)}"
            )


def _load_sweep(folder: Path) -> Study:
    if not (folder / STUDY).is_file():
        advice = f"; to sweep its scenario, give {folder / SCENARIO}"
        raise InputError(
            f"{folder} is not the folder of a sweep, since it has no {STUDY}"
            + (advice if (folder / SCENARIO).is_file() else "")
        )
    study = load_study(folder)
    if study.kind != "sweep" or RUNS not in study.axes:
        raise InputError(f"{folder} holds no sweep; `mucc reproduce` repeats the paper's studies")
    return study


def _plan_of(
    folder: Path, axes: Axes, rows: dict[Point, Row], notify: Notify, encoding: str | None
) -> Plan:
    notices = Notices(notify)
    seeds = axes["seed"]
    if not isinstance(seeds[0], int) or list(seeds) != [*range(seeds[0], seeds[0] + len(seeds))]:
        raise InputError(f"{folder / STUDY}: its seeds must be consecutive whole numbers")
    vary = {name: values for name, values in axes.items() if name != "seed"}
    vary["scheme"] = [_scheme(folder, str(label), notices) for label in axes["scheme"]]
    if SCENARIO_AXIS in axes:
        labels = enumerate(axes[SCENARIO_AXIS])
        sources = {str(label): folder / inputs_folder(index) / SCENARIO for index, label in labels}
        plan = plan_comparison(vary["scheme"], sources, seeds[0], len(seeds), notices, encoding)
        return replace(plan, notices=notices.given)
    settings: dict[str, object] = {"seed": seeds[0]}
    stored = _stored_inputs(folder, axes, notices)
    traced = (folder / TRACE).is_file() or "trace" in axes
    traces_missing = len(axes.get("trace", ())) > len(stored)
    lengths_unknown = traces_missing or (traced and "slot_s" in axes)
    if lengths_unknown and "slots" not in axes:
        settings["slots"] = _most_slots(folder, axes, rows)
    plan = make_plan(folder / SCENARIO, settings, vary, len(seeds), notices, encoding, stored)
    return replace(plan, notices=notices.given)


def _scheme(folder: Path, label: str, notify: Notify) -> str:
    """A built-in scheme's name, or the stored copy of a user's file."""
    if not label.endswith(".py"):
        return label
    lone = folder / SCHEMES / label
    home = lone.with_suffix("")
    if not (home / label).is_file():
        return str(lone)
    for path in sorted(home.rglob("*")):
        if path.is_file() and path.suffix not in (".py", ".pyc"):
            here = path.relative_to(home)
            if not here.is_file() or here.read_bytes() != path.read_bytes():
                notify(
                    f"{label} names {here}, and the working folder does not have the stored one; "
                    f"if the scheme opens it by that relative path, repeat the sweep from {home}"
                )
    return str(home / label)


def _most_slots(folder: Path, axes: Axes, rows: dict[Point, Row]) -> int:
    """The `slots` that gives each point the length that it had, since a trace ends the others.

    A stored scenario has only the length of its own trace, at its own `slot_s`.
    """
    planned = {
        point[:-2]: row["slots_planned"] or 1
        for point, row in rows.items()
        if row["verdict"] == "valid"
    }
    if len(planned) < math.prod(map(len, list(axes.values())[:-2])):
        raise InputError(
            f"{folder} has no valid run at some points to tell how many slots of the trace they "
            "played; give the command that began it"
        )
    return int(max(planned.values()))


def _stored_inputs(folder: Path, axes: Axes, notify: Notify) -> dict[Point, Path]:
    """For each combination of the varied files, the stored scenario that holds their content."""
    names = [name for name in axes if name in FILE_SETTINGS]
    stored = {}
    for index, files in enumerate(itertools.product(*(axes[name] for name in names))):
        path = folder / inputs_folder(index) / SCENARIO
        if index == 0 or path.is_file():
            stored[files] = path
        elif "tx_power_dbm" in names and "gains" not in names:
            raise InputError(
                f"{folder} varies tx_power_dbm, and does not hold the signal strengths; give the "
                "command that began it"
            )
        else:
            given = ", ".join(f"{name} {file}" for name, file in zip(names, files, strict=True))
            notify(f"{folder} has no copy of {given}, which is read again from that path")
    return stored


def _changed_columns(stored: Row, repeated: Row) -> list[str]:
    changed = [] if stored["verdict"] == repeated["verdict"] else ["verdict"]
    for column, was in stored.items():
        if isinstance(was, int | float) and not column.endswith("_wall_s"):
            now = repeated[column]
            if now is None or not math.isclose(now, was, rel_tol=_TOLERANCE):
                changed.append(column)
    return changed
