"""Which event made a node send each frame, set each timer, or fail.

An event is named by one number, its trigger. That of a frame is its uid, and all others are
negative. The log's `cause` cannot serve, since it knows only frames.
"""

import struct
from array import array
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

#: The start of a node, when it sends its beacon, and the end of discovery.
START, DISCOVERY = -1, -2

_DELAY = struct.Struct("=qdiq?")


class Delay(NamedTuple):
    """A timer or a failure notice, which `node` set off at `from_s` as it handled `cause`."""

    trigger: int
    from_s: float
    node: int
    cause: int
    is_timer: bool


def trigger_of(order: int) -> int:
    """Of the timer or failure notice that has this number in the timeline's heap."""
    return DISCOVERY - 1 - order


class Causes:
    def __init__(self) -> None:
        #: For each row of the log, the trigger of the event in which it was sent.
        self.of_rows = array("q")
        self._delays = bytearray()

    def add_delay(self, trigger: int, from_s: float, node: int, cause: int, is_timer: bool) -> None:
        """The fields of a `Delay`, whose trigger must be below all before it."""
        self._delays += _DELAY.pack(trigger, from_s, node, cause, is_timer)

    def delay(self, trigger: int) -> Delay:
        count = len(self._delays) // _DELAY.size
        triggers = np.ndarray(count, np.int64, self._delays, strides=_DELAY.size)
        position = count - 1 - bisect_left(triggers[::-1], trigger)
        return Delay(*_DELAY.unpack_from(self._delays, position * _DELAY.size))
