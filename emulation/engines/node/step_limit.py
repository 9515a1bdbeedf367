"""Stops a program that sends messages or sets timers for ever.

A step is one event that a node handles, or one message that it sends to one listener.
"""

import math

from emulation.engines.node.watchdog import Stuck
from protocol.node import Node

#: The default limit for one epoch is the first, plus the second for each neighbour.
_STEPS, _STEPS_PER_NEIGHBOUR = 10_000, 100
#: A timer counts as several, since on the free clock it stops every actor.
STEPS_PER_TIMER = 10


class StepCounter:
    def __init__(self, limit: int | None) -> None:
        self.steps = 0
        self._given, self._limit = limit, limit or math.inf
        self._epoch = self._epochs_seen = 0

    def allow_for(self, neighbours: int) -> None:
        self._limit = self._given or _STEPS + _STEPS_PER_NEIGHBOUR * neighbours

    def count_event(self, node: Node) -> None:
        """Raises Stuck past the limit. A node that relays for other UEs is allowed more."""
        if node.epoch != self._epoch:
            # Each epoch starts one step higher, so that epochs cannot go on for ever either.
            self._epoch, self.steps = node.epoch, self._epochs_seen
            self._epochs_seen += 1
        self.steps += 1
        excess = self.steps - self._limit
        if excess > 0 and excess > _STEPS_PER_NEIGHBOUR * node.dependants:
            raise Stuck(
                f"it is still going after {self._limit:,} steps, at {node.now_s:.3g} s of "
                "radio time; if it does end, raise step_limit"
            )
