"""An actor in radio time: it runs its nodes on the events that the driver hands it."""

import heapq
from collections.abc import Sequence
from itertools import count

from emulation.engines.events import Beacons, DueEvent, Failed, Output, event_id
from emulation.engines.ray.host import Host
from protocol.node import Timer

#: An event's time, its node's index and its id, and then what the node did.
Answer = tuple[float, int, int, list[Output]]


class LockStepHost(Host):
    def on_start(self, _: int) -> None:
        self._tell("started", self._nodes.start())

    def on_hear(self, _: int, heard: Sequence[tuple[int, Beacons]], now_s: float) -> None:
        answers = []
        for index, outputs in self._nodes.hear(iter(heard), now_s):
            answers.append((index, outputs))
            if _ends_the_run(outputs):
                break
        self._tell("heard", answers)

    def on_step(self, _: int, events: Sequence[DueEvent], horizon_s: float) -> None:
        """Run these events, and the timers they set before the horizon, in the timeline's order."""
        nodes, order = self._nodes, count()
        due = [(due_s, next(order), index, event) for due_s, index, event in events]
        answers: list[Answer] = []
        while due:
            now_s, _, index, event = heapq.heappop(due)
            if nodes.runners[index].halted:
                continue
            outputs = nodes.handle(index, event, now_s)
            answers.append((now_s, index, event_id(event), outputs))
            if _ends_the_run(outputs):
                break
            for output in outputs:
                if isinstance(output, Timer) and (due_s := output.fires_s(now_s)) < horizon_s:
                    heapq.heappush(due, (due_s, next(order), index, output))
        self._tell("answers", answers)


def _ends_the_run(outputs: list[Output]) -> bool:
    return bool(outputs) and isinstance(outputs[0], Failed)
