"""The report and the plots of a study, from its folder alone."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path

from emulation.report.parts import Figure, Grid, study_page
from emulation.report.settings import read_settings
from emulation.report.studies.curves import Chart
from emulation.report.studies.paper_page import paper_parts
from emulation.report.studies.plots import png_of, save_figure
from emulation.report.studies.sweep_page import sweep_parts
from emulation.report.studies.sweep_tables import caveats, scope
from emulation.report.wording import counted
from emulation.results.folder import REPORT
from emulation.results.schema import worst
from emulation.results.storage import write_atomic
from emulation.studies.differences import difference_rows, differences
from emulation.studies.intervals import averages, summary_rows
from emulation.studies.study_folder import Study, load_study, load_tables
from emulation.studies.table import Row, csv_lines, points_of

_TITLES = {"sweep": "Sweep", "reproduce": "The paper's experiments"}
_MOST_PROBLEMS = 50

_Rows = Mapping[str, list[Row]]


def write_study_report(folder: Path) -> Path:
    """Rebuild `report.html`. A study that was stopped shows the runs that it has."""
    return _write_page(folder, *_load(folder), lambda chart: png_of(chart.figure))


def publish(folder: Path) -> None:
    """Write all that follows from the tables: means, differences, plots and the report."""
    study, rows = _load(folder)
    for name, axes in study.axes.items():
        prefix = "" if study.kind == "sweep" else f"{name}-"
        for file, table in (
            ("summary.csv", summary_rows(averages(axes, rows[name]))),
            ("differences.csv", difference_rows(differences(axes, rows[name]))),
        ):
            if table:
                lines = csv_lines([table[0], *(row.values() for row in table)])
                write_atomic(folder / f"{prefix}{file}", lines)
    _write_page(folder, study, rows, lambda chart: save_figure(chart.figure, folder / chart.name))


def _load(folder: Path) -> tuple[Study, _Rows]:
    study = load_study(folder)
    return study, {
        name: [table[point] for point in points_of(study.axes[name]) if point in table]
        for name, table in load_tables(folder, study).items()
    }


def _write_page(folder: Path, study: Study, rows: _Rows, png: Callable[[Chart], bytes]) -> Path:
    runs = [row for table in rows.values() for row in table]
    planned = sum(math.prod(map(len, axes.values())) for axes in study.axes.values())
    verdicts = Counter(row["verdict"] for row in runs)
    verdicts["not run yet"] = planned - len(runs)
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.items() if count)
    lead = f"{counted(planned, 'run')} on {' and '.join(study.engines)}: {counts}."
    own: Iterable[Chart | Grid]
    settings = read_settings(folder)
    if study.kind == "sweep":
        own = []
        for name, axes in study.axes.items():
            lead += f" {scope(axes, settings)}"
            own = chain(own, sweep_parts(axes, rows[name], settings))
    else:
        own = paper_parts(folder, study, rows)
    parts = [
        Figure(part.title, part.caption, png(part)) if isinstance(part, Chart) else part
        for part in chain(own, _problems(study, rows))
    ]
    verdict = worst([*verdicts, "incomplete" if len(runs) < planned else "valid"])
    notes = list(caveats(runs, study.host_ordered, settings))
    page = study_page(_TITLES[study.kind], lead, parts, verdict, study.notices, notes)
    write_atomic(folder / REPORT, page)
    return folder / REPORT


def _problems(study: Study, rows: _Rows) -> Iterator[Grid]:
    failed = [
        [", ".join(f"{axis} {row[axis]}" for axis in axes), row["verdict"], row["problem"] or ""]
        for name, axes in study.axes.items()
        for row in rows[name]
        if row["verdict"] != "valid"
    ]
    if failed:
        title = f"Runs left out of the means: {len(failed):,}"
        yield Grid(title, ["Run", "Verdict", "Problem"], failed[:_MOST_PROBLEMS])
