"""What a sweep shows: its plots, with its tables after those of net energy."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from emulation.report.parts import Grid
from emulation.report.settings import Settings, slot_s_of
from emulation.report.studies.curves import Chart, View, draw_curves, has_figure
from emulation.report.studies.sweep_tables import (
    BANDS,
    differences_grid,
    means_grid,
    plans_err,
    uneven,
)
from emulation.report.studies.trade_off import draw_trade_off
from emulation.report.wording import value_text
from emulation.results.figures import Figure, Shown, figures_in
from emulation.studies.intervals import Average, averages
from emulation.studies.table import VERSIONS, Axes, Row, whole_run

_MOST_ACROSS, _MOST_PANELS, _TITLE_LETTERS = 5, 40, 44
_BARS = f"{BANDS} Schemes are drawn slightly apart, so that each interval shows."
_ALONE = "no cooperation: above it, a net loss"


@dataclass(frozen=True)
class _Plot:
    title: str
    #: "{}" stands for each version.
    column: str
    #: Whether it comes before the tables.
    leads: bool = False
    #: The level that its curves are read against.
    against: Literal["local_energy_j", "local_share", "slot_s"] | None = None
    hide_zero: bool = False


def _plots_of(figure: Figure) -> dict[str, _Plot]:
    name, column = figure.stem.replace("_", "-"), "{}_" + figure.name
    title = figure.plot_title or figure.label
    if figure.name == "radio_latency_s":
        return {name: _Plot(title, column, against="slot_s")}
    if not figure.saving:
        return {name: _Plot(title, column, hide_zero=figure.hide_zero)}
    share_title = f"{figure.label}, as a share of computing locally"
    share_column = "{}_" + figure.share_name
    return {
        name: _Plot(title, column, leads=True, against="local_energy_j"),
        f"{name}-share": _Plot(share_title, share_column, leads=True, against="local_share"),
    }


def _all_plots() -> dict[str, _Plot]:
    energies: dict[str, _Plot] = {}
    costs: dict[str, _Plot] = {}
    for figure in figures_in(Shown.PLOT):
        group = energies if figure.saving else costs
        group.update(_plots_of(figure))
    return {
        **energies,
        "lifetime": _Plot("Network lifetime", "lifetime_slots", leads=True),
        "energy": _Plot("Energy of the tasks, signaling aside", "energy_j"),
        "energy-share": _Plot(
            "Energy of the tasks, as a share of computing locally", "energy_share"
        ),
        "true-energy-share": _Plot("Energy of the tasks on the true channel", "true_energy_share"),
        **costs,
    }


#: By the name of their files.
_PLOTS = _all_plots()


def sweep_parts(axes: Axes, rows: Sequence[Row], settings: Settings) -> Iterator[Chart | Grid]:
    means = averages(axes, map(whole_run, rows))
    joules_compare = "slots" in axes or not uneven(rows)
    names = [name for name, plot in _PLOTS.items() if _matters(plot, means, joules_compare)]
    slot_s = None if "slot_s" in axes else slot_s_of(settings)
    for name in names:
        if _PLOTS[name].leads:
            yield from _curves(name, axes, means, slot_s)
    grids = [means_grid("Means", axes, rows)]
    grids += [differences_grid(axes, rows, base) for base in range(len(axes["scheme"]) - 1)]
    yield from (grid for grid in grids if grid.rows)
    yield from _trade_offs(axes, means)
    for name in names:
        if not _PLOTS[name].leads:
            yield from _curves(name, axes, means, slot_s)


def _matters(plot: _Plot, means: Sequence[Average], joules_compare: bool) -> bool:
    if plot.column == "true_energy_share":
        return plans_err(means)
    if plot.column.endswith("_j") and not joules_compare:
        return False
    if plot.hide_zero:
        columns = [plot.column.format(version) for version in VERSIONS]
        values = (mean.figures.get(column) for mean in means for column in columns)
        return any(value.mean for value in values if value)
    return True


def _curves(name: str, axes: Axes, means: list[Average], slot_s: float | None) -> Iterator[Chart]:
    """The setting with the most values runs along x."""
    plot = _PLOTS[name]
    x = max(list(axes)[:-2], key=lambda setting: len(axes[setting]))
    for part, views, across in _sheets(axes, x, plot.column, means):
        views = [replace(view, level=_level(plot, x, view, slot_s)) for view in views]
        yield Chart(name + part, plot.title, _BARS, draw_curves(axes, x, views, across=across))


def _level(
    plot: _Plot, x: str, view: View, slot_s: float | None
) -> tuple[str, Mapping[object, float]] | None:
    """The line above which a figure is bad news."""
    if plot.against == "local_energy_j":  # by the scheme with the most valid runs, which comes last
        means = sorted(view.means, key=lambda mean: mean.figures["local_energy_j"].runs)
        return _ALONE, {mean.where[x]: mean.figures["local_energy_j"].mean for mean in means}
    x_values = [mean.where[x] for mean in view.means]
    if plot.against == "local_share":
        return _ALONE, dict.fromkeys(x_values, 1.0)
    if plot.against == "slot_s" and slot_s:
        return "one time slot", dict.fromkeys(x_values, slot_s)
    return None


def _trade_offs(axes: Axes, means: list[Average]) -> Iterator[Chart]:
    for setting, values in axes.items():
        if setting.startswith("param.") and len(values) > 1:
            title = f"Energy against messages, as {setting} varies"
            caption = (
                f"Each point is labelled with its value of {setting}. Means over the valid runs."
            )
            for part, views, across in _sheets(axes, setting, "{}_messages", means):
                name = f"trade-off-{setting.removeprefix('param.')}{part}"
                yield Chart(name, title, caption, draw_trade_off(axes, setting, views, across))


def _sheets(
    axes: Axes, x: str, column: str, means: list[Average]
) -> Iterator[tuple[str, list[View], int]]:
    """Each file's suffix, its panels and how many stand in a row: one file, but for a huge grid.

    There is a panel for each version and each value of the settings beside `x`, even an empty one.
    """
    if "{}" in column:  # `local` sends nothing, and its zeros would forbid a logarithmic axis
        means = [mean for mean in means if mean.where["scheme"] != "local"]
    kinds = VERSIONS if "{}" in column else ("",)
    versions = [v for v in kinds if any(has_figure(mean, column.format(v)) for mean in means)]
    others = {name: axes[name] for name in list(axes)[:-2] if name != x and len(axes[name]) > 1}
    views = []
    for *values, version in itertools.product(*others.values(), versions):
        fixed = dict(zip(others, values, strict=True))
        words = [version, *(f"{name} = {value_text(value)}" for name, value in fixed.items())]
        here = [mean for mean in means if fixed.items() <= mean.where.items()]
        views.append(View(_title(words), column.format(version), here))
    across = _across([len(each) for each in (*others.values(), versions) if len(each) > 1])
    most = _MOST_PANELS // across * across
    for part, start in enumerate(range(0, len(views), most), 1):
        yield f"-{part}" if part > 1 else "", views[start : start + most], across


def _title(words: Sequence[str]) -> str:
    line = ", ".join(filter(None, words))
    return line if len(line) <= _TITLE_LETTERS else "\n".join(filter(None, words))


def _across(sizes: Sequence[int]) -> int:
    """The last of the panels' dimensions runs across. A long one is folded, evenly if it can be."""
    last = sizes[-1] if sizes else 1
    even = [count for count in range(2, _MOST_ACROSS + 1) if last % count == 0]
    return max(even, default=min(math.ceil(last / 2), 4))
