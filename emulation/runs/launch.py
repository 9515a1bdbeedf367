"""From a scenario to its run: checks that it may start, opens the engine, and plays it."""

from contextlib import AbstractContextManager
from dataclasses import replace

from emulation.engines.choice import open_engine
from emulation.engines.contract import Engine, EngineNeeds, EngineSettings, Progress, no_progress
from emulation.runs.judge import Run
from emulation.runs.schemes import SCHEMES
from emulation.runs.single import count_links, run_network
from emulation.runs.slots import run_slots
from emulation.scenario.network import Network, build_network
from emulation.scenario.parts import part_of
from emulation.scenario.settings import Scenario
from emulation.scenario.time_slots import fullest_network
from protocol.scheme import Scheme


def run_scenario(
    scenario: Scenario, scheme: Scheme, address: str | None = None, progress: Progress = no_progress
) -> Run:
    network = fullest_network(scenario)
    with engine_for(scenario, network, scheme, address, progress) as engine:
        if scenario.planned_slots > 1:
            return run_slots(scenario, build_network(scenario), scheme, engine, progress)
        return run_network(scenario, network, scheme, engine)


def engine_for(
    scenario: Scenario, network: Network, scheme: Scheme, address: str | None, progress: Progress
) -> AbstractContextManager[Engine]:
    has_bs = scheme.has_bs and scenario.coordinator == "bs"
    groups = scheme.discovery and "only pairs" not in scheme.promises  # a pair needs no cvxpy
    solves = groups and (scheme.has_bs or scenario.engine == "sim")
    needs = EngineNeeds(
        count_links(scenario, network, scheme), has_bs, solves, scheme not in SCHEMES.values()
    )
    settings = replace(part_of(scenario, EngineSettings), size=len(network.ids))
    return open_engine(settings, needs, address, progress)
