"""One network through both versions, then through the meter and the checker."""

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial

from agents.ue import Ue
from coordinator.desk import Solver
from coordinator.solvers.bound import lower_bound_j
from coordinator.solvers.sca import Allocation, allocate
from coordinator.station import Station
from emulation.checker.physics import Physics
from emulation.checker.plan import PlanChecker
from emulation.engines.contract import Engine, World
from emulation.engines.port import Port, Stopwatch
from emulation.errors import InputError
from emulation.radio.faults import Blow, Faults, draw_blows
from emulation.radio.link import link_of
from emulation.radio.medium import Medium
from emulation.results.log import Log
from emulation.results.schema import Device, Result, Verdict
from emulation.runs import meter
from emulation.runs.describe import describe, swaps_of
from emulation.runs.final_state import Ending
from emulation.runs.schemes import Scheme
from emulation.runs.true_channel import Spending, spending
from emulation.scenario.limits import MAX_LINKS
from emulation.scenario.network import Network
from emulation.scenario.settings import Scenario
from protocol.model import Group, Profile, Profiles, Radio, local_energy_j
from protocol.node import BS, Phase
from protocol.procedure import Procedure
from protocol.view import View


@dataclass(frozen=True)
class Run:
    """A result with what stands behind it: each version's log, and each UE's spending."""

    result: Result
    logs: Mapping[str, Log]
    spent: Spending | None


def count_links(scenario: Scenario, network: Network, scheme: Scheme) -> int:
    """The ordered pairs in range. Raises InputError for a run that should not be started."""
    link_of(scenario)
    medium = Medium(scenario, network)
    links = medium.link_count()
    if links > MAX_LINKS:
        raise InputError(
            f"{scenario.size:,} UEs hear {links:,} beacons in all, past the limit of "
            f"{MAX_LINKS:,}; set a shorter radio range (range_m) or take fewer UEs"
        )
    if "optimal" in scheme.stages:
        from coordinator.solvers.optimal import within_reach

        if not within_reach(network.profiles):
            floor_j = _lower_bound_j(network, Physics(network, medium, (), ()))
            raise InputError(
                f"{scenario.size:,} UEs with these quotas are past the optimal scheme's reach. "
                f"A proven lower bound on their energy is {floor_j:.6g} J; every run reports it "
                "as lower_bound_j"
            )
    return links


def run_network(
    scenario: Scenario, network: Network, scheme: Scheme, engine: Engine, solver: Solver = allocate
) -> Run:
    medium = Medium(scenario, network)
    world = World(medium, link_of(scenario), Faults(scenario, scenario.size, network.slot))

    def play(version: str, procedure: Procedure, doomed: Collection[int]) -> Ending:
        blows = draw_blows(scenario, procedure, medium, network.slot)
        for ue in doomed:
            blows.setdefault(ue, []).append(Blow(Phase.ALLOCATION))
        trace = engine.play(_ports(network, procedure, blows, solver), world, version)
        return Ending(trace, network.ids, procedure)

    # An actor that dies unplanned dies in one version only, so the other must lose those UEs too.
    procedures = scheme.procedures(scenario, network.slot)
    endings: dict[str, Ending] = {}
    dead: set[int] = set()
    while stale := [v for v in procedures if v not in endings or endings[v].dead != dead]:
        ending = endings[stale[0]] = play(stale[0], procedures[stale[0]], dead)
        dead |= ending.dead
        if ending.problems:
            break
    run = _judge(scenario, network, world, engine, endings, dead)
    if len(endings) > 1 and len(dead) > scenario.crash:
        run.result.warnings.append(
            "the versions lost the same UEs at different points, so do not compare their costs"
        )
    return run


def _ports(
    network: Network, procedure: Procedure, blows: Mapping[int, list[Blow]], solver: Solver
) -> list[Port]:
    radio, stopwatch = network.radio, Stopwatch()
    station = Station(radio, procedure, partial(_timed, solver, stopwatch))
    return [Port(BS, station, blows.get(BS, ()), stopwatch)] + [
        Port(ue, Ue(ue, profile, radio, procedure), blows.get(ue, ()))
        for ue, profile in enumerate(network.profiles)
    ]


def _timed(solver: Solver, stopwatch: Stopwatch, group: Group, radio: Radio) -> Allocation:
    began_s = time.perf_counter()
    allocation = solver(group, radio)
    stopwatch.seconds += time.perf_counter() - began_s
    return allocation


def _judge(
    scenario: Scenario,
    network: Network,
    world: World,
    engine: Engine,
    endings: Mapping[str, Ending],
    dead: Collection[int],
) -> Run:
    ids, medium = network.ids, world.medium
    assert medium is not None
    first = next(iter(endings.values()))
    physics = Physics(network, medium, dead, first.lost_links)
    checker = PlanChecker(physics, first.procedure.stages)
    outcomes, spendings, problems, warnings = {}, [], [], []
    for version, ending in endings.items():
        decision = ending.decision
        spendings.append(spending(network, medium, decision) if decision else None)
        cost = meter.signaling(ending.trace, ids, scenario, world.link)
        outcome = describe(
            ending, network, spendings[-1], cost, meter.wall(ending.trace, engine.startup_s)
        )
        found = ending.problems or [*checker.violations(outcome), *ending.misunderstandings()]
        if decision and decision.swaps_accepted and not found:
            outcome = replace(
                outcome, swaps=swaps_of(decision, len(checker.blocking_pairs(outcome, {})))
            )
        outcomes[version] = outcome
        problems += [f"{version}: {problem}" for problem in found]
        warnings += [f"{version}: {warning}" for warning in ending.warnings()]

    finished = [ending.decision.matching for ending in endings.values() if ending.decision]
    agree = finished[0] == finished[1] if len(finished) == 2 else None
    if agree is False:
        problems.append("the two versions chose different groups")
    verdict: Verdict = "invalid" if problems else "valid"
    spent = spendings[0]
    local_j = [local_energy_j(profile, network.radio) for profile in network.profiles]
    own_j = (spent.computing_j + spent.sending_j).tolist() if spent else None
    result = Result(
        scheme=scenario.scheme,
        engine=scenario.engine,
        seed=scenario.seed,
        ues=len(ids),
        verdict=verdict if len(finished) == len(endings) else "incomplete",
        problems=problems,
        warnings=warnings,
        agree=agree,
        actors=engine.actors,
        crashed=[ids[ue] for ue in sorted(dead)],
        lost_links=[(ids[a], ids[b]) for a, b in first.lost_links],
        local_energy_j=float(sum(local_j[ue] for ue in physics.live)),
        lower_bound_j=_lower_bound_j(network, physics),
        distributed=outcomes.get("distributed"),
        centralized=outcomes.get("centralized"),
        devices={
            ids[ue]: Device(
                x_m, y_m, profile.task_bits, profile.may_provide, local_j[ue],
                own_j[ue] if own_j and ue not in dead else None, z_m,
            )
            for ue, (profile, (x_m, y_m, z_m)) in enumerate(
                zip(network.profiles, network.places_m, strict=True)
            )
        },
    )  # fmt: skip
    return Run(result, {version: ending.trace.log for version, ending in endings.items()}, spent)


def _lower_bound_j(network: Network, physics: Physics) -> float:
    absent = Profile(0.0, may_provide=False)
    profiles = [p if ue in physics.heard else absent for ue, p in enumerate(network.profiles)]
    everyone = Profiles.of(profiles)
    views = {
        ue: View(ue, profiles[ue], network.radio, near, everyone.take(near), gains)
        for ue, (near, gains) in physics.heard.items()
    }
    return lower_bound_j(profiles, network.radio, views)
