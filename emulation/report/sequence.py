"""The log, packed for the sequence diagram. The scripts in `templates` draw a page at a time."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emulation.report.crashes import Crashes, as_json
from emulation.report.messages import kind_names
from emulation.results.log import PHASE_NAMES, Log
from emulation.results.schema import Signaling
from protocol.model import Bools, Ints
from protocol.node import BS

#: About 1 MB of the page.
MAX_PACKED_MESSAGES = 200_000
#: For a stored result that does not name the kinds that end its phases.
_ENDINGS = ("close", "offer", "rest")
_MAX_FLOAT = 1e38  # which 32 bits still hold


@dataclass(frozen=True)
class Diagram:
    """`data` goes to the script as JSON. It holds `packed` of the log's `total` messages."""

    data: dict[str, Any]
    packed: int
    total: int
    #: The versions of which it holds every message.
    complete_versions: list[str]


def diagram(
    logs: Mapping[str, Log],
    costs: Mapping[str, Signaling],
    crashes: Mapping[str, Crashes],
    critical: Mapping[str, Sequence[int]],
) -> Diagram:
    """`critical` holds the rows of each version's critical path."""
    sizes = [size for log in logs.values() for size in np.bincount(log["phase"]).tolist()]
    most = _most_per_phase(sizes)
    versions, kept = {}, {}
    for version, log in logs.items():
        on_path, bs = critical.get(version, ()), costs[version].bs
        kept[version] = _kept_rows(log, most, on_path)
        versions[version] = {
            **_pack(log, kept[version]),
            "has_bs": bool(bs.sent_messages or bs.received_messages or BS in crashes[version]),
            "crashes": _placed(crashes[version], log),
            "critical": on_path,
        }
    data = {
        "phases": PHASE_NAMES,
        "kinds": kind_names(costs),
        "endings": _endings(costs),
        "versions": versions,
    }
    complete = [version for version in logs if kept[version].all()]
    return Diagram(data, sum(int(each.sum()) for each in kept.values()), sum(sizes), complete)


def _endings(costs: Mapping[str, Signaling]) -> list[str]:
    counted = [cost for cost in costs.values() if cost.termination.messages]
    return sorted({kind for cost in counted for kind in cost.termination_kinds or _ENDINGS})


def _placed(crashes: Crashes, log: Log) -> list[dict[str, object]]:
    """Each with the id of the message that it follows: if its time is not known, its own last."""
    placed: list[dict[str, object]] = []
    sent_ms = np.maximum.accumulate(log["sent_s"]) * 1e3
    for node, at_ms in as_json(crashes):
        if at_ms is None:
            after = np.flatnonzero(log["sender"] == node).max(initial=-1)
        else:
            after = np.searchsorted(sent_ms, at_ms, side="right") - 1
        placed.append({"crashed": node, "at_ms": at_ms, "after": int(after)})
    return placed


def _most_per_phase(sizes: list[int]) -> int:
    """Small phases stay whole, and the large ones share evenly what room is left."""
    room = MAX_PACKED_MESSAGES
    for rank, size in enumerate(sorted(sizes)):
        share = room // (len(sizes) - rank)
        if size > share:
            return share
        room -= size
    return MAX_PACKED_MESSAGES


def _kept_rows(log: Log, most: int, critical: Sequence[int]) -> Bools:
    """A phase that is too long keeps its start and its end, where most happens."""
    keep = np.ones(len(log), dtype=np.bool_)
    for phase in range(len(PHASE_NAMES)):
        rows = np.flatnonzero(log["phase"] == phase)
        if len(rows) > most:
            keep[rows[most // 2 :][: len(rows) - most]] = False
    keep[list(critical)] = True
    return keep


def _pack(log: Log, keep: Bools) -> dict[str, object]:
    gaps = []
    for phase in range(len(PHASE_NAMES)):
        cut = np.flatnonzero((log["phase"] == phase) & ~keep)
        if len(cut):
            gaps.append({"phase": phase, "after": int(cut[0]), "messages": len(cut)})
    kept = log[keep]
    integers: dict[str, Ints] = {
        "id_step": np.diff(np.flatnonzero(keep), prepend=0),
        **{name: kept[name] for name in ("phase", "kind", "sender", "receiver")},
        **{name: kept[name] for name in ("bytes", "round", "transmissions", "listeners")},
    }
    times_ms = {
        "sent_ms": kept["sent_s"] * 1e3,
        "arrived_ms": kept["arrived_s"] * 1e3,
    }
    return {"gaps": gaps, **packed_columns(integers, times_ms)}


def packed_columns(
    integers: Mapping[str, ArrayLike], floats: Mapping[str, ArrayLike]
) -> dict[str, dict[str, str]]:
    """In 32 bits a value, as `columns` in `templates/unpack.js` reads them."""
    return {
        "integers": {name: _deflated(np.array(each, "<i4")) for name, each in integers.items()},
        "floats": {
            name: _deflated(np.minimum(each, _MAX_FLOAT).astype("<f4"))
            for name, each in floats.items()
        },
    }


def _deflated(column: np.ndarray[Any, Any]) -> str:
    """All first bytes, then all second bytes and so on: the high ones shrink to almost nothing."""
    planes = column.view(np.uint8).reshape(-1, column.itemsize).T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()
