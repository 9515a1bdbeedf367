"""The message log: one row a message, from which messages, bytes and rounds are counted."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protocol.node import BS, Phase

NO_CAUSE = -1
LINKS = ("sidelink", "uplink", "downlink")
PHASE_NAMES = tuple(phase.name.lower() for phase in Phase)

Log = NDArray[np.void]

#: What a frame says. `cause` is the message that its sender was handling, and `deepest` the one of
#: the highest round that it had received.
_SENT = {
    "uid": "q", "sender": "i", "receiver": "i", "phase": "B", "round": "I", "wall_s": "d",
    "bytes": "I", "kind": "B", "relayed": "B", "epoch": "I", "cause": "q", "deepest": "q",
}  # fmt: skip
#: What the link model adds.
_CARRIED = {
    "sent_s": "d", "arrived_s": "d", "transmissions": "I", "air_bytes": "q", "lost": "I",
    "harq_failures": "I", "collisions": "I", "listeners": "I", "duplicated": "B", "reordered": "B",
    "partitioned": "B", "slowed": "B",
}  # fmt: skip
FAULT_COLUMNS = ("lost", "harq_failures", "duplicated", "reordered", "partitioned", "slowed")

SENT, CARRIED = (struct.Struct("=" + "".join(fields.values())) for fields in (_SENT, _CARRIED))


def join(sent: bytes | bytearray, carried: bytes | bytearray) -> Log:
    """Both halves of each row, with `cause` and `deepest` turned from uids into row numbers."""
    log = np.zeros(len(sent) // SENT.size, np.dtype(list((_SENT | _CARRIED).items())))
    for packed, columns in ((sent, _SENT), (carried, _CARRIED)):
        half = np.frombuffer(packed, np.dtype(list(columns.items())))
        for name in columns:
            log[name] = half[name]
    for name in ("cause", "deepest"):
        log[name] = _indices(log["uid"], log[name])
    return log


def links(log: Log) -> NDArray[np.int64]:
    """Each row's index in `LINKS`."""
    return np.where(log["sender"] == BS, 2, np.where(log["receiver"] == BS, 1, 0))


def _indices(uids: NDArray[Any], wanted: NDArray[Any]) -> NDArray[np.int64]:
    if not len(uids):
        return np.full(len(wanted), NO_CAUSE)
    order = np.argsort(uids)
    indices = order[np.minimum(np.searchsorted(uids[order], wanted), len(uids) - 1)]
    return np.where(uids[indices] == wanted, indices, NO_CAUSE)
