"""The geometry of a chart, in pixels. `templates/charts.html` turns it into SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from protocol.model import Floats

#: The room around a plot, for ticks and axis labels.
LEFT_PX, RIGHT_PX, TOP_PX, BOTTOM_PX = 84, 28, 12, 46
#: The size of a chart that stands beside another.
HALF_WIDTH_PX, HALF_HEIGHT_PX = 550, 240
_TICK_GAP_PX, _MAX_TICKS = 48, 14


@dataclass(frozen=True)
class Axis:
    """Takes `low` to `start_px` and `high` to `end_px`."""

    label: str
    low: float
    high: float
    start_px: float
    end_px: float
    step: float

    def pixels(self, values: ArrayLike) -> Floats:
        share = (np.asarray(values, dtype=np.float64) - self.low) / (self.high - self.low)
        return np.round(self.start_px + share * (self.end_px - self.start_px), 1)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        first, last = self.low / self.step - 1e-9, self.high / self.step + 1e-9
        values = [count * self.step for count in range(math.ceil(first), math.floor(last) + 1)]
        unit, prefix = 1.0, ""
        if self.step >= 5e5:
            unit, prefix = 1e6, "M"
        elif self.step >= 5e3:
            unit, prefix = 1e3, "k"
        return [(float(self.pixels(v)), f"{v / unit:,.10g}{prefix}" if v else "0") for v in values]


@dataclass(frozen=True)
class Line:
    """`look` is a CSS class, which sets a dash pattern as well as a colour."""

    label: str
    look: str
    path: str
    hint: str = ""


@dataclass(frozen=True)
class Bar:
    look: str
    x_px: float
    y_px: float
    width_px: float
    height_px: float
    hint: str
    value: str = ""


@dataclass(frozen=True)
class Chart:
    """A chart without a `y` axis has named `rows`. `keys` names the looks of its bars."""

    title: str
    width_px: int
    height_px: int
    x: Axis
    y: Axis | None = None
    rows: list[tuple[float, str]] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    bars: list[Bar] = field(default_factory=list)
    keys: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Series:
    """The values of a `Line`, one for each step of a `step_chart`."""

    label: str
    look: str
    values: Sequence[float]


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on that is no less than `least`."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least * 0.999)


def across(
    label: str, high: float, width_px: int, *, low: float = 0, whole: bool = False, room_px: int = 0
) -> Axis:
    """An x axis that ends at `high`, with `room_px` beyond it for the bars' values."""
    end_px = width_px - RIGHT_PX - room_px
    high = high if high - low > 1e-300 else low + 1
    step = round_step((high - low) * max(_TICK_GAP_PX / (end_px - LEFT_PX), 1 / _MAX_TICKS))
    return Axis(label, low, high, LEFT_PX, end_px, max(step, 1) if whole else step)


def upward(label: str, values: ArrayLike, height_px: int, *, whole: bool = False) -> Axis:
    """A y axis between round numbers, which takes in zero and all the values."""
    low, high = float(np.min(values, initial=0)), float(np.max(values, initial=0))
    high = high if high - low > 1e-300 else 1
    step = max(round_step((high - low) / 5), 1 if whole else 0)
    low, high = math.floor(low / step) * step, math.ceil(high / step) * step
    return Axis(label, low, high, height_px - BOTTOM_PX, TOP_PX, step)


def path(x: Axis, y: Axis, xs: ArrayLike, ys: ArrayLike, *, steps: bool = False) -> str:
    """A path through points that ascend in x. Each pixel keeps its first, last and extremes."""
    x_px, y_px = x.pixels(xs), y.pixels(ys)
    starts = np.flatnonzero(np.diff(np.floor(x_px), prepend=-1))
    chosen: set[int] = set()
    for start, end in zip(starts.tolist(), [*starts[1:].tolist(), len(x_px)], strict=True):
        column = y_px[start:end]
        chosen |= {start, start + int(column.argmin()), start + int(column.argmax()), end - 1}
    move = "H{:g}V{:g}" if steps else "L{:g} {:g}"
    moves = (move.format(x_px[index], y_px[index]) for index in sorted(chosen))
    return f"M{x_px[0]:g} {y_px[0]:g}{''.join(moves)}"


def step_chart(
    title: str, x: Axis, step: float, y_label: str, series: Sequence[Series], *, whole: bool = False
) -> Chart:
    """Each value holds for one `step` along x, so that even a single one draws a line."""
    values = [value for each in series for value in each.values]
    y = upward(y_label, values, HALF_HEIGHT_PX, whole=whole)
    lines = []
    for each in series:
        edges = np.arange(len(each.values) + 1) * step
        heights = [*each.values, each.values[-1]]
        lines.append(Line(each.label, each.look, path(x, y, edges, heights, steps=True)))
    return Chart(title, HALF_WIDTH_PX, HALF_HEIGHT_PX, x, y, lines=lines)
