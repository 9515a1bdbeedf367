"""Virtual time: frames go through the link model, and arrive in the order it gives."""

import heapq
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Protocol

import numpy as np

from emulation.engines.contract import Trace, World
from emulation.engines.events import Beacons, Output, Record
from emulation.radio.air import together
from emulation.radio.airtime import Passage
from emulation.radio.frame import Frame
from emulation.results.log import CARRIED, join
from emulation.scenario.limits import MAX_MESSAGES
from protocol.node import BS, EVERYONE, Phase, Timer

TOO_MANY_MESSAGES = f"the run passed the limit of {MAX_MESSAGES:,} messages"
_MESSAGES_PER_TICK = 2**13
_NOTHING = (0,) * 10


class Party(Protocol):
    """A node's port, or a stand-in that repeats what a port did."""

    address: int
    died_in: Phase | None
    failure: str | None
    finished_s: float | None
    decided_s: float | None
    naps_s: list[float]

    def start(self) -> list[Output]: ...
    def hear(self, beacons: Beacons, now_s: float) -> list[Output]: ...
    def receive(self, frame: Frame, now_s: float) -> list[Output]: ...
    def notice(self, peer: int, now_s: float) -> list[Output]: ...
    def fire(self, timer: Timer, now_s: float) -> list[Output]: ...


@dataclass(slots=True)
class _Sending:
    """A broadcast, or a frame among faults. `audience` counts the UEs that listen for it."""

    frame: Frame
    sent_s: float
    row: int
    order: int
    receivers: list[int]
    audience: int
    copies: int
    passages: list[Passage] = field(default_factory=list)
    reached_s: dict[int, float] = field(default_factory=dict)
    reordered: bool = False


class Timeline:
    """In a `replay`, who missed a broadcast is settled already, and the air only sets its time."""

    def __init__(self, parties: Iterable[Party], world: World, replay: bool = False) -> None:
        #: The link model's half of each log row, in the order of sending.
        self._carried = bytearray()
        self._parties = {party.address: party for party in parties}
        self._live = dict(self._parties)
        self._world, self._air = world, world.air()
        self._replay, self._died_s = replay, dict[int, float]()
        #: Time, a tie-breaker, the receiver, and a frame, a timer or the address of a lost peer.
        self._due: list[tuple[float, int, int, Frame | Timer | int]] = []
        self._order = count()
        self._messages = 0

    def run(
        self,
        windows: Callable[[Mapping[int, Frame]], Iterable[Beacons]],
        tick: Callable[[int], None],
    ) -> str | None:
        """Go on until nothing moves or a node fails. Returns a problem that no node knows of.

        `windows` says what each party, in turn, has heard of the beacons that were sent.
        """
        beacons = {}
        for party in self._live.values():
            beacons.update({f.sender: f for f in party.start() if isinstance(f, Frame)})
        opened_s = self._discover(beacons)
        if any(party.failure for party in self._live.values()):
            return None
        for party, window in zip(self._parties.values(), windows(beacons), strict=False):
            self._after(party, party.hear(window, opened_s), opened_s)
            if party.failure:
                return None
        due, live, air, next_tick = self._due, self._live, self._air, 0
        while due or air.next_s < math.inf:
            if not due or air.next_s < due[0][0]:
                air.step()
                continue
            now_s, _, address, event = heapq.heappop(due)
            if address not in live:
                continue
            party = live[address]
            if isinstance(event, Frame):
                self._after(party, party.receive(event, now_s), now_s)
            elif isinstance(event, Timer):
                self._after(party, party.fire(event, now_s), now_s)
            else:
                self._after(party, party.notice(event, now_s), now_s)
            if party.failure:
                break
            if self._messages >= next_tick:
                if self._messages > MAX_MESSAGES:
                    return TOO_MANY_MESSAGES
                tick(self._messages)
                next_tick += _MESSAGES_PER_TICK
        return None

    def trace(self, records: Mapping[int, Record], problem: str | None = None) -> Trace:
        parties = self._parties.items()
        return Trace(
            log=join((record.rows for record in records.values()), self._carried),
            airtime=self._air.airtime,
            records=records,
            has_bs=self._world.has_bs,
            finished_s={a: p.finished_s for a, p in parties if p.finished_s is not None},
            decided_s={a: p.decided_s for a, p in parties if p.decided_s is not None},
            died_s=self._died_s,
            naps_s={a: p.naps_s for a, p in parties if p.naps_s},
            failover=bool(self._world.heirs),
            problem=problem,
        )

    def _discover(self, beacons: Mapping[int, Frame]) -> float:
        """Log every beacon, and return when discovery closed."""
        discovery, faults = self._world.discovery, self._world.faults
        for ue, beacon in beacons.items():
            late = faults.late_s(beacon) > 0 and not self._world.link.contention
            passage, listeners = discovery.passages[ue], discovery.listeners[ue]
            self._carried += CARRIED.pack(beacon.uid, 0.0, *passage[:-1], listeners, 0, 0, 0, late)
        self._messages = len(beacons)
        return discovery.closed_s

    def _after(self, party: Party, outputs: list[Output], now_s: float) -> None:
        me, notice_s = party.address, now_s + self._world.faults.notice_s
        for output in outputs:
            if isinstance(output, Frame):
                self._send(output, now_s)
            elif isinstance(output, Timer):
                due_s = output.due_s if output.after_s is None else now_s + output.after_s
                heapq.heappush(self._due, (max(due_s, now_s), next(self._order), me, output))
            else:
                heapq.heappush(self._due, (notice_s, next(self._order), output.peer, me))
        if party.died_in:
            del self._live[me]
            self._died_s[me] = now_s
            for mourner in self._world.mourners(me):
                heapq.heappush(self._due, (notice_s, next(self._order), mourner, me))

    def _send(self, frame: Frame, now_s: float) -> None:
        """Its row of the log says that it never left, until the air says otherwise."""
        faults, live, row = self._world.faults, self._live, len(self._carried)
        self._messages += 1
        plain = not faults.any and frame.receiver != EVERYONE
        if plain and (carrier := self._air.scheduled(frame)):
            self._deliver_one(frame, now_s, row, carrier.carry(frame, now_s))
            return
        self._carried += CARRIED.pack(frame.uid, now_s, now_s, *_NOTHING)
        if plain:
            self._air.send(frame, now_s, None, partial(self._deliver_one, frame, now_s, row))
            return

        receivers, listeners = [frame.receiver], None
        if frame.receiver == EVERYONE and frame.sender == BS:
            receivers = [ue for ue in live if ue != BS]
            listeners = np.array(receivers, np.int64)
        elif frame.receiver == EVERYONE:
            receivers = [ue for ue in self._world.neighbours(frame.sender) if ue in live]
            listeners = np.array([ue for ue in receivers if live[ue].finished_s is None], np.int64)
        audience = int(frame.receiver != BS) if listeners is None else len(listeners)
        order, copies = next(self._order), faults.copies(frame)
        sending = _Sending(frame, now_s, row, order, receivers, audience, copies)
        for _ in range(copies):
            self._air.send(frame, now_s, listeners, partial(self._deliver, sending))

    def _deliver(self, sending: _Sending, passage: Passage) -> None:
        """Each copy as soon as its passage is known, and the row when they all are."""
        faults, frame, reached_s = self._world.faults, sending.frame, sending.reached_s
        everyone = passage.heard is None or self._replay
        for receiver in sending.receivers if everyone else np.asarray(passage.heard).tolist():
            held_s = faults.held_s(frame, receiver, len(sending.passages))
            time_s = passage.arrived_s + held_s
            heapq.heappush(self._due, (time_s, sending.order, receiver, frame))
            reached_s[receiver] = min(reached_s.get(receiver, time_s), time_s)
            sending.reordered |= held_s > 0
        sending.passages.append(passage)
        if len(sending.passages) == sending.copies:
            last_s, *counts, heard = together(sending.passages)
            cut_s, healed_s = faults.outage_s(frame, sending.sent_s)
            partitioned = cut_s <= sending.sent_s < healed_s or cut_s < healed_s <= last_s
            CARRIED.pack_into(
                self._carried, sending.row, frame.uid, sending.sent_s,
                max([sending.passages[0].arrived_s, *reached_s.values()]), *counts,
                sending.audience if heard is None else len(heard), sending.copies - 1,
                sending.reordered, partitioned, faults.late_s(frame) > 0,
            )  # fmt: skip

    def _deliver_one(self, frame: Frame, sent_s: float, row: int, passage: Passage) -> None:
        arrived_s, tries, air_bytes, lost, harq_failures, collisions, _ = passage
        heapq.heappush(self._due, (arrived_s, next(self._order), frame.receiver, frame))
        self._carried[row : row + CARRIED.size] = CARRIED.pack(
            frame.uid, sent_s, arrived_s, tries, air_bytes, lost, harq_failures, collisions,
            frame.receiver != BS, 0, 0, 0, 0,
        )  # fmt: skip
