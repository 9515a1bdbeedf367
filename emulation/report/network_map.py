"""The map of a run: each UE's position and role, and an arrow for each offload."""

import cmath
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from emulation.report.chart import LEFT_PX, Chart
from emulation.report.maps import (
    MARGIN_PX,
    SIDE_PX,
    Map,
    frame_around,
    mark_radius_px,
    shapes_of,
    shortened,
)
from emulation.results.schema import Outcome, Result
from emulation.results.tables import roles_of
from protocol.model import Floats

_MAX_LABELLED, _MAX_LABEL_LETTERS, _LETTER_PX, _LINE_PX = 60, 12, 7.5, 13
#: Up to this size the page also holds a drawing that needs no script.
_MAX_DRAWN_UES = 2000
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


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
class NetworkMap(Map):
    #: In the order of the ids.
    marks: list[Mark]
    #: The same, not rounded, as shares of the frame from its top left corner.
    positions: Floats
    labels: list[Mark]
    arrows: list[Arrow]
    lost_links: list[str]
    #: With no BS: the elected UEs, and the links of their trees.
    coordinators: list[Mark]
    branches: list[str]
    role_counts: Counter[str]
    #: Whether UEs that share a position were moved apart.
    fanned: bool
    #: Whether the UEs' heights differ.
    raised: bool

    @property
    def small(self) -> bool:
        return len(self.marks) <= _MAX_DRAWN_UES


def network_map(result: Result, outcome: Outcome) -> NetworkMap:
    given_m = [(device.x_m, device.y_m) for device in result.devices.values()]
    known = not any(None in position for position in given_m)
    positions_m = np.array(given_m) if known else _by_group(list(result.devices), outcome)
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
        positions=_shares(frame, positions_m) + (positions_px - true_px) / SIDE_PX,
        labels=_labels(marks, outcome, radius_px) if len(marks) <= _MAX_LABELLED else [],
        arrows=arrows,
        lost_links=[_segment(at[one], at[other], radius_px) for one, other in result.lost_links],
        coordinators=[mark for mark in marks if mark.text in elected],
        branches=[_segment(at[ue], at[up], radius_px) for ue, up in outcome.parents.items()],
        shapes=shapes_of(counts),
        role_counts=counts,
        fanned=bool((positions_px != true_px).any()),
        positions_known=known,
        raised=known and len({device.z_m or 0 for device in result.devices.values()}) > 1,
    )


def _shares(frame: Chart, positions_m: Floats) -> Floats:
    assert frame.y is not None
    from_corner_m = (positions_m - (frame.x.low, frame.y.high)) * (1, -1)
    return from_corner_m / (frame.x.high - frame.x.low)


def _by_group(ids: list[str], outcome: Outcome) -> Floats:
    """Made-up positions: a cell of a grid for each group, largest first, and for each UE alone."""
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


def _fanned(positions_px: Floats, positions_m: Floats, radius_px: float) -> Floats:
    """UEs at one position are laid out around it like a sunflower's seeds, so that each shows."""
    _, clusters, counts = np.unique(positions_m, axis=0, return_inverse=True, return_counts=True)
    fanned_px = positions_px.copy()
    pitch_px = radius_px * (5 if len(counts) == 1 else 1.7)
    for cluster in np.flatnonzero(counts > 1):
        ranks = np.arange(counts[cluster])
        way = np.sqrt((ranks + 0.5) / len(ranks)) * np.exp(1j * _GOLDEN_ANGLE * ranks)
        reach_px = SIDE_PX / 2 - MARGIN_PX if len(counts) == 1 else MARGIN_PX - radius_px
        way *= min(pitch_px * math.sqrt(len(ranks)), reach_px)
        fanned_px[clusters == cluster] += np.column_stack([way.real, way.imag])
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
        text = shortened(mark.text, _MAX_LABEL_LETTERS)
        half_x, half_y = len(text) * _LETTER_PX / 2, _LINE_PX / 2
        reach_x, reach_y = half_x + radius_px * 1.2 + 3, half_y + radius_px * 1.2 + 3
        free: list[tuple[int, int, float, float]] = []
        for right, down in ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)):
            x_px, y_px = mark.x_px + right * reach_x, mark.y_px + down * reach_y
            inside = LEFT_PX + half_x < x_px < LEFT_PX + SIDE_PX - half_x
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
