"""Opens the engine that a scenario asks for. Ray is imported only if it is needed."""

from collections.abc import Iterator
from contextlib import contextmanager

from emulation.engines.contract import Demand, Engine, EngineSettings, Progress
from emulation.engines.sim import SimEngine
from emulation.errors import InputError


@contextmanager
def open_engine(
    settings: EngineSettings, demand: Demand, address: str | None, progress: Progress
) -> Iterator[Engine]:
    if settings.engine == "sim":
        if address is not None:
            raise InputError(
                "an address names a Ray cluster, so it does not go with the sim engine"
            )
        yield SimEngine(progress, demand.solves)
        return
    from emulation.engines.ray.engine import open_ray

    with open_ray(settings, demand, address, progress) as engine:
        yield engine
