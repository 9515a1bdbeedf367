"""The `sim` engine: one process, virtual time, and the same run for the same seed."""

import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import tee

from coordinator.solvers.sca import warm_up
from emulation.engines.contract import Progress, Trace, World, running
from emulation.engines.events import Beacons
from emulation.engines.port import Port
from emulation.engines.timeline import Timeline
from emulation.engines.watchdog import watchdog
from emulation.engines.windows import windows
from emulation.radio.frame import Frame
from protocol.view import savings_at_once


class SimEngine:
    actors = 0

    def __init__(self, progress: Progress, solves: bool) -> None:
        self._progress = progress
        began_s = time.perf_counter()
        if solves:
            warm_up()
        self.startup_s = time.perf_counter() - began_s

    def play(self, ports: Sequence[Port], world: World, version: str) -> Trace:
        timeline = Timeline(ports, world)
        with watchdog(wanted=not any(port.step_limit for port in ports)):
            problem = timeline.run(
                partial(_windows, ports, world),
                lambda count: self._progress(running(version), count, None),
            )
        trace = timeline.trace({port.address: port.record() for port in ports}, problem)
        for port in ports:
            port.close()
        return trace


def _windows(ports: Sequence[Port], world: World, sent: Mapping[int, Frame]) -> Iterator[Beacons]:
    """The UEs share a process here, so they work out their savings side by side."""
    setups = [port.recipe.setup for port in ports]
    heard, ahead = tee(windows(world, (port.address for port in ports), sent))
    ues = ((setup.own, each.heard, each.gains) for setup, each in zip(setups, ahead, strict=True))
    for window, savings_j in zip(heard, savings_at_once(ues, setups[0].radio), strict=True):
        yield window._replace(savings_j=savings_j)
