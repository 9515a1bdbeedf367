"""The map of a run: each UE in its place and role, and an arrow for each offload."""

import cmath
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from emulation.report.chart import BOTTOM_PX, LEFT_PX, RIGHT_PX, TOP_PX, Axis, Chart, round_step
from emulation.results.schema import Outcome, Result
from emulation.results.tables import roles_of
from protocol.model import Floats

_SIDE_PX, _MARGIN_PX = 560, 30
_MAX_LABELLED, _MAX_LABEL_LETTERS, _LETTER_PX, _LINE_PX = 60, 12, 7.5, 13
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# Each shape has about the area of the circle of radius 1.
SHAPES = {
    "demander": "M0 -1.35L1.25 .9H-1.25Z",
    "provider": "M-.9 -.9H.9V.9H-.9Z",
    "standalone": "M-.85 0a.85 .85 0 1 0 1.7 0a.85 .85 0 1 0 -1.7 0",
    "undecided": "M0 -1.2L1.2 0L0 1.2L-1.2 0Z",
    "crashed": "M-.9 -.9L.9 .9M-.9 .9L.9 -.9",
}


@dataclass(frozen=True)
class Mark:
    """A UE, or its label."""

    text: str
    x_px: float
    y_px: float
    role: str = ""


@dataclass(frozen=True)
class Arrow:
    path: str
    width_px: float


@dataclass(frozen=True)
class NetworkMap:
    frame: Chart
    radius_px: float
    #: In the order of the ids.
    marks: list[Mark]
    labels: list[Mark]
    arrows: list[Arrow]
    lost_links: list[str]
    #: With no BS: the elected UEs, and the links of their trees.
    coordinators: list[Mark]
    branches: list[str]
    #: The shape and the count of each role that some UE has.
    roles: dict[str, tuple[str, int]]
    #: Whether UEs that share a spot were moved apart.
    fanned: bool
    #: Whether the UEs' places are known, and whether their heights differ.
    placed: bool
    raised: bool


def network_map(result: Result, outcome: Outcome) -> NetworkMap:
    given_m = [(device.x_m, device.y_m) for device in result.devices.values()]
    placed = not any(None in place for place in given_m)
    positions_m = np.array(given_m) if placed else _by_group(list(result.devices), outcome)
    radius_px = mark_radius_px(len(positions_m))
    frame, true_px = frame_around(positions_m, "Map of roles and offloads")
    positions_px = _fanned(true_px, positions_m, radius_px)
    at = dict(zip(result.devices, positions_px, strict=True))
    roles = roles_of(result)
    marks = [
        Mark(ue, x_px, y_px, roles.get(ue, "undecided"))
        for ue, (x_px, y_px) in zip(at, positions_px.round(1).tolist(), strict=True)
    ]
    most_bits = max((each.bits for each in outcome.offloads), default=0) or 1
    arrows = [
        Arrow(
            _segment(at[each.demander], at[each.provider], radius_px * 1.5),
            round(max(radius_px * (0.1 + 0.25 * each.bits / most_bits), 0.4), 2),
        )
        for each in outcome.offloads
    ]

    counts, elected = Counter(mark.role for mark in marks), set(outcome.coordinators)
    return NetworkMap(
        frame=frame,
        radius_px=radius_px,
        marks=marks,
        labels=_labels(marks, outcome, radius_px) if len(marks) <= _MAX_LABELLED else [],
        arrows=arrows,
        lost_links=[_segment(at[one], at[other], radius_px) for one, other in result.lost_links],
        coordinators=[mark for mark in marks if mark.text in elected],
        branches=[_segment(at[ue], at[up], radius_px) for ue, up in outcome.parents.items()],
        roles={role: (shape, counts[role]) for role, shape in SHAPES.items() if counts[role]},
        fanned=bool((positions_px != true_px).any()),
        placed=placed,
        raised=placed and len({device.z_m or 0 for device in result.devices.values()}) > 1,
    )


def _by_group(ids: list[str], outcome: Outcome) -> Floats:
    """Made-up places: a cell of a grid for each group, largest first, and for each UE alone."""
    groups: dict[str, list[str]] = {ue: [] for ue in ids}
    for each in outcome.offloads:
        groups[each.provider].append(each.demander)
    demanders = {each.demander for each in outcome.offloads}
    heads = [ue for ue in ids if groups[ue] or ue not in demanders]
    across = math.ceil(math.sqrt(len(heads)))
    at: dict[str, complex] = {}
    for cell, head in enumerate(sorted(heads, key=lambda ue: -len(groups[ue]))):
        at[head] = complex(cell % across, -(cell // across))
        for rank, ue in enumerate(groups[head]):
            at[ue] = at[head] + cmath.rect(0.36, math.tau * (3 / 8 + rank / len(groups[head])))
    return np.array([(at[ue].real, at[ue].imag) for ue in ids])


def mark_radius_px(ues: int) -> float:
    return round(float(np.clip(70 / math.sqrt(ues), 1.5, 8)), 1)


def frame_around(positions_m: Floats, title: str) -> tuple[Chart, Floats]:
    """A square with one scale both ways, and the UEs' places in it."""
    x_m, y_m = ((positions_m.min(0) + positions_m.max(0)) / 2).tolist()
    # Far from the origin, a span that is too short would be lost in rounding.
    span_m = max(float(np.ptp(positions_m, axis=0).max()), 1.0, 1e-8 * max(abs(x_m), abs(y_m)))
    half_m, step_m = span_m / 2 * _SIDE_PX / (_SIDE_PX - 2 * _MARGIN_PX), round_step(span_m / 6)
    x = Axis("x (m)", x_m - half_m, x_m + half_m, LEFT_PX, LEFT_PX + _SIDE_PX, step_m)
    y = Axis("y (m)", y_m - half_m, y_m + half_m, TOP_PX + _SIDE_PX, TOP_PX, step_m)
    size_px = LEFT_PX + _SIDE_PX + RIGHT_PX, TOP_PX + _SIDE_PX + BOTTOM_PX
    positions_px = np.column_stack([x.pixels(positions_m[:, 0]), y.pixels(positions_m[:, 1])])
    return Chart(title, *size_px, x, y), positions_px


def _fanned(positions_px: Floats, positions_m: Floats, radius_px: float) -> Floats:
    """UEs at one spot are laid out around it like a sunflower's seeds, so that each shows."""
    _, ue_states, counts = np.unique(positions_m, axis=0, return_inverse=True, return_counts=True)
    fanned_px = positions_px.copy()
    pitch_px = radius_px * (5 if len(counts) == 1 else 1.7)
    for ue_state in np.flatnonzero(counts > 1):
        ranks = np.arange(counts[ue_state])
        way = np.sqrt((ranks + 0.5) / len(ranks)) * np.exp(1j * _GOLDEN_ANGLE * ranks)
        reach_px = _SIDE_PX / 2 - _MARGIN_PX if len(counts) == 1 else _MARGIN_PX - radius_px
        way *= min(pitch_px * math.sqrt(len(ranks)), reach_px)
        fanned_px[ue_states == ue_state] += np.column_stack([way.real, way.imag])
    return fanned_px


def _segment(start_px: Floats, end_px: Floats, gap_px: float) -> str:
    """It stops short of the marks at both ends."""
    length_px = max(math.dist(start_px, end_px), 1e-9)
    inset_px = (end_px - start_px) * min(gap_px / length_px, 0.45)
    return "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*(start_px + inset_px), *(end_px - inset_px))


def _labels(marks: list[Mark], outcome: Outcome, radius_px: float) -> list[Mark]:
    """Each id takes the free side of its UE that arrows cross least, or is left out."""
    taken = [(mark.x_px, mark.y_px, radius_px * 1.2, radius_px * 1.2) for mark in marks]
    at = {mark.text: (mark.x_px, mark.y_px) for mark in marks}
    ways_px = [np.linspace(at[each.demander], at[each.provider], 80) for each in outcome.offloads]
    arrows_px = np.concatenate([np.empty((0, 2)), *ways_px])
    labels = []
    for mark in marks:
        long = len(mark.text) > _MAX_LABEL_LETTERS
        text = mark.text[: _MAX_LABEL_LETTERS - 1] + "…" if long else mark.text
        half_x, half_y = len(text) * _LETTER_PX / 2, _LINE_PX / 2
        reach_x, reach_y = half_x + radius_px * 1.2 + 3, half_y + radius_px * 1.2 + 3
        free: list[tuple[int, int, float, float]] = []
        for right, down in ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)):
            x_px, y_px = mark.x_px + right * reach_x, mark.y_px + down * reach_y
            inside = LEFT_PX + half_x < x_px < LEFT_PX + _SIDE_PX - half_x
            if inside and all(
                abs(x_px - x) >= half_x + wide or abs(y_px - y) >= half_y + tall
                for x, y, wide, tall in taken
            ):
                crossed = (np.abs(arrows_px - (x_px, y_px)) < (half_x + 3, half_y + 3)).all(1).sum()
                free.append((crossed, len(free), x_px, y_px))
        if free:
            *_, x_px, y_px = min(free)
            taken.append((x_px, y_px, half_x, half_y))
            labels.append(Mark(text, round(x_px, 1), round(y_px, 1)))
    return labels
