"""The look that all plots share, and their files. Nothing here touches pyplot's global state."""

import io
import math
import threading
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from emulation.results.storage import write_atomic

# Okabe and Ito's colours, and Tol's wine. Each has its own marker and dashes, for grey print.
_COLOURS = (
    "#D55E00", "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#000000", "#777777", "#56B4E9",
    "#882255",
)  # fmt: skip
#: For users' schemes, which must not pass for built-in ones.
_OWN_COLOURS = ("#7A1FD1", "#8A8A00", "#F0148C", "#6B3E0A", "#1B1464", "#00B8B0")
_MARKERS = "osx^DvP*h<>"
_DASHES = ((), (5, 2), (1, 1.5), (6, 2, 1, 2), (3, 3), (9, 2), (1, 3), (5, 2, 1, 2, 1, 2), (2, 1))
_PANEL_INCHES = 4.4, 3.3
_DOTS_PER_INCH = 150
#: Threads share matplotlib's settings and its parser of formulas, so one draws at a time.
_DRAWING_LOCK = threading.Lock()


def new_figure(panels: int = 1, columns: int = 2) -> tuple[Figure, list[Axes]]:
    """A figure with that many panels, row by row."""
    columns = min(columns, panels)
    rows = math.ceil(panels / columns)
    width, height = _PANEL_INCHES
    layout = ConstrainedLayoutEngine(hspace=0.07, wspace=0.04)
    figure = Figure((width * max(columns, 1.3), height * rows + 0.5), layout=layout)
    all_axes = [figure.add_subplot(rows, columns, panel + 1) for panel in range(panels)]
    for axes in all_axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#E4E4E4", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, all_axes


def line_style(index: int) -> dict[str, Any]:
    """Arguments for `Axes.plot`. Markers are hollow, so that lines which coincide both show."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": (0, _DASHES[index % len(_DASHES)]),
        "markerfacecolor": "none",
        "linewidth": 1.4,
    }


def own_line_style(index: int) -> dict[str, Any]:
    """For a user's scheme. Its markers are filled."""
    colour = _OWN_COLOURS[index % len(_OWN_COLOURS)]
    return line_style(-1 - index) | {"color": colour, "markerfacecolor": colour}


def log_y(axes: Axes) -> None:
    """A logarithmic y axis with plain numbers on it."""
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def png_of(figure: Figure) -> bytes:
    return _rendered(figure, "png", {"Software": None})


def sharpness(figure: Figure) -> int:
    """A figure of one column's width has small type, so its PNG gets twice the dots."""
    return 2 if figure.get_figwidth() < _PANEL_INCHES[0] else 1


def save_figure(figure: Figure, stem: Path, svg: bool = False) -> bytes:
    """Write `stem`.png and `stem`.pdf, and return the PNG."""
    png = png_of(figure)
    write_atomic(f"{stem}.png", png)
    write_atomic(f"{stem}.pdf", _rendered(figure, "pdf", {"CreationDate": None}))
    if svg:
        write_atomic(f"{stem}.svg", _rendered(figure, "svg", {"Date": None}))
    return png


def _rendered(figure: Figure, kind: str, metadata: dict[str, None]) -> bytes:
    buffer, dots_per_inch = io.BytesIO(), _DOTS_PER_INCH * sharpness(figure)
    # Publishers refuse the default Type 3 fonts. An SVG keeps its text, and repeats byte for byte.
    options = rc_context({"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "mucc"})
    with _DRAWING_LOCK, options:
        figure.savefig(buffer, format=kind, dpi=dots_per_inch, metadata=metadata)
    return buffer.getvalue()
