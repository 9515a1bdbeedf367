"""The figures of a comparison, one column of a journal wide: a row for each scheme's version."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from emulation.report.studies.curves import WIDE_SPAN, Chart, scheme_style
from emulation.report.studies.ranking_tables import FEWER_LATE, is_best, point_name
from emulation.studies.intervals import Interval
from emulation.studies.ranking import SAVING, Place, Ranking
from emulation.studies.table import Axes

_COLUMN_INCHES, _ROW_INCHES, _AXIS_INCHES = 3.5, 0.135, 0.5
_FONT_POINTS, _MOST_ROWS, _MOST_LETTERS = 7, 58, 24
_LABEL_POINTS = 104  # the width left of the panel
_CAPTION = (
    "Means with 95% intervals, in the order of the ranking. The best by saving are in bold, "
    f"and {FEWER_LATE} marks fewer late tasks than the first has."
)


@dataclass(frozen=True)
class _Plot:
    name: str
    title: str
    axis: str
    figure: str
    scale: float = 1
    paired: bool = False

    def value(self, ranking: Ranking, place: Place) -> Interval | None:
        if not self.paired:
            return place.entry.mean(self.figure)
        if place is ranking.places[0] and ranking.same_slots:
            return Interval(ranking.seeds, 0, None, None)
        return ranking.gap(place, self.figure)


_PLOTS = (
    _Plot("ranking", "Saving", "Net saving carried out (%)", SAVING),
    _Plot(
        "ranking-differences", "Saving against the first, seed by seed",
        "Against the first (points)", SAVING, paired=True,
    ),
    _Plot("late-tasks", "Late tasks", "Late tasks in a slot", "late_tasks"),
    _Plot("radio-latency", "Radio latency", "Radio latency (ms)", "radio_latency_s", 1e3),
    _Plot("messages", "Messages", "Messages in a slot", "messages"),
)  # fmt: skip


def ranking_charts(found: Sequence[Ranking], axes: Axes) -> Iterator[Chart]:
    """A figure that would be taller than a page goes on in a second file."""
    sheets: list[list[Ranking]] = [[]]
    for ranking in found:
        if sheets[-1] and _rows([*sheets[-1], ranking]) > _MOST_ROWS:
            sheets.append([])
        sheets[-1].append(ranking)
    for plot in _PLOTS:
        for number, sheet in enumerate(sheets, 1):
            name = plot.name if number == 1 else f"{plot.name}-{number}"
            title = plot.title if number == 1 else f"{plot.title}, part {number}"
            yield Chart(name, title, _CAPTION, _draw(plot, sheet, axes), svg=True)


def _rows(found: Sequence[Ranking]) -> int:
    return sum(1 + len(each.places) + len(each.unranked) for each in found)


def _draw(plot: _Plot, found: Sequence[Ranking], axes: Axes) -> Figure:
    height_inches = _rows(found) * _ROW_INCHES + _AXIS_INCHES
    figure = Figure((_COLUMN_INCHES, height_inches))
    bottom = (_AXIS_INCHES - 0.1) / height_inches
    panel = figure.add_axes((0.47, bottom, 0.49, 1 - bottom - 0.05 / height_inches))
    row, means = 0, []
    for ranking in found:
        panel.axhline(row - 0.5, xmin=-0.94, color="#BBBBBB", linewidth=0.5, clip_on=False)
        name = _shortened(point_name(ranking, axes), 2 * _MOST_LETTERS)
        _write(panel, -0.94, row, name, style="italic")
        for place in ranking.places:
            row += 1
            label = f"{_shortened(place.entry.scheme)} ({place.entry.version[:4]}.)"
            label += FEWER_LATE if ranking.is_more_punctual(place) else ""
            _fit(_write(panel, -0.9, row, label, weight="bold" if is_best(place) else "normal"))
            if value := plot.value(ranking, place):
                _mark(panel, row, value, plot.scale, axes, place)
                means.append(value.mean * plot.scale)
        for each in ranking.unranked:
            row += 1
            _fit(_write(panel, -0.9, row, _shortened(each.scheme)))
            _write(panel, 0.03, row, each.result, style="italic")
        row += 1
    panel.set_ylim(row - 0.5, -0.5)
    _mark_x(panel, plot, means)
    return figure


def _mark(panel: Panel, row: int, value: Interval, scale: float, axes: Axes, place: Place) -> None:
    style = scheme_style(axes, place.entry.scheme)
    style.update(linestyle="none", markersize=3.5)
    if value.low is not None and value.high is not None:
        panel.hlines(row, value.low * scale, value.high * scale, style["color"], linewidth=0.8)
    panel.plot([value.mean * scale], [row], **style, markeredgewidth=0.8, clip_on=False)


def _mark_x(panel: Panel, plot: _Plot, means: Sequence[float]) -> None:
    panel.spines[["top", "right", "left"]].set_visible(False)
    panel.set_yticks([])
    panel.grid(axis="x", color="#E4E4E4", linewidth=0.5)
    panel.set_axisbelow(True)
    panel.tick_params(labelsize=_FONT_POINTS)
    panel.xaxis.set_major_locator(MaxNLocator(4))
    axis = plot.axis
    positive = [mean for mean in means if mean > 0]
    if plot.figure == SAVING:
        panel.axvline(0, color="#777777", linewidth=0.6, zorder=1)
    elif positive and min(positive) >= 1 and max(positive) / min(positive) >= WIDE_SPAN:
        panel.set_xscale("symlog", linthresh=1, linscale=0.3)  # `local` sends nothing
        panel.set_xlim(0 if min(means) < 1 else min(means) / 2, panel.dataLim.xmax * 1.3)
        axis += ", log scale"
    else:
        panel.set_xlim(0, None if positive else 1)
    panel.xaxis.set_major_formatter(FuncFormatter(_tick))
    panel.set_xlabel(axis, fontsize=_FONT_POINTS)


def _tick(value: float, _position: int) -> str:
    return f"{value / 1000:g}k" if abs(value) >= 1000 else f"{value:g}"


def _write(
    panel: Panel, x: float, row: int, text: str, style: str = "normal", weight: str = "normal"
) -> Text:
    """`x` is in widths of the panel, from its left edge."""
    return panel.text(
        x, row, text, transform=panel.get_yaxis_transform(), va="center", fontsize=_FONT_POINTS,
        fontstyle=style, fontweight=weight, parse_math=False,
    )  # fmt: skip


def _fit(label: Text) -> None:
    """A long name gets smaller type, so that it stays clear of the marks."""
    font = label.get_fontproperties()
    width_points, _, _ = text_to_path.get_text_width_height_descent(label.get_text(), font, False)
    label.set_fontsize(_FONT_POINTS * min(1, _LABEL_POINTS / width_points))


def _shortened(name: str, most: int = _MOST_LETTERS) -> str:
    """Names of variants mostly differ at the end, so the middle goes."""
    if len(name) <= most:
        return name
    return f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"
