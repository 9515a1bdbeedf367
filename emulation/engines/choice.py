"""Opens the engine that a scenario asks for. Ray is imported only if it is needed."""

from collections.abc import Iterator
from contextlib import contextmanager

from emulation.engines.contract import Engine, Progress
from emulation.engines.sim import SimEngine
from emulation.errors import InputError
from emulation.scenario.settings import Scenario


@contextmanager
def open_engine(
    scenario: Scenario, links: int, solves: bool, address: str | None, progress: Progress
) -> Iterator[Engine]:
    """`links` counts the ordered pairs in range, and `solves` says whether the BS needs cvxpy."""
    if scenario.engine == "sim":
        if address is not None:
            raise InputError(
                "an address names a Ray cluster, so it does not go with the sim engine"
            )
        yield SimEngine(progress, solves)
        return
    from emulation.engines.ray.engine import open_ray

    with open_ray(scenario, links, solves, address, progress) as engine:
        yield engine
