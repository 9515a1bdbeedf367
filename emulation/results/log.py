"""The message log: one row a message, from which every signaling figure is worked out."""

import struct
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protocol.node import BS, Phase

NO_CAUSE = -1
LINKS = ("sidelink", "uplink", "downlink")
PHASE_NAMES = tuple(phase.name.lower() for phase in Phase)

Log = NDArray[np.void]

#: What a sender notes. `cause` is the last message it had received and `deepest` the one of the
#: highest round. `events` counts what it had handled, which lets a Ray run be retraced.
_SENT = {
    "uid": "q", "sender": "i", "receiver": "i", "phase": "B", "kind": "B", "relayed": "B",
    "epoch": "I", "bytes": "I", "round": "I", "cause": "q", "deepest": "q", "events": "I",
    "wall_s": "d",
}  # fmt: skip
#: What the link model adds.
_CARRIED = {
    "uid": "q", "sent_s": "d", "arrived_s": "d", "transmissions": "I", "air_bytes": "q",
    "lost": "I", "harq_failures": "I", "collisions": "I", "listeners": "I", "duplicated": "B",
    "reordered": "B", "partitioned": "B", "slowed": "B",
}  # fmt: skip
FAULT_COLUMNS = ("lost", "harq_failures", "duplicated", "reordered", "partitioned", "slowed")

SENT, CARRIED = (struct.Struct("=" + "".join(fields.values())) for fields in (_SENT, _CARRIED))


def sent_rows(packed: bytes) -> Log:
    return np.frombuffer(packed, np.dtype(list(_SENT.items())))


def join(sent: Iterable[bytes], carried: bytes | bytearray) -> Log:
    """Rows in the order of sending, with `cause` and `deepest` turned into row numbers."""
    notes = sent_rows(b"".join(sent))
    air = np.frombuffer(carried, np.dtype(list(_CARRIED.items())))
    log = np.zeros(len(air), np.dtype(list((_SENT | _CARRIED).items())))
    places = _places(notes["uid"], air["uid"])
    for name in _SENT:
        log[name] = notes[name][places]
    for name in _CARRIED:
        log[name] = air[name]
    for name in ("cause", "deepest"):
        log[name] = _places(log["uid"], log[name])
    return log


def links(log: Log) -> NDArray[np.int64]:
    """Each row's place in `LINKS`."""
    return np.where(log["sender"] == BS, 2, np.where(log["receiver"] == BS, 1, 0))


def _places(uids: NDArray[Any], wanted: NDArray[Any]) -> NDArray[np.int64]:
    if not len(uids):
        return np.full(len(wanted), NO_CAUSE)
    order = np.argsort(uids)
    places = order[np.minimum(np.searchsorted(uids[order], wanted), len(uids) - 1)]
    return np.where(uids[places] == wanted, places, NO_CAUSE)
