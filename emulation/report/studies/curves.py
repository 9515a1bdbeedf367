"""Curves of a mean against one axis of a sweep, with confidence intervals."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from emulation.report.studies.plots import line_style, log_y, new_figure, own_line_style
from emulation.report.wording import more_than, value_text
from emulation.results.figures import FIGURES, with_unit
from emulation.runs.schemes import SCHEMES
from emulation.studies.intervals import Average, Interval, outlasted
from emulation.studies.table import ACHIEVED, BOUND, VERSIONS, Axes

#: Of the settings, and of the columns that are not in `FIGURES`.
_LABELS = {
    "ues": "Number of UEs",
    "csi_error_db": "Channel error (dB)",
    "energy_j": "Energy (J)",
    "energy_share": "Energy / all-local energy",
    "true_energy_share": "True energy / all-local energy",
    "lifetime_slots": "Network lifetime (slots)",
}
_UNITS = {"m_per_s": "m/s", "db": "dB", "hz": "Hz", "m": "m", "s": "s", "w": "W", "j": "J"}
_BOUND_STYLE = {"marker": "_", "markersize": 11, "linestyle": (0, (1, 1))}
_LEVEL_STYLE: dict[str, Any] = {"color": "#999999", "linewidth": 2.5, "alpha": 0.6, "zorder": 1}
_MOST_TICKS, _MOST_WORDED = 8, 5
_BARS_SHARE = 0.06  # of the x axis, for the bars of all schemes at one value
WIDE_SPAN = 30  # from this ratio of highest to lowest, an axis is logarithmic


@dataclass(frozen=True)
class Chart:
    """`name` is that of its files."""

    name: str
    title: str
    caption: str
    figure: Figure
    svg: bool = False


@dataclass(frozen=True)
class View:
    """One panel: a column of the table, for some of the averages."""

    title: str
    column: str
    means: Sequence[Average]
    #: A line to read the curves against: its name, and its height at each value along x.
    level: tuple[str, Mapping[object, float]] | None = None


def draw_curves(
    axes: Axes, x: str, views: Sequence[View], same_scale: bool = True, across: int = 2
) -> Figure:
    """A panel for each view, with a curve for each scheme against the axis `x`."""
    figure, panels = new_figure(len(views), across)
    ordered = are_ordered(axes[x])
    positions = {value: value if ordered else index for index, value in enumerate(axes[x])}
    legend: dict[str, Line2D] = {}
    levels: dict[str, Line2D] = {}
    for panel, view in zip(panels, views, strict=True):
        for rank, scheme in enumerate(axes["scheme"]):
            side = (rank + 0.5) / len(axes["scheme"]) - 0.5
            shifted = _shifted(positions, side, ordered)
            own = [
                (shifted[mean.where[x]], mean)
                for mean in view.means
                if mean.where["scheme"] == scheme
            ]
            style = scheme_style(axes, scheme)
            for energy_is, label, look in (
                (ACHIEVED, scheme, style),
                (BOUND, "lower bound on optimal", style | _BOUND_STYLE),
            ):
                means = [
                    (position, mean.figures[view.column])
                    for position, mean in own
                    if mean.energy_is == energy_is and view.column in mean.figures
                ]
                if means:
                    legend[label] = _curve(panel, sorted(means, key=lambda m: m[0]), look, ordered)
            floors = {}
            for position, mean in own:
                if floor := outlasted(mean.figures, view.column):
                    floors[position] = floor.mean
            if floors:
                _mark_floors(panel, floors, style["color"], rank)
                legend.setdefault(scheme, Line2D([], [], **style))
        if view.level and view.level[1]:
            name, heights = view.level
            levels[name] = _level(panel, {positions[at]: y for at, y in heights.items()}, ordered)
        if not any(has_figure(mean, view.column) for mean in view.means):
            panel.text(0.5, 0.5, "no mean", transform=panel.transAxes, ha="center", color="grey")
        panel.set_title(view.title, fontsize=10, parse_math=False)
        panel.set_ylabel(_label(view.column))
        _mark_x(panel, x, positions)
    if same_scale:
        _scale_y(panels, views)
    else:
        for panel, view in zip(panels, views, strict=True):
            _scale_y([panel], [view])
    add_legend(figure, legend | levels)
    return figure


def _shifted(positions: Mapping[Any, float], side: float, ordered: bool) -> dict[Any, float]:
    """Bars stand side by side, or they would hide each other. `side` is within ±0.5."""
    if not ordered:
        return {value: x + 0.6 * side for value, x in positions.items()}
    xs = sorted(positions.values())
    if _is_wide(xs):
        share = side * min(_BARS_SHARE, min(_gaps([math.log(x) for x in xs])) / 2)
        return {value: x * (xs[-1] / xs[0]) ** share for value, x in positions.items()}
    share = side * min(_BARS_SHARE, min(_gaps(xs)) / 2)
    return {value: x + (xs[-1] - xs[0]) * share for value, x in positions.items()}


def _is_wide(xs: Sequence[float]) -> bool:
    return xs[0] > 0 and xs[-1] / xs[0] >= WIDE_SPAN


def has_figure(mean: Average, column: str) -> bool:
    return column in mean.figures or bool(outlasted(mean.figures, column))


def scheme_style(axes: Axes, scheme: str) -> dict[str, Any]:
    """A built-in scheme looks the same in every plot."""
    for names in (list(SCHEMES), list(VERSIONS)):
        if scheme in names:
            return line_style(names.index(scheme))
    return own_line_style([name for name in axes["scheme"] if name not in SCHEMES].index(scheme))


def add_legend(figure: Figure, legend: Mapping[str, Line2D]) -> None:
    if not legend:
        return
    lengths = sorted((len(label) + 9 for label in legend), reverse=True)
    fitting = sum(total <= figure.get_figwidth() * 14 for total in itertools.accumulate(lengths))
    box = figure.legend(
        legend.values(), [" "] * len(legend), loc="outside lower center", frameon=False,
        ncols=max(fitting, 1), handlelength=3.2, fontsize=9,
    )  # fmt: skip
    # A legend reads `$` in a label as mathematics, and drops a label that starts with `_`.
    for text, label in zip(box.get_texts(), legend, strict=True):
        text.set(text=label, parse_math=False)


def _level(panel: Panel, heights: Mapping[float, float], ordered: bool) -> Line2D:
    if len(set(heights.values())) == 1:
        return panel.axhline(next(iter(heights.values())), **_LEVEL_STYLE)
    points = sorted(heights.items())
    if not ordered:  # a stroke of its own at each name
        points = [(x + step, y) for x, y in points for step in (-0.4, 0.4, math.nan)]
    return panel.plot(*zip(*points, strict=True), **_LEVEL_STYLE)[0]


def _mark_floors(panel: Panel, floors: Mapping[float, float], colour: str, rank: int) -> None:
    """Arrows up from values that the means exceed. Each scheme's words have a line of their own."""
    panel.plot(
        [*floors],
        [*floors.values()],
        linestyle="none",
        marker=r"$\uparrow$",
        color=colour,
        markersize=11,
    )
    panel.margins(x=0.15, y=0.15)
    worded = floors.items() if len(floors) <= _MOST_WORDED else [max(floors.items())]
    for position, floor in worded:
        panel.annotate(
            more_than(floor), (position, floor), (0, -16 - 10 * rank), textcoords="offset points",
            ha="center", fontsize=8, color=colour,
        )  # fmt: skip


def _curve(
    panel: Panel, means: list[tuple[float, Interval]], style: dict[str, Any], ordered: bool
) -> Line2D:
    xs = [position for position, _ in means]
    lows = [math.nan if each.low is None else each.low for _, each in means]
    highs = [math.nan if each.high is None else each.high for _, each in means]
    panel.vlines(xs, lows, highs, color=style["color"], alpha=0.7, linewidth=1.1)
    if not ordered:  # nothing lies between two names, so no line may
        style = style | {"linestyle": "none"}
    return panel.plot(xs, [each.mean for _, each in means], **style)[0]


def are_ordered(values: Collection[object]) -> bool:
    return len(values) > 1 and all(type(value) in (int, float) for value in values)


def _label(column: str) -> str:
    name = column.removeprefix("distributed_").removeprefix("centralized_")
    for figure in FIGURES:
        if name == figure.name:
            return figure.plot_axis or with_unit(figure.label, figure.unit.stored)
        if name == figure.share_name:
            return f"{figure.label} / all-local energy"
    unit = next((unit for end, unit in _UNITS.items() if name.endswith(f"_{end}")), "")
    return _LABELS.get(name) or with_unit(name, unit)


def _mark_x(panel: Panel, x: str, positions: dict[Any, float]) -> None:
    panel.set_xlabel(_label(x))
    xs = sorted(positions.values())
    panel.update_datalim([(xs[0], 0), (xs[-1], 0)], updatey=False)  # also with runs missing
    panel.autoscale(axis="x")
    if not are_ordered(positions):
        panel.set_xlim(-0.5, len(xs) - 0.5)
    elif _is_wide(xs):
        panel.set_xscale("log")
        return
    elif len(xs) > _MOST_TICKS or min(_gaps(xs)) < 0.09:
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=isinstance(xs[0], int)))
        return
    panel.set_xticks(list(positions.values()), map(value_text, positions), parse_math=False)


def _gaps(xs: list[float]) -> list[float]:
    """Between neighbours, as shares of the axis."""
    return [(xs[k] - xs[k - 1]) / (xs[-1] - xs[0]) for k in range(1, len(xs))]


def _scale_y(panels: list[Panel], views: Sequence[View]) -> None:
    shown: list[Interval] = []
    for view in views:
        for mean in view.means:
            both = mean.figures.get(view.column), outlasted(mean.figures, view.column)
            shown += filter(None, both)
        if view.level:
            shown += [Interval(1, height, None, None) for height in view.level[1].values()]
    values = [each.mean for each in shown]
    if values and min(values) > 0 and max(values) / min(values) >= WIDE_SPAN:
        # A bar that reaches zero has no lower end on this scale.
        ends = [
            end for each in shown for end in (each.low, each.mean, each.high) if end and end > 0
        ]
        limits = min(ends) / 1.3, max(ends) * 1.3
        for panel in panels:
            log_y(panel)
    else:
        drawn = [panel for panel in panels if panel.lines] or panels
        lows, highs = zip(*(panel.get_ylim() for panel in drawn), strict=True)
        limits = max(min(lows), 0), max(highs)
    for panel in panels:
        panel.set_ylim(limits)
