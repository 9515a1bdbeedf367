"""The `sim` engine: one process, virtual time, and the same run for the same seed."""

import time
from collections.abc import Sequence

from coordinator.solvers.sca import warm_up
from emulation.engines.contract import Environment, Progress, RunRecord, running
from emulation.engines.local_nodes import open_nodes
from emulation.engines.node.runner import NodeRunner
from emulation.engines.timeline import Timeline


class SimEngine:
    actors = 0

    def __init__(self, progress: Progress, solves: bool) -> None:
        self._progress = progress
        began_s = time.perf_counter()
        if solves:
            warm_up()
        self.startup_s = time.perf_counter() - began_s

    def play(
        self, runners: Sequence[NodeRunner], environment: Environment, version: str
    ) -> RunRecord:
        def report(messages: int) -> None:
            self._progress(running(version), messages, None)

        timeline = Timeline([runner.index for runner in runners], environment, report)
        with open_nodes(runners) as nodes:
            timeline.run(nodes)
            return timeline.run_record(nodes.endings(completed=not timeline.cut_short))
