"""The folder of a study: `study.json`, and a table for each plan that grows as runs end."""

import fcntl
import json
import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter, ValidationError

from emulation.errors import InputError, RunError
from emulation.results.folder import REPORT
from emulation.results.storage import check_free, new_folder, write_atomic
from emulation.studies.plan import Plan
from emulation.studies.table import SCENARIO_AXIS, Point, Row, csv_lines, csv_table, read_table
from emulation.version import mucc_version

STUDY = "study.json"

Kind = Literal["sweep", "reproduce"]
#: Each plan's rows, by the plan's name.
Tables = Mapping[str, dict[Point, Row]]

_Name = Annotated[str, Field(pattern=r"^[a-z-]+$")]
_Values = Annotated[list[bool | int | float | str | None], Field(min_length=1)]
_UNFINISHED = (
    "<!doctype html><title>mucc</title><h1>This study has not finished</h1><p>Start it again with "
    "the same --out to go on. <code>mucc report</code> shows the runs so far.</p>\n"
)


@dataclass(frozen=True)
class Study:
    """`study.json`. Runs are carried over only between studies that are equal in all of this."""

    format: Literal[1]
    kind: Kind
    mucc: str
    engines: list[str]
    axes: dict[_Name, dict[str, _Values]]
    digests: dict[_Name, str]
    #: Left out of the comparison, since they name paths.
    notices: list[str] = field(default_factory=list, compare=False)
    #: Folders from before there was a choice ran their actors freely.
    clocks: list[str] = field(default_factory=lambda: ["free"], compare=False)

    @property
    def host_ordered(self) -> bool:
        return "ray" in self.engines and "free" in self.clocks

    @classmethod
    def of(cls, kind: Kind, plans: Mapping[str, Plan]) -> "Study":
        engines = sorted({engine for plan in plans.values() for engine in plan.engines})
        axes = {name: {a: list(v) for a, v in plan.axes.items()} for name, plan in plans.items()}
        digests = {name: plan.digest() for name, plan in plans.items()}
        notices = dict.fromkeys(notice for plan in plans.values() for notice in plan.notices)
        clocks: list[str] = sorted(
            {each.clock for plan in plans.values() for each in plan.scenarios.values()}
        )
        return cls(1, kind, mucc_version(), engines, axes, digests, list(notices), clocks)


def load_study(folder: Path) -> Study:
    path = folder / STUDY
    try:
        study = TypeAdapter(Study).validate_json(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(": ".join(map(str, (path, *first["loc"], first["msg"])))) from error
    for axes in study.axes.values():
        is_sweep = list(axes)[:1] + list(axes)[-2:] == ["ues", "seed", "scheme"]
        is_comparison = study.kind == "sweep" and list(axes) == [SCENARIO_AXIS, "seed", "scheme"]
        if not (is_sweep or is_comparison):
            raise InputError(f"{path}: its axes must run from ues to seed and scheme")
    return study


def repeat_command(folder: Path) -> str:
    return f"mucc sweep {shlex.quote(str(folder))} --out NEW"


def load_tables(folder: Path, study: Study) -> Tables:
    return {name: read_table(_table(folder, name), axes) for name, axes in study.axes.items()}


def write_study(folder: Path, study: Study, tables: Tables, files: Mapping[str, bytes]) -> None:
    write_atomic(folder / STUDY, json.dumps(vars(study), indent=1) + "\n")
    write_atomic(folder / REPORT, _UNFINISHED)
    for name, axes in study.axes.items():
        write_atomic(_table(folder, name), csv_table(axes, tables.get(name, {})))
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_atomic(folder / name, content)


def append_row(folder: Path, name: str, row: Row) -> None:
    path = _table(folder, name)
    try:
        with path.open("a", encoding="utf-8", newline="") as file:
            file.write(csv_lines([row.values()]))
    except OSError as error:
        raise RunError(f"could not write {path}: {error.strerror}") from error


@contextmanager
def open_study(
    folder: Path, study: Study, files: Mapping[str, bytes], force: bool
) -> Iterator[Tables]:
    """Hold the folder for this study alone, and yield the runs that it has already."""
    check_free(folder, force=force or (folder / STUDY).is_file())
    with ExitStack() as locks:
        if folder.is_dir():
            _lock(folder, locks)
        if (folder / STUDY).is_file() and not force:
            yield _resume(folder, study)
            return
        with new_folder(folder, force=force) as fresh:
            _lock(fresh, locks)
            write_study(fresh, study, {}, files)
        yield {name: {} for name in study.axes}


def _resume(folder: Path, study: Study) -> Tables:
    earlier = None
    with suppress(InputError):
        earlier = load_study(folder)
    if earlier and earlier.kind == study.kind and earlier.mucc != study.mucc:
        advice = "name another folder, or replace it with --force"
        if study.kind == "sweep":
            advice += f", or repeat that sweep with: {repeat_command(folder)}"
        raise InputError(
            f"{folder} was made by mucc {earlier.mucc}, and this is {study.mucc}. Figures can "
            f"change between versions, so their runs are never mixed; {advice}"
        )
    if earlier != study:
        raise InputError(
            f"{folder} holds a different study ({_difference(earlier, study)}); "
            "name another folder, or replace it with --force"
        )
    tables = {
        # What stopped a run may have passed, such as a lack of memory.
        name: {point: row for point, row in rows.items() if row["verdict"] != "incomplete"}
        for name, rows in load_tables(folder, study).items()
    }
    for name, axes in study.axes.items():  # new rows must not be glued to a torn one
        write_atomic(_table(folder, name), csv_table(axes, tables[name]))
    return tables


def _difference(earlier: Study | None, study: Study) -> str:
    if earlier is None or earlier.kind != study.kind:
        return f"not that of `mucc {study.kind}`"
    for name, axes in study.axes.items():
        before = earlier.axes.get(name, {})
        if changed := [axis for axis in before | axes if before.get(axis) != axes.get(axis)]:
            return f"other values of {', '.join(changed)}"
    return "a setting, an input file, or a scheme's code or data differs"


def _lock(folder: Path, locks: ExitStack) -> None:
    """The system drops the lock with the process, however that ends."""
    descriptor = os.open(folder, os.O_RDONLY)
    locks.callback(os.close, descriptor)
    with suppress(OSError):  # some network file systems have no locks
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder} is in use by a study that is still running") from None


def _table(folder: Path, name: str) -> Path:
    return folder / f"{name}.csv"
