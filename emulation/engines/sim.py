"""The `sim` engine: one process, virtual time, and the same run for the same seed."""

import time
from collections.abc import Sequence

from coordinator.solvers.sca import warm_up
from emulation.engines.contract import Progress, Trace, World, running
from emulation.engines.port import Port
from emulation.engines.timeline import Timeline
from emulation.results.log import join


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
        problem = timeline.run(lambda messages: self._progress(running(version), messages, None))
        records = {port.address: port.record() for port in ports}
        log = join((record.rows for record in records.values()), timeline.carried)
        return Trace(log, records, problem)
