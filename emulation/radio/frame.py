"""A message on its way."""

from typing import NamedTuple

ADDRESS_BITS = 17
#: The uid of no frame.
NO_UID = -1


class Frame(NamedTuple):
    """Only `payload` reaches the node. The rest stands for the link header, or serves the log."""

    uid: int
    sender: int
    receiver: int
    phase: int
    round: int
    clock_s: float  # the engine's time since discovery closed
    wall_s: float
    payload: bytes
    kind: int = 0
    relayed: bool = False
    epoch: int = 0
    #: The frame that its sender was handling, and the one of the highest round that it had got.
    cause: int = NO_UID
    deepest: int = NO_UID


def uid_of(sender: int, sequence: int) -> int:
    return sequence << ADDRESS_BITS | sender + 1


def sender_of(uid: int) -> int:
    return uid % (1 << ADDRESS_BITS) - 1
