"""What the map of a run and the map of each slot share: the frame, the marks and the names."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from emulation.report.chart import BOTTOM_PX, LEFT_PX, RIGHT_PX, TOP_PX, Axis, Chart, round_step
from protocol.model import Floats

SIDE_PX, MARGIN_PX = 560, 30
# Each shape has about the area of the circle of radius 1.
_SHAPES = {
    "demander": "M0 -1.35L1.25 .9H-1.25Z",
    "provider": "M-.9 -.9H.9V.9H-.9Z",
    "standalone": "M-.85 0a.85 .85 0 1 0 1.7 0a.85 .85 0 1 0 -1.7 0",
    "undecided": "M0 -1.2L1.2 0L0 1.2L-1.2 0Z",
    "crashed": "M-.9 -.9L.9 .9M-.9 .9L.9 -.9",
}


@dataclass(frozen=True)
class Map:
    frame: Chart
    radius_px: float
    #: The shape of each role that some UE has.
    shapes: dict[str, str]
    #: If not, the positions are made up, and the frame has no axes.
    positions_known: bool


def shapes_of(roles: Collection[str]) -> dict[str, str]:
    return {role: shape for role, shape in _SHAPES.items() if role in roles}


def shortened(ue: str, letters: int) -> str:
    return ue if len(ue) <= letters else ue[: letters - 1] + "…"


def mark_radius_px(ues: int) -> float:
    return round(float(np.clip(70 / math.sqrt(ues), 1.5, 8)), 1)


def frame_around(positions_m: Floats, title: str) -> tuple[Chart, Floats]:
    """A square with one scale both ways, and the UEs' positions in it."""
    x_m, y_m = ((positions_m.min(0) + positions_m.max(0)) / 2).tolist()
    # Far from the origin, a span that is too short would be lost in rounding.
    span_m = max(float(np.ptp(positions_m, axis=0).max()), 1.0, 1e-8 * max(abs(x_m), abs(y_m)))
    half_m, step_m = span_m / 2 * SIDE_PX / (SIDE_PX - 2 * MARGIN_PX), round_step(span_m / 6)
    x = Axis("x (m)", x_m - half_m, x_m + half_m, LEFT_PX, LEFT_PX + SIDE_PX, step_m)
    y = Axis("y (m)", y_m - half_m, y_m + half_m, TOP_PX + SIDE_PX, TOP_PX, step_m)
    size_px = LEFT_PX + SIDE_PX + RIGHT_PX, TOP_PX + SIDE_PX + BOTTOM_PX
    positions_px = np.column_stack([x.pixels(positions_m[:, 0]), y.pixels(positions_m[:, 1])])
    return Chart(title, *size_px, x, y), positions_px
