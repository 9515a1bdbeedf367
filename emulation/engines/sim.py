"""The `sim` engine: one process, virtual time, and the same run for the same seed."""

import gc
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from coordinator.solvers.sca import warm_up
from emulation.engines.contract import Progress, Trace, World, running
from emulation.engines.port import Port
from emulation.engines.timeline import Timeline
from emulation.engines.watchdog import watchdog

_OBJECTS_A_COLLECTION = 100_000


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
        with _fewer_collections(), watchdog(wanted=not any(port.step_limit for port in ports)):
            problem = timeline.run(lambda count: self._progress(running(version), count, None))
        return timeline.trace({port.address: port.record() for port in ports}, problem)


@contextmanager
def _fewer_collections() -> Iterator[None]:
    """Nodes live to the end of a run, so looking for garbage among them is time lost."""
    young, *older = gc.get_threshold()
    if not 0 < young < _OBJECTS_A_COLLECTION:  # off, or raised already by a run in another thread
        yield
        return
    gc.set_threshold(_OBJECTS_A_COLLECTION, *older)
    try:
        yield
    finally:
        gc.set_threshold(young, *older)
