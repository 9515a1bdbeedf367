"""A message on its way."""

from typing import NamedTuple

INDEX_BITS = 17
#: The uid of no frame.
NO_UID = -1


class Frame(NamedTuple):
    """Only `payload` and `sender` reach the node. The rest serves the link model and the log."""

    uid: int
    sender: int
    receiver: int
    phase: int
    round: int
    since_discovery_s: float  # when it was sent, on the engine's clock
    wall_s: float
    payload: bytes
    kind: int = 0
    relayed: bool = False
    epoch: int = 0
    #: The frame that its sender was handling, and the one of the highest round that it had got.
    cause: int = NO_UID
    deepest: int = NO_UID


def uid_of(sender: int, sequence: int) -> int:
    return sequence << INDEX_BITS | sender + 1


def sender_of(uid: int) -> int:
    return uid % (1 << INDEX_BITS) - 1
