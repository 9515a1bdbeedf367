"""What runs inside an actor: the ports of its nodes, and the routing of their frames.

Actors run freely, so a node knows only a lower bound of radio time: a frame is due one hop after
it was sent. A timer waits for the driver's word that nothing earlier can still come, and so does
whatever is due after it. However slow a host is, no timer fires early.
"""

import heapq
import math
import pickle
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count
from typing import Any

from emulation.engines.events import Beacons, Output
from emulation.engines.port import Port
from emulation.engines.ray.wire import DRIVER, Packet, Wire
from emulation.engines.watchdog import watchdog
from emulation.radio.faults import Faults
from emulation.radio.frame import Frame
from emulation.scenario.draws import Dice
from protocol.model import Ints
from protocol.node import BS, EVERYONE, Timer
from protocol.scheme import Scheme

#: How far in radio time a host runs ahead of the driver's last word, since a timer that it has
#: not heard of may be due.
LEAD_S = 1.0

#: A frame on its way: its receiver, when it is due, and its fields.
_Parcel = tuple[int, float, Any]


@dataclass(frozen=True)
class Layout:
    """A BS has the actor at place 0. UEs fill the others in order."""

    ues: int
    ues_per_actor: int
    has_bs: bool = True

    @property
    def actors(self) -> int:
        return self.place(self.ues - 1) + 1

    def place(self, address: int) -> int:
        return address // self.ues_per_actor + self.has_bs

    def addresses(self, place: int) -> range:
        first = (place - self.has_bs) * self.ues_per_actor
        return range(max(first, BS), min(first + self.ues_per_actor, self.ues))


@dataclass(frozen=True)
class Tally:
    """A host's packets of frames, by peer. When all tallies match, nothing is on its way."""

    sent: Counter[int]
    received: Counter[int]
    messages: int
    #: When its latest event was due, and when its next timer and next event of any kind are.
    now_s: float
    timer_s: float
    next_s: float


@dataclass(frozen=True)
class Routing:
    """`hop_s` is the least time that a message takes, and `retry_s` what a failed try adds.

    Actors cannot know what collides. So a listener misses a UE's broadcast as often as beacons
    were missed, by a draw of `missed`.
    """

    layout: Layout
    faults: Faults
    hop_s: float
    retry_s: float
    miss_chance: float
    missed: Dice


class Host:
    """A packet named `x` is handled by `on_x`."""

    def __init__(self, place: int, wire: Wire) -> None:
        self._place, self._wire = place, wire
        self._play = 0
        self._ports: dict[int, Port] = {}
        self._loaded = ExitStack()
        #: Time, a tie-breaker, the receiver, and a frame, a timer or the address of a lost peer.
        self._due: list[tuple[float, int, int, Frame | Timer | int]] = []
        self._order, self._known_to_wait = count(), False
        self._outbound: defaultdict[int, list[_Parcel]] = defaultdict(list)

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

    def on_unreached(self, _: int, cause: str) -> None:
        """A peer's packets do not get here. Since this actor lives, the network is at fault."""
        self._tell("broken", cause)

    def on_load(self, _: int, play: int, ports: bytes, routing: Routing) -> None:
        self._play, self._routing = play, routing
        self._ports = {port.address: port for port in pickle.loads(ports)}
        self._sent, self._received = Counter[int](), Counter[int]()
        self._neighbours: dict[int, Ints] = {}
        self._messages, self._now_s, self._cleared_s = 0, 0.0, -math.inf
        for port in list(self._ports.values())[:1]:
            self._loaded.enter_context(watchdog(wanted=not port.step_limit))
            if not isinstance(port.recipe.source, Scheme):
                self._loaded.enter_context(port.recipe.source.at_home())
        self._tell("loaded")

    def on_unload(self, _: int) -> None:
        self._play, self._ports = 0, {}
        self._due.clear()
        self._loaded.close()
        self._tell("unloaded")

    def on_start(self, _: int) -> None:
        beacons = [frame for port in self._ports.values() for frame in port.start()]
        for port in list(self._ports.values()):
            self._after(port, [], 0.0)
        self._tell("beacons", beacons)

    def on_hear(self, _: int, windows: Sequence[tuple[int, Beacons, Ints]], now_s: float) -> None:
        self._horizon_s, self._known_to_wait = now_s + LEAD_S, False
        self._neighbours = {address: near for address, _, near in windows}
        for address, beacons, _near in windows:
            self._after(self._ports[address], self._ports[address].hear(beacons, now_s), now_s)

    def on_frames(self, sender: int, play: int, parcels: Sequence[_Parcel]) -> None:
        if play == self._play:
            self._received[sender] += 1
            for address, due_s, frame in parcels:
                self._queue(due_s, address, Frame._make(frame))

    def on_notice(self, _: int, mourners: Sequence[int], peer: int, due_s: float) -> None:
        for address in mourners:
            self._queue(due_s, address, peer)

    def on_probe(self, _: int, horizon_s: float) -> None:
        """Frames that are due from `horizon_s` on must wait, since a timer may come first."""
        self._horizon_s, self._known_to_wait = horizon_s, True
        self._flush()
        timers_s = (due_s for due_s, _, ue, event in self._due if self._is_armed(ue, event))
        timer_s, next_s = (
            min(timers_s, default=math.inf),
            self._due[0][0] if self._due else math.inf,
        )
        sent, received = self._sent.copy(), self._received.copy()
        self._known_to_wait = next_s < math.inf
        self._tell("tally", Tally(sent, received, self._messages, self._now_s, timer_s, next_s))

    def on_advance(self, _: int, next_s: float) -> None:
        """All is still, and nothing is due before `next_s`. So no frame comes until a hop later."""
        self._cleared_s = max(next_s, math.nextafter(next_s + self._routing.hop_s, 0))
        self._horizon_s = next_s + LEAD_S
        self._flush()
        self._cleared_s = -math.inf

    def on_collect(self, _: int) -> None:
        self._tell("records", {address: port.record() for address, port in self._ports.items()})

    def _flush(self) -> None:
        """Let every node answer what is due, then send one packet to each peer."""
        due = self._due
        while due and self._neighbours:  # a frame may come before this host's windows
            due_s, _, address, event = due[0]
            waits = self._is_armed(address, event) or due_s >= self._horizon_s
            if waits and due_s > self._cleared_s:
                if not self._known_to_wait:
                    self._known_to_wait = True
                    self._tell("waits")
                break
            heapq.heappop(due)
            self._now_s = max(self._now_s, due_s)
            if port := self._ports.get(address):
                now_s = max(due_s, port.node.now_s)
                if isinstance(event, Frame):
                    self._after(port, port.receive(event, now_s), now_s)
                elif isinstance(event, Timer):
                    self._after(port, port.fire(event, now_s), now_s)
                else:
                    self._after(port, port.notice(event, now_s), now_s)
        for peer, parcels in self._outbound.items():
            self._ship(peer, parcels, 0.0)
        self._outbound.clear()

    def _after(self, port: Port, outputs: list[Output], now_s: float) -> None:
        for output in outputs:
            if isinstance(output, Frame):
                self._messages += 1
                for receiver in self._receivers(output):
                    self._route(output, receiver, now_s)
            elif isinstance(output, Timer):
                self._queue(max(output.due_s, now_s), port.address, output)
            else:
                self._tell("cut", port.address, output.peer, now_s)
        if port.died_in or port.failure:
            del self._ports[port.address]
            self._tell("stopped", port.address, port.record(), now_s)
            if port.failure:  # the run is over, and the others here might never stop
                self._neighbours = {}
        elif port.address == BS and outputs and port.finished_s is not None:
            self._tell("decided")

    def _receivers(self, frame: Frame) -> Iterable[int]:
        if frame.receiver != EVERYONE:
            return [frame.receiver]
        if frame.sender == BS:
            return range(self._routing.layout.ues)
        chance, missed = self._routing.miss_chance, self._routing.missed
        near = map(int, self._neighbours.get(frame.sender, ()))
        return (ue for ue in near if not chance or missed.one(frame.uid, ue) >= chance)

    def _route(self, frame: Frame, receiver: int, now_s: float) -> None:
        routing, delays_s = self._routing, [0.0]
        peer, faults = routing.layout.place(receiver), routing.faults
        if faults.any:
            late_s, (cut_s, healed_s) = faults.late_s(frame), faults.outage_s(frame, 0.0)
            late_s = healed_s if cut_s <= late_s < healed_s else late_s
            late_s += faults.failures(frame, 0, 1) * routing.retry_s
            delays_s = [
                late_s + faults.held_s(frame, receiver, n) for n in range(faults.copies(frame))
            ]
        for delay_s in delays_s:
            due_s = now_s + routing.hop_s + delay_s
            if delay_s:
                self._ship(peer, [(receiver, due_s, tuple(frame))], delay_s)
            elif peer == self._place:
                self._queue(due_s, receiver, frame)
            else:
                self._outbound[peer].append((receiver, due_s, tuple(frame)))

    def _queue(self, due_s: float, address: int, event: Frame | Timer | int) -> None:
        heapq.heappush(self._due, (due_s, next(self._order), address, event))

    def _is_armed(self, address: int, event: Frame | Timer | int) -> bool:
        return type(event) is Timer and address in self._ports and self._ports[address].armed(event)

    def _ship(self, peer: int, parcels: list[_Parcel], delay_s: float) -> None:
        self._sent[peer] += 1
        self._wire.send(peer, ("frames", self._place, (self._play, parcels)), delay_s)

    def _tell(self, name: str, *arguments: object) -> None:
        self._wire.send(DRIVER, (name, self._place, arguments))
