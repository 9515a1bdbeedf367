"""The map that steps through the slots. `templates/slots.js` draws one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emulation.report.maps import Map, frame_around, mark_radius_px, shapes_of, shortened
from emulation.report.sequence import packed_columns
from emulation.report.wording import counted
from emulation.results.schema import Slot
from emulation.results.snapshots import ROLES, Snapshot

_MAX_ID_LETTERS = 24


@dataclass(frozen=True)
class SlotMap(Map):
    #: How many slots it holds, and what goes to the script as JSON.
    shown: int
    data: dict[str, Any]


def slot_map(
    snapshots: Sequence[Snapshot], history: Sequence[Slot], slot_s: float | None
) -> SlotMap | None:
    """All slots share one frame. UEs whose positions are not known stand in a ring."""
    ue_states = [ue_state for snapshot in snapshots for ue_state in snapshot.ue_states]
    if not ue_states:
        return None
    numbers = {
        ue: number for number, ue in enumerate(dict.fromkeys(ue_state.id for ue_state in ue_states))
    }
    ues = np.array([numbers[ue_state.id] for ue_state in ue_states])
    positions_m = np.array([(ue_state.x_m, ue_state.y_m) for ue_state in ue_states], np.float64)
    known = not np.isnan(positions_m).any()
    if not known:
        angles = 2 * np.pi * ues / len(numbers)
        positions_m = np.column_stack([np.sin(angles), np.cos(angles)])
    frame, positions_px = frame_around(positions_m, "Map of each slot")
    sizes = [len(snapshot.ue_states) for snapshot in snapshots]
    integers: dict[str, Any] = {
        "ue": ues,
        "x": positions_px[:, 0].round(),
        "y": positions_px[:, 1].round(),
        "role": [ROLES.index(ue_state.role) for ue_state in ue_states],
        "provider": [numbers.get(ue_state.provider or "", -1) for ue_state in ue_states],
    }
    floats = {
        name: [getattr(ue_state, name) or 0 for ue_state in ue_states]
        for name in ("bits", "battery_j")
    }
    radius_px = mark_radius_px(max(sizes))
    data = {
        "ids": [shortened(ue, _MAX_ID_LETTERS) for ue in numbers],
        "roles": ROLES,
        "radius": radius_px,
        "starts": np.cumsum([0, *sizes]).tolist(),
        "captions": [_caption(each, history, slot_s) for each in snapshots],
        **packed_columns(integers, floats),
    }
    shapes = shapes_of({ue_state.role for ue_state in ue_states})
    return SlotMap(frame, radius_px, shapes, known, len(snapshots), data)


def _caption(snapshot: Snapshot, history: Sequence[Slot], slot_s: float | None) -> list[str]:
    slot = history[snapshot.slot - 1]
    time = f", at {(snapshot.slot - 1) * slot_s:,.10g} s" if slot_s else ""
    return [
        f"Slot {snapshot.slot:,} of {len(history):,}{time}",
        f"{counted(len(snapshot.ue_states), 'UE')}, {counted(slot.messages, 'message')}; "
        f"net energy {slot.net_energy_j or 0:.3g} J, against {slot.local_energy_j:.3g} J alone",
    ]
