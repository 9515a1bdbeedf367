"""The log, packed for the sequence diagram. The scripts in `templates` draw a page at a time."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emulation.report.messages import kind_names
from emulation.results.log import PHASE_NAMES, Log
from emulation.results.schema import Signaling
from protocol.model import Ints

#: About 1 MB of the page.
MAX_PACKED_MESSAGES = 200_000
_ENDINGS = ("close", "offer", "rest")


@dataclass(frozen=True)
class Diagram:
    """`data` goes to the script as JSON. It holds `packed` of the log's `total` messages."""

    data: dict[str, Any]
    packed: int
    total: int


def diagram(logs: Mapping[str, Log], ids: Sequence[str], costs: Mapping[str, Signaling]) -> Diagram:
    sizes = [size for log in logs.values() for size in np.bincount(log["phase"]).tolist()]
    most = _most_per_phase(sizes)
    versions = {version: _pack(log, most) for version, log in logs.items()}
    data = {
        "ids": ids,
        "phases": PHASE_NAMES,
        "kinds": kind_names(costs),
        "endings": _ENDINGS if any(cost.termination.messages for cost in costs.values()) else (),
        "versions": versions,
    }
    return Diagram(data, sum(min(size, most) for size in sizes), sum(sizes))


def _most_per_phase(sizes: list[int]) -> int:
    """Small phases stay whole, and the large ones share evenly what room is left."""
    room = MAX_PACKED_MESSAGES
    for rank, size in enumerate(sorted(sizes)):
        share = room // (len(sizes) - rank)
        if size > share:
            return share
        room -= size
    return MAX_PACKED_MESSAGES


def _pack(log: Log, most: int) -> dict[str, object]:
    """A phase that is too long keeps its start and its end, where most happens."""
    keep = np.ones(len(log), dtype=np.bool_)
    gaps = []
    for phase in range(len(PHASE_NAMES)):
        rows = np.flatnonzero(log["phase"] == phase)
        if len(rows) > most:
            cut = rows[most // 2 :][: len(rows) - most]
            keep[cut] = False
            gaps.append({"phase": phase, "id": int(cut[0]), "messages": len(cut)})
    kept = log[keep]
    whole: dict[str, Ints] = {
        "id_step": np.diff(np.flatnonzero(keep), prepend=0),
        **{name: kept[name] for name in ("phase", "kind", "sender", "receiver")},
        **{name: kept[name] for name in ("bytes", "round", "transmissions")},
    }
    times_ms = {
        "sent_ms": kept["sent_s"] * 1e3,
        "delay_ms": (kept["arrived_s"] - kept["sent_s"]) * 1e3,
    }
    return {
        "gaps": gaps,
        "integers": {name: deflated(column.astype("<i4")) for name, column in whole.items()},
        "floats": {name: deflated(column.astype("<f4")) for name, column in times_ms.items()},
    }


def deflated(column: np.ndarray[Any, Any]) -> str:
    """All first bytes, then all second bytes and so on: the high ones shrink to almost nothing."""
    planes = column.view(np.uint8).reshape(-1, column.itemsize).T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()
