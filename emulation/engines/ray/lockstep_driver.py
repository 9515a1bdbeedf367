"""The radio clock: the driver runs the timeline, and the actors keep step with it.

The driver runs the same `Timeline` as `sim`. When that comes to an event that no actor has seen,
every event that is safe by the lookahead goes out, and the actors work on them side by side. Their
answers wait here until the timeline comes to them, so the run is `sim`'s in every figure.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any

from emulation.engines.contract import RunRecord
from emulation.engines.events import Beacons, Crashed, DueEvent, Ending, Event, Output, event_id
from emulation.engines.lookahead import Lookahead
from emulation.engines.ray.driver import Driver
from emulation.engines.ray.lockstep_host import Answer
from emulation.engines.timeline import Timeline


class LookaheadError(RuntimeError):
    """An actor has run an event too early. That is a fault of mucc's, and never of a program."""


class LockStepDriver(Driver):
    """It implements `Nodes` by forwarding events to the actors."""

    def _play(self, indices: Sequence[int]) -> RunRecord:
        environment = self._environment
        timeline = self._timeline = Timeline(indices, environment, self._report)
        self._lookahead = Lookahead(timeline, environment.faults.notice_s, environment.has_bs)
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
        return timeline.run_record(endings)

    def start(self) -> list[tuple[int, list[Output]]]:
        return [each for (own,) in self._ask("start", "started").values() for each in own]

    def hear(
        self, heard: Iterator[tuple[int, Beacons]], now_s: float
    ) -> Iterator[tuple[int, list[Output]]]:
        by_actor = defaultdict(list)
        for index, beacons in heard:
            by_actor[self._layout.actor(index)].append((index, beacons))
        for actor in self._fleet.pids:
            self._fleet.send(actor, "hear", by_actor[actor], now_s)
        for (own,) in self._gather("heard").values():
            for index, outputs in own:
                self._kill_if_empty(index, outputs)
                yield index, outputs

    def handle(self, index: int, event: Event, now_s: float) -> list[Output]:
        actor = self._layout.actor(index)
        if actor not in self._busy and actor not in self._answers:
            self._step((now_s, index, event))
        if actor in self._busy:
            self._wait(lambda: [actor] if actor in self._busy and actor in self._fleet.pids else [])
        if not (answers := self._answers.get(actor)):
            return []  # its actor has just died, or stalled
        at_s, node, answered_id, outputs = answers.popleft()
        if (at_s, node, answered_id) != (now_s, index, event_id(event)):
            raise LookaheadError(f"node {node} ran an event of {at_s} s before one of {now_s} s")
        if not answers:
            del self._answers[actor]
        self._kill_if_empty(index, outputs)
        return outputs

    def _step(self, first: DueEvent) -> None:
        """Hand each actor its part of the next window."""
        if self._busy or self._answers:
            raise LookaheadError(f"an event of {first[0]} s fell in a window that had been run")
        events, horizon_s = self._lookahead.window(first)
        by_actor, actor_of = defaultdict(list), self._layout.actor
        for event in events:
            by_actor[actor_of(event[1])].append(event)
        for actor, own in by_actor.items():
            self._fleet.send(actor, "step", own, horizon_s)
        self._busy = set(by_actor)

    def _kill_if_empty(self, index: int, outputs: list[Output]) -> None:
        """A planned crash is a real one, once no other node lives in that actor."""
        if outputs and isinstance(outputs[0], Crashed):
            actor, statuses = self._layout.actor(index), self._timeline.statuses
            others = (other for other in self._hosted[actor] if other != index)
            if all(statuses[other].dead for other in others):
                self._fleet.kill(actor)

    def _on_packet(self, name: str, actor: int, arguments: tuple[Any, ...]) -> None:
        if name != "answers":
            super()._on_packet(name, actor, arguments)
        elif actor in self._busy:
            self._busy.remove(actor)
            self._answers[actor] = deque(arguments[0])

    def _on_lost(self, actor: int) -> None:
        """Its nodes die now, in radio time. What they had done beyond that never happened."""
        self._busy.discard(actor)
        self._answers.pop(actor, None)
        if not self._timeline.cut_short:
            for index in self._hosted[actor]:
                self._timeline.crash(index)

    def _stop(self, problem: str) -> None:
        if not self._timeline.cut_short:
            self._timeline.stop(problem)
