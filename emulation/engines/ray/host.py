"""What runs inside an actor: the ports of its nodes, and the routing of their frames."""

import pickle
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from emulation.engines.port import Beacons, Port
from emulation.engines.ray.wire import DRIVER, Packet, Wire
from emulation.radio.faults import Faults
from emulation.radio.frame import Frame
from protocol.node import BS, EVERYONE


@dataclass(frozen=True)
class Layout:
    """The BS has the actor at place 0. UEs fill the others in order."""

    ues: int
    ues_per_actor: int

    @property
    def actors(self) -> int:
        return self.place(self.ues - 1) + 1

    def place(self, address: int) -> int:
        return address // self.ues_per_actor + 1

    def addresses(self, place: int) -> range:
        first = (place - 1) * self.ues_per_actor
        return range(first, min(first + self.ues_per_actor, self.ues)) if place else range(BS, 0)


@dataclass(frozen=True)
class Tally:
    """A host's packets of frames, by peer. When all tallies match, nothing is on its way."""

    sent: Counter[int]
    received: Counter[int]
    messages: int


class Host:
    """A packet named `x` is handled by `on_x`."""

    def __init__(self, place: int, wire: Wire) -> None:
        self._place, self._wire = place, wire
        self._play = 0
        self._ports: dict[int, Port] = {}
        self._inbound: deque[tuple[int, Frame]] = deque()
        self._outbound: defaultdict[int, list[tuple[int, Any]]] = defaultdict(list)

    def handle(self, packets: Iterable[Packet]) -> None:
        try:
            for name, sender, arguments in packets:
                getattr(self, f"on_{name}")(sender, *arguments)
            self._flush()
        except Exception as error:
            self._tell("broken", f"{type(error).__name__}: {error}")

    def on_meet(self, _: int, peers: Sequence[Any], solves: bool) -> None:
        self._wire.meet(peers)
        if solves:
            from coordinator.solvers.sca import warm_up

            warm_up()
        self._tell("met")

    def on_load(
        self, _: int, play: int, ports: bytes, layout: Layout, faults: Faults, retry_s: float
    ) -> None:
        self._play, self._layout, self._faults, self._retry_s = play, layout, faults, retry_s
        self._ports = {port.address: port for port in pickle.loads(ports)}
        self._sent, self._received = Counter[int](), Counter[int]()
        self._messages = 0
        self._opened_s = time.monotonic()
        self._tell("loaded")

    def on_start(self, _: int) -> None:
        self._tell("beacons", [frame for port in self._ports.values() for frame in port.start()])

    def on_hear(self, _: int, windows: Sequence[tuple[int, Beacons]]) -> None:
        self._opened_s = time.monotonic()
        for address, beacons in windows:
            self._after(self._ports[address], self._ports[address].hear(beacons, 0.0))

    def on_frames(self, sender: int, play: int, frames: Sequence[tuple[int, Any]]) -> None:
        if play == self._play:
            self._received[sender] += 1
            self._inbound.extend((address, Frame._make(frame)) for address, frame in frames)

    def on_notice(self, _: int, dead: int) -> None:
        if port := self._ports.get(BS):
            self._after(port, port.notice(dead, self._clock_s()))

    def on_probe(self, _: int) -> None:
        self._flush()
        self._tell("tally", Tally(self._sent.copy(), self._received.copy(), self._messages))

    def on_collect(self, _: int) -> None:
        self._tell("records", {address: port.record() for address, port in self._ports.items()})

    def _flush(self) -> None:
        """Let every node answer what has come, then send one packet to each peer."""
        while self._inbound:
            address, frame = self._inbound.popleft()
            if port := self._ports.get(address):
                self._after(port, port.receive(frame, self._clock_s()))
        for peer, frames in self._outbound.items():
            self._ship(peer, frames, 0.0)
        self._outbound.clear()

    def _after(self, port: Port, frames: list[Frame]) -> None:
        self._messages += len(frames)
        for frame in frames:
            for receiver in (
                range(self._layout.ues) if frame.receiver == EVERYONE else [frame.receiver]
            ):
                self._route(frame, receiver)
        if port.died_in or port.failure:
            del self._ports[port.address]
            self._tell("stopped", port.address, port.record())
        elif port.address == BS and frames and port.finished:
            self._tell("decided")

    def _route(self, frame: Frame, receiver: int) -> None:
        peer, faults = self._layout.place(receiver), self._faults
        delays_s = [0.0]
        if faults.any:
            late_s = max(faults.late_s(frame), faults.blocked_s(frame))
            late_s += faults.failures(frame, 0, 1) * self._retry_s
            delays_s = [
                late_s + faults.held_s(frame, receiver, n) for n in range(faults.copies(frame))
            ]
        for delay_s in delays_s:
            if delay_s:
                self._ship(peer, [(receiver, tuple(frame))], delay_s)
            elif peer == self._place:
                self._inbound.append((receiver, frame))
            else:
                self._outbound[peer].append((receiver, tuple(frame)))

    def _ship(self, peer: int, frames: list[tuple[int, Any]], delay_s: float) -> None:
        self._sent[peer] += 1
        self._wire.send(peer, ("frames", self._place, (self._play, frames)), delay_s)

    def _tell(self, name: str, *arguments: object) -> None:
        self._wire.send(DRIVER, (name, self._place, arguments))

    def _clock_s(self) -> float:
        return time.monotonic() - self._opened_s
