"""The `calls` transport: one plain actor call a packet. Slow with hundreds of actors.

Nobody can call a driver, so an actor's packets for it go back as the result of its next call.
Ray runs one caller's calls on an actor in order, and the driver takes their results in order too.
"""

import threading
from collections.abc import Sequence
from typing import Any

from emulation.engines.ray.wire import DRIVER, Packet


class CallWire:
    """A failed call is not looked at here. The driver learns of it from its count of packets."""

    def __init__(self) -> None:
        self._peers: Sequence[Any] = ()
        self._for_driver: list[Packet] = []

    def meet(self, peers: Sequence[Any]) -> None:
        self._peers = peers

    def send(self, peer: int, packet: Packet, delay_s: float = 0.0) -> None:
        if peer == DRIVER:
            self._for_driver.append(packet)
        elif delay_s:
            threading.Timer(delay_s, self.send, (peer, packet)).start()
        elif actor := self._peers[peer]:
            actor.deliver.remote(packet)

    def take_for_driver(self) -> list[Packet]:
        packets, self._for_driver = self._for_driver, []
        return packets
