"""From a scenario to its run: checks that it may start, opens the engine, and plays it."""

from emulation.engines.choice import open_engine
from emulation.engines.contract import Progress, no_progress
from emulation.runs.schemes import find_scheme
from emulation.runs.single import Run, count_links, run_network
from emulation.runs.slots import run_slots
from emulation.scenario.network import build_network
from emulation.scenario.settings import Scenario


def run_scenario(
    scenario: Scenario, address: str | None = None, progress: Progress = no_progress
) -> Run:
    scheme, network = find_scheme(scenario.scheme), build_network(scenario)
    links = count_links(scenario, network, scheme)
    with open_engine(scenario, links, "sca" in scheme.stages, address, progress) as engine:
        if scenario.slots > 1:
            return run_slots(scenario, network, scheme, engine, progress)
        return run_network(scenario, network, scheme, engine)
