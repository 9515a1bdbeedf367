"""The Ray engine. Its actors serve both versions and every slot, and the dead are started anew."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from emulation.engines.contract import Progress, Trace, World, running
from emulation.engines.port import Port
from emulation.engines.ray.driver import Play
from emulation.engines.ray.fleet import Fleet
from emulation.engines.ray.host import Layout
from emulation.engines.ray.memory import check_fit, free_bytes
from emulation.engines.ray.session import ray_session
from emulation.scenario.settings import Scenario


class RayEngine:
    def __init__(self, fleet: Fleet, layout: Layout, solves: bool, progress: Progress) -> None:
        self.fleet, self.actors, self.startup_s = fleet, layout.actors, 0.0
        self._layout, self._solves, self._progress = layout, solves, progress
        self._plays = 0

    def play(self, ports: Sequence[Port], world: World, version: str) -> Trace:
        self.fleet.fill(self._solves, self._progress)
        self._plays += 1
        label = running(version)
        self._progress(label, 0, None)
        return Play(self.fleet, self._layout, world, self._progress).run(self._plays, ports, label)


@contextmanager
def open_ray(
    scenario: Scenario, links: int, solves: bool, address: str | None, progress: Progress
) -> Iterator[RayEngine]:
    import ray

    layout = Layout(scenario.size, scenario.ues_per_actor)
    local = address is None and not ray.is_initialized()
    if local:
        check_fit(layout, links, free_bytes(), scenario.transport)
    began_s = time.perf_counter()
    progress("starting Ray", 0, None)
    with ray_session(address):
        if not local:
            check_fit(layout, links, int(ray.cluster_resources()["memory"]), scenario.transport)
        with closing(Fleet(layout.actors, scenario.transport, scenario.stall_s)) as fleet:
            engine = RayEngine(fleet, layout, solves, progress)
            fleet.fill(solves, progress)
            engine.startup_s = time.perf_counter() - began_s
            yield engine
