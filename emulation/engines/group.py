"""The nodes that live in one process: all of them on `sim`, and an actor's own on Ray."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import tee

from emulation.engines.events import Beacons, Ending, Event, Output
from emulation.engines.generators import NodeGenerators, borrowed_generators
from emulation.engines.port import Port
from emulation.engines.watchdog import watchdog
from emulation.radio.frame import Frame
from protocol.node import Timer
from protocol.view import savings_at_once


class NodeGroup:
    def __init__(self, ports: Sequence[Port]) -> None:
        self.ports = {port.address: port for port in ports}

    def start(self) -> list[tuple[int, list[Output]]]:
        return [(address, self._start(address)) for address in self.ports]

    def hear(
        self, windows: Iterator[tuple[int, Beacons]], now_s: float
    ) -> Iterator[tuple[int, list[Output]]]:
        """The UEs share a process, so their savings are worked out side by side."""
        if not self.ports:
            return
        radio = next(iter(self.ports.values())).recipe.setup.radio
        windows, ahead = tee(windows)
        ues = ((self.ports[ue].recipe.setup.own, each.heard, each.gains) for ue, each in ahead)
        for (address, window), savings_j in zip(windows, savings_at_once(ues, radio), strict=True):
            yield address, self._hear(address, window._replace(savings_j=savings_j), now_s)

    def handle(self, address: int, event: Event, now_s: float) -> list[Output]:
        port = self.ports[address]
        if isinstance(event, Frame):
            return port.receive(event, now_s)
        if isinstance(event, Timer):
            return port.fire(event, now_s)
        return port.notice(event.peer, now_s)

    def endings(self, completed: bool) -> dict[int, Ending]:
        """Programs are asked for their conclusions only if the run was not cut short."""
        return {address: self._end(address, completed) for address in self.ports}

    def _start(self, address: int) -> list[Output]:
        return self.ports[address].start()

    def _hear(self, address: int, window: Beacons, now_s: float) -> list[Output]:
        return self.ports[address].hear(window, now_s)

    def _end(self, address: int, completed: bool) -> Ending:
        return self.ports[address].end(completed)


class _DrawingGroup(NodeGroup):
    """Whenever a node's code runs, `random` and `np.random` are that node's own."""

    def __init__(self, ports: Sequence[Port]) -> None:
        super().__init__(ports)
        self._generators = {
            port.address: NodeGenerators(port.recipe.setup.seed, port.recipe.setup.address)
            for port in ports
        }

    def handle(self, address: int, event: Event, now_s: float) -> list[Output]:
        with self._generators[address]:
            return super().handle(address, event, now_s)

    def _start(self, address: int) -> list[Output]:
        with self._generators[address]:
            return super()._start(address)

    def _hear(self, address: int, window: Beacons, now_s: float) -> list[Output]:
        with self._generators[address]:
            return super()._hear(address, window, now_s)

    def _end(self, address: int, completed: bool) -> Ending:
        with self._generators[address]:
            return super()._end(address, completed)


@contextmanager
def open_group(ports: Sequence[Port]) -> Iterator[NodeGroup]:
    """The nodes may run inside this block, and are freed at its end."""
    with watchdog(wanted=not any(port.step_limit for port in ports)):
        if ports and ports[0].recipe.may_draw:
            with borrowed_generators():
                yield _DrawingGroup(ports)
        else:
            yield NodeGroup(ports)
    for port in ports:
        port.close()
