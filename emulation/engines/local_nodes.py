"""The nodes that live in one process: all of them on `sim`, and an actor's own on Ray."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import tee

from emulation.engines.events import Beacons, Ending, Event, Output
from emulation.engines.node.generators import NodeGenerators, borrowed_generators
from emulation.engines.node.runner import NodeRunner
from emulation.engines.node.watchdog import watchdog
from emulation.radio.frame import Frame
from protocol.node import Timer
from protocol.view import savings_at_once


class LocalNodes:
    def __init__(self, runners: Sequence[NodeRunner]) -> None:
        self.runners = {runner.index: runner for runner in runners}

    def start(self) -> list[tuple[int, list[Output]]]:
        return [(index, self._start(index)) for index in self.runners]

    def hear(
        self, heard: Iterator[tuple[int, Beacons]], now_s: float
    ) -> Iterator[tuple[int, list[Output]]]:
        """The UEs share a process, so their savings are worked out side by side."""
        if not self.runners:
            return
        radio = next(iter(self.runners.values())).spec.setup.radio
        heard, ahead = tee(heard)
        ues = ((self.runners[ue].spec.setup.own, each.heard, each.gains) for ue, each in ahead)
        for (index, beacons), savings_j in zip(heard, savings_at_once(ues, radio), strict=True):
            yield index, self._hear(index, beacons._replace(savings_j=savings_j), now_s)

    def handle(self, index: int, event: Event, now_s: float) -> list[Output]:
        runner = self.runners[index]
        if isinstance(event, Frame):
            return runner.receive(event, now_s)
        if isinstance(event, Timer):
            return runner.fire(event, now_s)
        return runner.report_loss(event.peer, now_s)

    def endings(self, completed: bool) -> dict[int, Ending]:
        """Programs are asked for their conclusions only if the run was not cut short."""
        return {index: self._end(index, completed) for index in self.runners}

    def _start(self, index: int) -> list[Output]:
        return self.runners[index].start()

    def _hear(self, index: int, beacons: Beacons, now_s: float) -> list[Output]:
        return self.runners[index].hear(beacons, now_s)

    def _end(self, index: int, completed: bool) -> Ending:
        return self.runners[index].end(completed)


class _DrawingNodes(LocalNodes):
    """Whenever a node's code runs, `random` and `np.random` are that node's own."""

    def __init__(self, runners: Sequence[NodeRunner]) -> None:
        super().__init__(runners)
        self._generators = {
            runner.index: NodeGenerators(runner.spec.setup.seed, runner.spec.setup.address)
            for runner in runners
        }

    def handle(self, index: int, event: Event, now_s: float) -> list[Output]:
        with self._generators[index]:
            return super().handle(index, event, now_s)

    def _start(self, index: int) -> list[Output]:
        with self._generators[index]:
            return super()._start(index)

    def _hear(self, index: int, beacons: Beacons, now_s: float) -> list[Output]:
        with self._generators[index]:
            return super()._hear(index, beacons, now_s)

    def _end(self, index: int, completed: bool) -> Ending:
        with self._generators[index]:
            return super()._end(index, completed)


@contextmanager
def open_nodes(runners: Sequence[NodeRunner]) -> Iterator[LocalNodes]:
    """The nodes may run inside this block, and are freed at its end."""
    with watchdog(wanted=not any(runner.step_limit for runner in runners)):
        if runners and runners[0].spec.may_draw:
            with borrowed_generators():
                yield _DrawingNodes(runners)
        else:
            yield LocalNodes(runners)
    for runner in runners:
        runner.close()
