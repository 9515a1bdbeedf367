"""Opens the engine that a scenario asks for. Ray is imported only if it is needed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from emulation.engines.contract import Engine, EngineNeeds, EngineSettings, Progress
from emulation.engines.ray.process_state import left_as_found
from emulation.engines.sim import SimEngine
from emulation.errors import InputError


def notices_of_address(address: str | None, on_actors: bool = True) -> Iterator[str]:
    """For work that could go to a cluster. Only the user's own word sends it there."""
    if address is not None or not (named := os.environ.get("RAY_ADDRESS")):
        return
    if on_actors:
        with left_as_found():
            from emulation.engines.ray.session import has_joined
        if has_joined():
            return
    yield f"RAY_ADDRESS is not read, so this stays on one machine; give --address {named}"


@contextmanager
def open_engine(
    settings: EngineSettings, needs: EngineNeeds, address: str | None, progress: Progress
) -> Iterator[Engine]:
    if settings.engine == "sim":
        if address is not None:
            raise InputError(
                "an address names a Ray cluster, so it does not go with the sim engine"
            )
        yield SimEngine(progress, needs.solves)
        return
    with left_as_found():
        from emulation.engines.ray.engine import open_ray

    with open_ray(settings, needs, address, progress) as engine:
        yield engine
