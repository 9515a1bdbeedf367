"""What a scheme's parameter trades: the tasks' energy against the messages that it takes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from emulation.report.studies.curves import WIDE_SPAN, View, add_legend, are_ordered, scheme_style
from emulation.report.studies.plots import new_figure
from emulation.report.wording import value_text
from emulation.studies.table import Axes

#: A value of the setting, and the mean messages and energy that it gives.
_Point = tuple[object, float, float]

_SIDES = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)])
_LABEL_REACH = 0.06, 0.05  # from a point to the middle of its label, in shares of the panel


def draw_trade_off(axes: Axes, setting: str, views: Sequence[View], across: int) -> Figure:
    """A curve for each scheme, through a point for each value. A view's column is its messages."""
    figure, panels = new_figure(len(views), across)
    values = sorted(axes[setting]) if are_ordered(axes[setting]) else axes[setting]
    legend: dict[str, Line2D] = {}
    for panel, view in zip(panels, views, strict=True):
        curves: list[tuple[list[_Point], str]] = []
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
                curves.append((points, style["color"]))
        panel.set_title(view.title, fontsize=10, parse_math=False)
        panel.set_xlabel(f"Messages, at each {setting}", parse_math=False)
        panel.set_ylabel("Energy of the tasks (J)")
        panel.margins(0.14)
        counts = [messages for points, _ in curves for _, messages, _ in points]
        if counts and 0 < min(counts) * WIDE_SPAN <= max(counts):
            panel.set_xscale("log")
        _label_points(panel, curves)
    add_legend(figure, legend)
    return figure


def _label_points(panel: Panel, curves: Sequence[tuple[list[_Point], str]]) -> None:
    """Each label takes the side of its point that is furthest from all that is drawn."""
    panel.autoscale_view()
    shares = (panel.transScale + panel.transLimits).transform
    corners = [shares([point[1:] for point in points]) for points, _ in curves]
    taken = [*corners, *(np.linspace(*ends) for each in corners for ends in pairwise(each))]
    for points, colour in curves:
        labels: dict[tuple[float, float], list[str]] = {}
        for value, messages, energy_j in points:
            labels.setdefault((messages, energy_j), []).append(value_text(value))
        if len(labels) == 1 and len(points) > 1:  # the setting does not move this scheme
            continue
        for point, texts in labels.items():
            middles = shares(point) + _SIDES * _LABEL_REACH
            apart = (middles[:, None] - np.concatenate(taken)) / _LABEL_REACH
            best = abs(apart).max(2).min(1).argmax()
            taken.append(middles[best] + _SIDES * _LABEL_REACH / 2)
            right, up = _SIDES[best].tolist()
            panel.annotate(
                ", ".join(texts), point, (6 * right, 9 * up), textcoords="offset points",
                ha=("right", "center", "left")[right + 1], va="center", fontsize=8, color=colour,
                parse_math=False,
            )  # fmt: skip
