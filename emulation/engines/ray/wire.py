"""Whatever carries packets between actors: in order between two ends, and losing none."""

from collections.abc import Sequence
from typing import Any, Protocol

#: The driver's number among the peers. Actors have the numbers from 0 up.
DRIVER = -1

#: The name of what is asked or told, the sender's number, and the arguments.
Packet = tuple[str, int, tuple[Any, ...]]


class Wire(Protocol):
    def meet(self, peers: Sequence[Any]) -> None:
        """Learn how to reach each actor, and last of all the driver."""

    def send(self, peer: int, packet: Packet, delay_s: float = 0.0) -> None:
        """Only injected faults ask for a delay."""
