"""An actor on the free clock: it sends its nodes' frames straight to the other actors.

Actors run freely, so a node knows only a lower bound of radio time: a frame is due one hop after
it was sent. A timer waits for the driver's word that nothing earlier can still come, and so does
whatever is due after it. However slow a host is, no timer fires early.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from emulation.engines.events import (
    DISCOVERY_ID,
    Beacons,
    Crashed,
    Cut,
    Event,
    Failed,
    FailureNotice,
    Journal,
    Output,
    event_id,
)
from emulation.engines.ray.host import Host
from emulation.engines.ray.layout import Layout
from emulation.engines.ray.wire import Wire
from emulation.radio.faults import Faults
from emulation.radio.frame import Frame
from emulation.scenario.draws import KeyedRandom
from protocol.model import Ints
from protocol.node import BS, EVERYONE, Timer

#: How far in radio time a host runs ahead of the driver's last word, since a timer that it has
#: not heard of may be due.
LEAD_S = 1.0

#: A frame on its way: its receiver, when it is due, and its fields.
_QueuedFrame = tuple[int, float, Any]


@dataclass(frozen=True)
class PacketCounts:
    """A host's packets of frames, by peer. When all hosts' counts match, nothing is on its way."""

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

    #: It tells this run's frames from those of an earlier one.
    run_id: int
    layout: Layout
    faults: Faults
    hop_s: float
    retry_s: float
    miss_chance: float
    missed: KeyedRandom


class FreeHost(Host):
    def __init__(self, actor: int, wire: Wire) -> None:
        super().__init__(actor, wire)
        self._run_id: int | None = None
        #: Of the nodes that still run.
        self._journals: dict[int, Journal] = {}
        self._neighbours: Mapping[int, Ints] = {}
        #: A heap by time, then by a number that breaks ties. Then the receiver, and its event.
        self._due: list[tuple[float, int, int, Event]] = []
        self._order, self._known_to_wait = count(), False
        self._outbound: defaultdict[int, list[_QueuedFrame]] = defaultdict(list)

    def on_start(self, _: int, routing: Routing) -> None:
        self._run_id, self._routing = routing.run_id, routing
        self._sent, self._received = Counter[int](), Counter[int]()
        self._messages, self._now_s, self._cleared_s = 0, 0.0, -math.inf
        beacons = []
        for index, outputs in self._nodes.start():
            self._journals[index] = [(None, outputs)]
            beacons += [output for output in outputs if isinstance(output, Frame)]
            self._after(index, [each for each in outputs if isinstance(each, Failed)], 0.0)
        self._tell("beacons", beacons)

    def on_hear(
        self,
        _: int,
        heard: Sequence[tuple[int, Beacons]],
        neighbours: Mapping[int, Ints],
        now_s: float,
    ) -> None:
        self._horizon_s, self._known_to_wait = now_s + LEAD_S, False
        self._neighbours = neighbours
        for index, outputs in self._nodes.hear(iter(heard), now_s):
            self._journals[index].append((DISCOVERY_ID, outputs))
            self._after(index, outputs, now_s)

    def on_frames(self, sender: int, run_id: int, frames: Sequence[_QueuedFrame]) -> None:
        if run_id == self._run_id:
            self._received[sender] += 1
            for index, due_s, frame in frames:
                self._queue(due_s, index, Frame._make(frame))

    def on_notice(self, _: int, peers_to_notify: Sequence[int], peer: int, due_s: float) -> None:
        for index in peers_to_notify:
            self._queue(due_s, index, FailureNotice(peer))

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
        self._tell(
            "counts", PacketCounts(sent, received, self._messages, self._now_s, timer_s, next_s)
        )

    def on_advance(self, _: int, next_s: float) -> None:
        """All is still, and nothing is due before `next_s`. So no frame comes until a hop later."""
        self._cleared_s = max(next_s, math.nextafter(next_s + self._routing.hop_s, 0))
        self._horizon_s = next_s + LEAD_S
        self._flush()
        self._cleared_s = -math.inf

    def on_collect(self, _: int, completed: bool) -> None:
        self._tell("journals", self._journals, self._nodes.endings(completed))

    def on_unload(self, sender: int) -> None:
        self._run_id, self._journals, self._neighbours = None, {}, {}
        self._due.clear()
        super().on_unload(sender)

    def _flush(self) -> None:
        """Let every node answer what is due, then send one packet to each peer."""
        due = self._due
        while due and self._neighbours:  # a frame may come before discovery closes here
            due_s, _, index, event = due[0]
            waits = self._is_armed(index, event) or due_s >= self._horizon_s
            if waits and due_s > self._cleared_s:
                if not self._known_to_wait:
                    self._known_to_wait = True
                    self._tell("waits")
                break
            heapq.heappop(due)
            self._now_s = max(self._now_s, due_s)
            if index in self._journals:
                self._handle(index, event, due_s)
        for peer, frames in self._outbound.items():
            self._ship(peer, frames, 0.0)
        self._outbound.clear()

    def _handle(self, index: int, event: Event, due_s: float) -> None:
        runner = self._nodes.runners[index]
        now_s, handled = max(due_s, runner.node.now_s), runner.handled
        outputs = self._nodes.handle(index, event, now_s)
        if outputs or runner.handled > handled:
            self._journals[index].append((event_id(event), outputs))
            self._after(index, outputs, now_s)

    def _after(self, index: int, outputs: list[Output], now_s: float) -> None:
        for output in outputs:
            if isinstance(output, Frame):
                self._messages += 1
                for receiver in self._receivers(output):
                    self._route(output, receiver, now_s)
            elif isinstance(output, Timer):
                self._queue(output.fires_s(now_s), index, output)
            elif isinstance(output, Cut):
                self._tell("cut", index, output.peer, now_s)
            elif isinstance(output, Crashed | Failed):
                failed = isinstance(output, Failed)
                self._tell("stopped", index, self._journals.pop(index), failed, now_s)
                if failed:  # the run is over, and the others here might never stop
                    self._neighbours = {}
                return
        if index == BS and outputs and self._nodes.runners[BS].node.waiting is None:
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
        peer, faults = routing.layout.actor(receiver), routing.faults
        if faults.any:
            late_s, (cut_s, healed_s) = faults.late_s(frame), faults.outage_s(frame, 0.0)
            late_s = healed_s if cut_s <= late_s < healed_s else late_s
            late_s += faults.failures(frame, 0, 1) * routing.retry_s
            delays_s = [
                late_s + faults.reorder_delay_s(frame, receiver, n)
                for n in range(faults.copies(frame))
            ]
        for delay_s in delays_s:
            due_s = now_s + routing.hop_s + delay_s
            if delay_s:
                self._ship(peer, [(receiver, due_s, tuple(frame))], delay_s)
            elif peer == self._actor:
                self._queue(due_s, receiver, frame)
            else:
                self._outbound[peer].append((receiver, due_s, tuple(frame)))

    def _queue(self, due_s: float, index: int, event: Event) -> None:
        heapq.heappush(self._due, (due_s, next(self._order), index, event))

    def _is_armed(self, index: int, event: Event) -> bool:
        return isinstance(event, Timer) and self._nodes.runners[index].armed(event)

    def _ship(self, peer: int, frames: list[_QueuedFrame], delay_s: float) -> None:
        self._sent[peer] += 1
        self._wire.send(peer, ("frames", self._actor, (self._run_id, frames)), delay_s)
