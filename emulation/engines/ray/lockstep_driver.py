"""The radio clock: the driver is the air, and the actors keep step with it.

The driver runs the same `Timeline` as `sim`. When that comes to an event that no actor has seen,
every event that is safe by the lookahead goes out, and the actors work on them side by side. Their
answers wait here until the timeline comes to them, so the run is `sim`'s in every figure.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any

from emulation.engines.contract import Trace
from emulation.engines.events import Beacons, Crashed, Ending, Event, Output, Scheduled, event_id
from emulation.engines.lookahead import Lookahead
from emulation.engines.ray.driver import Driver
from emulation.engines.ray.lockstep_host import Answer
from emulation.engines.timeline import Timeline


class LookaheadError(RuntimeError):
    """An actor has run an event too early. That is a fault of mucc's, and never of a program."""


class LockStepDriver(Driver):
    """It stands for the `Nodes` before the timeline."""

    def _play(self, addresses: Sequence[int]) -> Trace:
        world = self._world
        timeline = self._timeline = Timeline(addresses, world, self._report)
        self._lookahead = Lookahead(timeline, world.faults.notice_s, world.has_bs)
        #: The actors that are at work on a step, and the answers of those that are done.
        self._busy: set[int] = set()
        self._answers: dict[int, deque[Answer]] = {}
        self._gather("loaded")
        timeline.run(self)
        while True:
            deaths = len(self._deaths)
            replies = self._ask("end", "endings", not timeline.cut_short)
            if len(self._deaths) == deaths or timeline.cut_short:
                break
            timeline.resume(self)  # the others have yet to learn of this death
        endings: dict[int, Ending] = {}
        for (own,) in replies.values():
            endings |= own
        return timeline.trace(endings)

    def start(self) -> list[tuple[int, list[Output]]]:
        return [each for (own,) in self._ask("start", "started").values() for each in own]

    def hear(
        self, windows: Iterator[tuple[int, Beacons]], now_s: float
    ) -> Iterator[tuple[int, list[Output]]]:
        by_actor = defaultdict(list)
        for address, window in windows:
            by_actor[self._layout.place(address)].append((address, window))
        for place in self._fleet.pids:
            self._fleet.send(place, "hear", by_actor[place], now_s)
        for (own,) in self._gather("heard").values():
            for address, outputs in own:
                self._kill_if_empty(address, outputs)
                yield address, outputs

    def handle(self, address: int, event: Event, now_s: float) -> list[Output]:
        place = self._layout.place(address)
        if place not in self._busy and place not in self._answers:
            self._step((now_s, address, event))
        if place in self._busy:
            self._wait(lambda: [place] if place in self._busy and place in self._fleet.pids else [])
        if not (answers := self._answers.get(place)):
            return []  # its actor has just died, or stalled
        at_s, node, answered_id, outputs = answers.popleft()
        if (at_s, node, answered_id) != (now_s, address, event_id(event)):
            raise LookaheadError(f"node {node} ran an event of {at_s} s before one of {now_s} s")
        if not answers:
            del self._answers[place]
        self._kill_if_empty(address, outputs)
        return outputs

    def _step(self, first: Scheduled) -> None:
        """Hand each actor its part of the next window."""
        if self._busy or self._answers:
            raise LookaheadError(f"an event of {first[0]} s fell in a window that had been run")
        events, horizon_s = self._lookahead.window(first)
        by_actor, place_of = defaultdict(list), self._layout.place
        for event in events:
            by_actor[place_of(event[1])].append(event)
        for place, own in by_actor.items():
            self._fleet.send(place, "step", own, horizon_s)
        self._busy = set(by_actor)

    def _kill_if_empty(self, address: int, outputs: list[Output]) -> None:
        """A planned crash is a real one, once no other node lives in that actor."""
        if outputs and isinstance(outputs[0], Crashed):
            place, records = self._layout.place(address), self._timeline.records
            others = (other for other in self._hosted[place] if other != address)
            if all(records[other].dead for other in others):
                self._fleet.kill(place)

    def _on_packet(self, name: str, place: int, arguments: tuple[Any, ...]) -> None:
        if name != "answers":
            super()._on_packet(name, place, arguments)
        elif place in self._busy:
            self._busy.remove(place)
            self._answers[place] = deque(arguments[0])

    def _on_lost(self, place: int) -> None:
        """Its nodes die now, in radio time. What they had done beyond that never happened."""
        self._busy.discard(place)
        self._answers.pop(place, None)
        if not self._timeline.cut_short:
            for address in self._hosted[place]:
                self._timeline.crash(address)

    def _stop(self, problem: str) -> None:
        if not self._timeline.cut_short:
            self._timeline.stop(problem)
