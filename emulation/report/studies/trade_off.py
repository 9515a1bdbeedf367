"""What a scheme's parameter trades: the tasks' energy against the messages that it takes."""

from collections.abc import Sequence

from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from emulation.report.studies.curves import WIDE_SPAN, View, add_legend, are_ordered, scheme_style
from emulation.report.studies.plots import new_figure
from emulation.report.wording import value_text
from emulation.studies.table import Axes

#: A value of the setting, and the mean messages and energy that it gives.
_Point = tuple[object, float, float]


def draw_trade_off(axes: Axes, setting: str, views: Sequence[View], across: int) -> Figure:
    """A curve for each scheme, through a point for each value. A view's column is its messages."""
    figure, panels = new_figure(len(views), across)
    values = sorted(axes[setting]) if are_ordered(axes[setting]) else axes[setting]
    legend: dict[str, Line2D] = {}
    for panel, view in zip(panels, views, strict=True):
        counts: list[float] = []
        for scheme in axes["scheme"]:
            found = {m.where[setting]: m.figures for m in view.means if m.where["scheme"] == scheme}
            points = [
                (value, found[value][view.column].mean, found[value]["true_energy_j"].mean)
                for value in values
                if view.column in found.get(value, ())
            ]
            if points:
                style = scheme_style(axes, scheme)
                _, xs, ys = zip(*points, strict=True)
                legend[scheme] = panel.plot(xs, ys, **style)[0]
                _mark(panel, points, style["color"])
                counts += xs
        panel.set_title(view.title, fontsize=10, parse_math=False)
        panel.set(xlabel="Messages", ylabel="Energy of the tasks (J)")
        panel.margins(0.14)
        if counts and 0 < min(counts) * WIDE_SPAN <= max(counts):
            panel.set_xscale("log")
    add_legend(figure, legend)
    return figure


def _mark(panel: Panel, points: Sequence[_Point], colour: str) -> None:
    """Values that give one point share its label. A scheme that none of them moves has none."""
    labels: dict[tuple[float, float], list[str]] = {}
    for value, messages, energy_j in points:
        labels.setdefault((messages, energy_j), []).append(value_text(value))
    if len(labels) > 1 or len(points) == 1:
        for rank, (spot, texts) in enumerate(labels.items()):
            # Neighbours stand on opposite sides, since a curve crowds where it levels off.
            offset, side = ((4, 5), "left") if rank % 2 == 0 else ((-4, -11), "right")
            panel.annotate(
                ", ".join(texts), spot, offset, textcoords="offset points", ha=side, fontsize=8,
                color=colour, parse_math=False,
            )  # fmt: skip
