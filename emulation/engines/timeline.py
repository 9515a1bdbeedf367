"""Virtual time: frames go through the link model, and arrive in the order it gives."""

import heapq
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import Protocol

from emulation.engines.contract import Trace, World
from emulation.engines.port import Beacons, Output, Record
from emulation.radio.air import Air
from emulation.radio.frame import Frame
from emulation.results.log import CARRIED, join
from emulation.scenario.limits import MAX_MESSAGES
from protocol.node import BS, EVERYONE, Phase, Timer

TOO_MANY_MESSAGES = f"the run passed the limit of {MAX_MESSAGES:,} messages"
_MESSAGES_PER_TICK = 2**13


class Party(Protocol):
    """A node's port, or a stand-in that repeats what a port did."""

    address: int
    died_in: Phase | None
    failure: str | None
    finished_s: float | None
    decided_s: float | None

    def start(self) -> list[Output]: ...
    def hear(self, beacons: Beacons, now_s: float) -> list[Output]: ...
    def receive(self, frame: Frame, now_s: float) -> list[Output]: ...
    def notice(self, peer: int, now_s: float) -> list[Output]: ...
    def fire(self, timer: Timer, now_s: float) -> list[Output]: ...


class Timeline:
    def __init__(self, parties: Iterable[Party], world: World) -> None:
        #: The link model's half of each log row, in the order of the air.
        self._carried = bytearray()
        self._parties = {party.address: party for party in parties}
        self._live = dict(self._parties)
        self._world, self._air = world, Air(world.link, world.faults)
        #: Time, a tie-breaker, the receiver, and a frame, a timer or the address of a lost peer.
        self._due: list[tuple[float, int, int, Frame | Timer | int]] = []
        self._order = count()
        self._messages = 0

    def run(self, tick: Callable[[int], None]) -> str | None:
        """Go on until nothing moves or a node fails. Returns a problem that no node knows of."""
        beacons = {}
        for party in self._live.values():
            beacons.update({f.sender: f for f in party.start() if isinstance(f, Frame)})
        opened_s = self.discover(beacons)
        if any(party.failure for party in self._live.values()):
            return None
        for party in list(self._live.values()):
            window = self._world.window(party.address, beacons)
            self._after(party, party.hear(window, opened_s), opened_s)
            if party.failure:
                return None
        due, live, next_tick = self._due, self._live, 0
        while due:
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
            records=records,
            has_bs=self._world.has_bs,
            finished_s={a: p.finished_s for a, p in parties if p.finished_s is not None},
            decided_s={a: p.decided_s for a, p in parties if p.decided_s is not None},
            problem=problem,
        )

    def discover(self, beacons: Mapping[int, Frame]) -> float:
        """Carry every beacon, and return when the last one has reached all in its range."""
        closed_s = 0.0
        for ue, beacon in beacons.items():
            near = set(self._world.neighbours(ue))
            passage = self._air.carry(beacon, 0.0, len(near) + self._world.has_bs, near)
            arrived_s, transmissions, air_bytes, lost, harq_failures = passage
            self._carried += CARRIED.pack(
                beacon.uid, 0.0, arrived_s, transmissions, air_bytes, len(near), lost,
                harq_failures, 0, 0, 0, self._world.faults.late_s(beacon) > 0,
            )  # fmt: skip
            closed_s = max(closed_s, arrived_s)
        self._messages = len(beacons)
        return closed_s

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
            for mourner in self._world.mourners(me):
                heapq.heappush(self._due, (notice_s, next(self._order), mourner, me))

    def _send(self, frame: Frame, now_s: float) -> None:
        faults, live = self._world.faults, self._live
        self._messages += 1
        if not faults.any and frame.receiver != EVERYONE:
            arrived_s, transmissions, air_bytes, _, _ = self._air.carry(frame, now_s)
            heapq.heappush(self._due, (arrived_s, next(self._order), frame.receiver, frame))
            self._carried += CARRIED.pack(
                frame.uid, now_s, arrived_s, transmissions, air_bytes, frame.receiver != BS,
                0, 0, 0, 0, 0, 0,
            )  # fmt: skip
            return

        near = None
        if frame.receiver != EVERYONE:
            receivers, listeners = [frame.receiver], 1
        elif frame.sender == BS:
            receivers = [ue for ue in live if ue != BS]
            listeners = len(receivers)
        else:
            receivers = [ue for ue in self._world.neighbours(frame.sender) if ue in live]
            near = {ue for ue in receivers if live[ue].finished_s is None}
            listeners = len(near)
        copies = [
            self._air.carry(frame, now_s, listeners, near) for _ in range(faults.copies(frame))
        ]
        reached_s, reordered = copies[0].arrived_s, False
        for receiver in receivers:
            holds_s = [faults.held_s(frame, receiver, copy) for copy in range(len(copies))]
            times_s = [copy.arrived_s + s for copy, s in zip(copies, holds_s, strict=True)]
            for time_s in times_s:
                heapq.heappush(self._due, (time_s, next(self._order), receiver, frame))
            reached_s, reordered = max(reached_s, min(times_s)), reordered or any(holds_s)
        _, transmissions, air_bytes, lost, harq_failures = map(sum, zip(*copies, strict=True))
        self._carried += CARRIED.pack(
            frame.uid, now_s, reached_s, transmissions, air_bytes,
            listeners - (frame.receiver == BS), lost, harq_failures, len(copies) - 1,
            reordered, faults.blocked_s(frame) > 0, faults.late_s(frame) > 0,
        )  # fmt: skip
