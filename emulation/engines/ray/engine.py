"""The Ray engine. Its actors serve both versions and every slot, and the dead are started anew."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace

from emulation.engines.contract import (
    EngineNeeds,
    EngineSettings,
    Environment,
    Progress,
    RunRecord,
    running,
)
from emulation.engines.node.runner import NodeRunner
from emulation.engines.ray.fleet import Fleet
from emulation.engines.ray.free_driver import FreeDriver
from emulation.engines.ray.layout import Layout
from emulation.engines.ray.lockstep_driver import LockStepDriver
from emulation.engines.ray.memory import check_fit, forks_actors, free_bytes, unclaimed_bytes
from emulation.engines.ray.scratch import scratch_folder
from emulation.engines.ray.session import is_local, ray_session
from emulation.hashing import fixed_hash_seed
from protocol.node import BS


class RayEngine:
    def __init__(self, fleet: Fleet, layout: Layout, solves: bool, progress: Progress) -> None:
        self.fleet, self.actors, self.startup_s = fleet, layout.actors, 0.0
        self._layout, self._solves, self._progress = layout, solves, progress

    def play(
        self, runners: Sequence[NodeRunner], environment: Environment, version: str
    ) -> RunRecord:
        def report(messages: int) -> None:
            self._progress(running(version), messages, None)

        self.fleet.fill(self._solves, self._progress)
        report(0)
        # The fleet has room for the fullest slot.
        layout = replace(self._layout, ues=sum(runner.index != BS for runner in runners))
        driver = FreeDriver if self.fleet.clock == "free" else LockStepDriver
        return driver(self.fleet, layout, environment, report).run(runners)


@contextmanager
def open_ray(
    settings: EngineSettings, needs: EngineNeeds, address: str | None, progress: Progress
) -> Iterator[RayEngine]:
    layout = Layout(settings.size, settings.ues_per_actor, needs.has_bs)
    local, transport = is_local(address), settings.transport
    if local:
        check_fit(layout, needs.links, free_bytes(), transport, forked=forks_actors())
    began_s = time.perf_counter()
    progress("starting Ray", 0, None)
    with scratch_folder() if local else nullcontext() as folder, ray_session(address):
        if not local:
            check_fit(layout, needs.links, sum(unclaimed_bytes().values()), transport)
        # A local Ray has the hash seed already. Elsewhere it slows each start, so only if needed.
        environment = fixed_hash_seed() if needs.users_code and not local else {}
        with closing(Fleet(layout.actors, settings, folder, environment)) as fleet:
            engine = RayEngine(fleet, layout, needs.solves, progress)
            fleet.fill(needs.solves, progress)
            engine.startup_s = time.perf_counter() - began_s
            yield engine
