"""The report and the plots of a study, from its folder alone."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from emulation.report.parts import Figure, Grid, study_page
from emulation.report.studies.curves import Chart
from emulation.report.studies.paper_page import paper_parts
from emulation.report.studies.plots import png_of, save_figure
from emulation.report.studies.sweep_page import BANDS, means_grid, sweep_charts
from emulation.results.folder import REPORT
from emulation.results.storage import write_atomic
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
    """Write all that follows from the tables: the summary, the plots and the report."""
    study, rows = _load(folder)
    for name, axes in study.axes.items():
        if summary := summary_rows(averages(axes, rows[name])):
            path = folder / ("summary.csv" if study.kind == "sweep" else f"{name}-summary.csv")
            write_atomic(path, csv_lines([summary[0], *(row.values() for row in summary)]))
    _write_page(folder, study, rows, lambda chart: save_figure(chart.figure, folder / chart.name))


def _load(folder: Path) -> tuple[Study, _Rows]:
    study = load_study(folder)
    return study, {
        name: [table[point] for point in points_of(study.axes[name]) if point in table]
        for name, table in load_tables(folder, study).items()
    }


def _write_page(folder: Path, study: Study, rows: _Rows, png: Callable[[Chart], bytes]) -> Path:
    own = _sweep_parts(study, rows) if study.kind == "sweep" else paper_parts(folder, study, rows)
    parts = [
        Figure(part.title, part.caption, png(part)) if isinstance(part, Chart) else part
        for part in own
    ]
    page = study_page(_TITLES[study.kind], _lead(study, rows), [*_problems(study, rows), *parts])
    write_atomic(folder / REPORT, page)
    return folder / REPORT


def _sweep_parts(study: Study, rows: _Rows) -> Iterator[Chart | Grid]:
    for name, axes in study.axes.items():
        if means := averages(axes, rows[name]):
            yield from sweep_charts(axes, means)
            yield means_grid("Means", means)


def _lead(study: Study, rows: _Rows) -> str:
    verdicts = Counter(row["verdict"] for table in rows.values() for row in table)
    planned = sum(1 for axes in study.axes.values() for _ in points_of(axes))
    verdicts["not run yet"] = planned - verdicts.total()
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.items() if count)
    lead = f"{planned:,} runs on {' and '.join(study.engines)}: {counts}. {BANDS}"
    if any(row["slots_played"] for table in rows.values() for row in table):
        lead += " Energy is the mean over the slots played, and signaling that of the last one."
    if "ray" in study.engines:
        lead += " On Ray, rounds and radio latency follow the host's delivery order; publish sim's."
    return lead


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
