"""The report and the plots of a study, from its folder alone."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

from emulation.report.parts import Figure, Grid, study_page
from emulation.report.settings import Settings, read_settings
from emulation.report.studies.curves import Chart
from emulation.report.studies.paper_page import paper_parts
from emulation.report.studies.plots import png_of, save_figure, sharpness
from emulation.report.studies.ranking_latex import ranking_latex
from emulation.report.studies.ranking_plots import ranking_charts
from emulation.report.studies.ranking_tables import pairs_grid, ranking_grid, winners_grid
from emulation.report.studies.sweep_page import sweep_parts
from emulation.report.studies.sweep_tables import caveats, scope
from emulation.report.wording import counted
from emulation.results.folder import REPORT
from emulation.results.schema import worst
from emulation.results.storage import write_atomic
from emulation.studies.differences import difference_rows, differences
from emulation.studies.intervals import averages, summary_rows
from emulation.studies.ranking import pair_rows, ranking_rows, rankings
from emulation.studies.study_folder import Study, load_study, load_tables
from emulation.studies.table import CANNOT_RUN, SCENARIO_AXIS, Axes, Row, csv_lines, points_of

_TITLES = {"sweep": "Sweep", "reproduce": "The paper's experiments"}
_MOST_PROBLEMS = 50
_MOST_UNFOLDED = 4
_LATEX = "ranking.tex"
_TABLES = ("ranking.csv", _LATEX, "ranking-pairs.csv", "summary.csv", "differences.csv")

_Rows = Mapping[str, list[Row]]


def write_study_report(folder: Path) -> Path:
    """Rebuild `report.html`. A study that was stopped shows the runs that it has."""
    return _write_page(folder, *_load(folder), lambda chart: png_of(chart.figure))


def publish(folder: Path) -> None:
    """Write all that follows from the tables: means, differences, plots and the report."""
    study, rows = _load(folder)
    for name, axes in study.axes.items():
        tables = {
            "summary.csv": summary_rows(averages(axes, rows[name])),
            "differences.csv": difference_rows(differences(axes, rows[name])),
        }
        if study.kind == "sweep" and _is_ranked(axes):
            found = rankings(axes, rows[name])
            tables |= {"ranking.csv": ranking_rows(found), "ranking-pairs.csv": pair_rows(found)}
            write_atomic(folder / _LATEX, ranking_latex(found, axes, study.notices))
        for file, table in tables.items():
            if table:
                lines = csv_lines([table[0], *(row.values() for row in table)])
                write_atomic(folder / f"{_prefix(study, name)}{file}", lines)

    def save(chart: Chart) -> bytes:
        return save_figure(chart.figure, folder / chart.name, chart.svg)

    _write_page(folder, study, rows, save)


def _prefix(study: Study, table: str) -> str:
    return "" if study.kind == "sweep" else f"{table}-"


def _is_ranked(axes: Axes) -> bool:
    return SCENARIO_AXIS in axes or len(axes["scheme"]) > 1


def _parts(axes: Axes, rows: list[Row], settings: Settings) -> Iterator[Chart | Grid]:
    if not _is_ranked(axes):
        yield from sweep_parts(axes, rows, settings)
        return
    found = rankings(axes, rows)
    grids = [ranking_grid(each, axes) for each in found]
    yield winners_grid(found, axes)
    if SCENARIO_AXIS in axes:
        yield from grids
        yield from ranking_charts(found, axes)
        if (pairs := pairs_grid(found, axes)).rows:
            yield pairs
    elif len(grids) <= _MOST_UNFOLDED:
        yield from grids
        yield from sweep_parts(axes, rows, settings)
    else:
        yield from sweep_parts(axes, rows, settings)
        yield from (replace(grid, folded=True) for grid in grids)


def _figure(folder: Path, chart: Chart, png: bytes) -> Figure:
    files = _present(folder, (f"{chart.name}.{kind}" for kind in ("pdf", "svg")))
    return Figure(chart.title, chart.caption, png, files, sharpness(chart.figure))


def _present(folder: Path, names: Iterable[str]) -> list[str]:
    """A study that was stopped has only its runs."""
    return [name for name in names if (folder / name).is_file()]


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
            own = chain(own, _parts(axes, rows[name], settings))
    else:
        own = paper_parts(folder, study, rows)
    parts = [
        _figure(folder, part, png(part)) if isinstance(part, Chart) else part
        for part in chain(own, _problems(study, rows))
    ]
    verdict = worst([*verdicts, "incomplete" if len(runs) < planned else "valid"])
    notes = list(caveats(runs, study.host_ordered, settings))
    compares = any(SCENARIO_AXIS in axes for axes in study.axes.values())
    title = "Comparison" if compares else _TITLES[study.kind]
    files = [f"{name}.csv" for name in study.axes]
    files += [_prefix(study, name) + file for name in study.axes for file in _TABLES]
    page = study_page(title, lead, parts, verdict, study.notices, notes, _present(folder, files))
    write_atomic(folder / REPORT, page)
    return folder / REPORT


def _problems(study: Study, rows: _Rows) -> Iterator[Grid]:
    failed = [
        [", ".join(f"{axis} {row[axis]}" for axis in axes), row["verdict"], row["problem"] or ""]
        for name, axes in study.axes.items()
        for row in rows[name]
        if row["verdict"] not in ("valid", CANNOT_RUN)
    ]
    if failed:
        title = f"Runs left out of the means: {len(failed):,}"
        yield Grid(title, ["Run", "Verdict", "Problem"], failed[:_MOST_PROBLEMS])
