"""The Ray engine. Its actors serve both versions and every slot, and the dead are started anew."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from tempfile import TemporaryDirectory

import ray

from emulation.engines.contract import Demand, EngineSettings, Progress, Trace, World, running
from emulation.engines.port import Port
from emulation.engines.ray.driver import Driver
from emulation.engines.ray.fleet import Fleet
from emulation.engines.ray.host import Layout
from emulation.engines.ray.memory import check_fit, free_bytes, room_bytes
from emulation.engines.ray.session import has_joined, ray_session
from protocol.node import BS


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
        # The fleet has room for the fullest slot.
        layout = replace(self._layout, ues=sum(port.address != BS for port in ports))
        return Driver(self.fleet, layout, world, self._progress).run(self._plays, ports, label)


@contextmanager
def open_ray(
    settings: EngineSettings, demand: Demand, address: str | None, progress: Progress
) -> Iterator[RayEngine]:
    layout = Layout(settings.size, settings.ues_per_actor, demand.has_bs)
    links, solves = demand.links, demand.solves
    local = address is None and not has_joined()
    if local:
        check_fit(layout, links, free_bytes(), settings.transport)
    began_s = time.perf_counter()
    progress("starting Ray", 0, None)
    scratch = TemporaryDirectory(prefix="mucc", ignore_cleanup_errors=True) if local else None
    with scratch or nullcontext() as folder, ray_session(address):
        if not local:
            check_fit(layout, links, sum(room_bytes(ray.nodes()).values()), settings.transport)
        with closing(Fleet(layout.actors, settings, folder)) as fleet:
            engine = RayEngine(fleet, layout, solves, progress)
            fleet.fill(solves, progress)
            engine.startup_s = time.perf_counter() - began_s
            yield engine
