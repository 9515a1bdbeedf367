"""Virtual time: frames go through the link model, and arrive in the order it gives."""

import heapq
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import Protocol

from emulation.engines.contract import World
from emulation.engines.port import Beacons
from emulation.radio.air import Air
from emulation.radio.frame import Frame
from emulation.results.log import CARRIED
from emulation.scenario.limits import MAX_MESSAGES
from protocol.node import BS, EVERYONE, Phase

TOO_MANY_MESSAGES = f"the run passed the limit of {MAX_MESSAGES:,} messages"
_MESSAGES_PER_TICK = 2**13


class Party(Protocol):
    """A node's port, or a stand-in that repeats what a port did."""

    address: int
    died_in: Phase | None
    failure: str | None

    def start(self) -> list[Frame]: ...
    def hear(self, beacons: Beacons, clock_s: float) -> list[Frame]: ...
    def receive(self, frame: Frame, clock_s: float) -> list[Frame]: ...
    def notice(self, dead: int, clock_s: float) -> list[Frame]: ...


class Timeline:
    def __init__(self, parties: Iterable[Party], world: World) -> None:
        #: The link model's half of each log row, in the order of the air.
        self.carried = bytearray()
        self._live = {party.address: party for party in parties}
        self._world, self._air = world, Air(world.link, world.faults)
        #: Time, a tie-breaker, the receiver, and a frame or the address of a dead UE.
        self._due: list[tuple[float, int, int, Frame | int]] = []
        self._order = count()
        self._messages = 0

    def run(self, tick: Callable[[int], None]) -> str | None:
        """Go on until nothing moves or a node fails. Returns a problem that no node knows of."""
        beacons, opened_s = self._discover()
        for party in list(self._live.values()):
            self._after(
                party, party.hear(self._world.window(party.address, beacons), 0.0), opened_s
            )
            if party.failure:
                return None
        due, live, next_tick = self._due, self._live, 0
        while due:
            now_s, _, address, event = heapq.heappop(due)
            if address not in live:
                continue
            party = live[address]
            if isinstance(event, int):
                self._after(party, party.notice(event, now_s - opened_s), now_s)
            else:
                self._after(party, party.receive(event, now_s - opened_s), now_s)
            if party.failure:
                break
            if self._messages >= next_tick:
                if self._messages > MAX_MESSAGES:
                    return TOO_MANY_MESSAGES
                tick(self._messages)
                next_tick += _MESSAGES_PER_TICK
        return None

    def _discover(self) -> tuple[Mapping[int, Frame], float]:
        """Every beacon, and the time at which the last one has reached all in its range."""
        beacons = {frame.sender: frame for party in self._live.values() for frame in party.start()}
        closed_s = 0.0
        for ue, beacon in beacons.items():
            assert self._world.medium is not None
            near = set(self._world.medium.neighbours(ue).tolist())
            passage = self._air.carry(beacon, 0.0, len(near) + 1, near)
            arrived_s, transmissions, air_bytes, lost, harq_failures = passage
            self.carried += CARRIED.pack(
                beacon.uid, 0.0, arrived_s, transmissions, air_bytes, len(near), lost,
                harq_failures, 0, 0, 0, self._world.faults.late_s(beacon) > 0,
            )  # fmt: skip
            closed_s = max(closed_s, arrived_s)
        self._messages = len(beacons)
        return beacons, closed_s

    def _after(self, party: Party, frames: list[Frame], now_s: float) -> None:
        for frame in frames:
            self._send(frame, now_s)
        if party.died_in:
            del self._live[party.address]
            if party.address != BS:
                notice_s = now_s + self._world.faults.notice_s
                heapq.heappush(self._due, (notice_s, next(self._order), BS, party.address))

    def _send(self, frame: Frame, now_s: float) -> None:
        faults = self._world.faults
        self._messages += 1
        if not faults.any and frame.receiver != EVERYONE:
            arrived_s, transmissions, air_bytes, _, _ = self._air.carry(frame, now_s)
            heapq.heappush(self._due, (arrived_s, next(self._order), frame.receiver, frame))
            self.carried += CARRIED.pack(
                frame.uid, now_s, arrived_s, transmissions, air_bytes, frame.receiver != BS,
                0, 0, 0, 0, 0, 0,
            )  # fmt: skip
            return

        everyone = frame.receiver == EVERYONE
        receivers = [ue for ue in self._live if ue != BS] if everyone else [frame.receiver]
        copies = [
            self._air.carry(frame, now_s, len(receivers)) for _ in range(faults.copies(frame))
        ]
        reached_s, reordered = copies[0].arrived_s, False
        for receiver in receivers:
            holds_s = [faults.held_s(frame, receiver, copy) for copy in range(len(copies))]
            times_s = [copy.arrived_s + s for copy, s in zip(copies, holds_s, strict=True)]
            for time_s in times_s:
                heapq.heappush(self._due, (time_s, next(self._order), receiver, frame))
            reached_s, reordered = max(reached_s, min(times_s)), reordered or any(holds_s)
        _, transmissions, air_bytes, lost, harq_failures = map(sum, zip(*copies, strict=True))
        self.carried += CARRIED.pack(
            frame.uid, now_s, reached_s, transmissions, air_bytes,
            len(receivers) - (frame.receiver == BS), lost, harq_failures, len(copies) - 1,
            reordered, faults.blocked_s(frame) > 0, faults.late_s(frame) > 0,
        )  # fmt: skip
