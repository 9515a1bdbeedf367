"""From how each version ended to the result, through the meter and the checker."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from coordinator.solvers.bound import lower_bound_j
from emulation.checker.physics import Physics
from emulation.checker.plan import PlanChecker
from emulation.engines.contract import Engine, Environment
from emulation.results.log import Log
from emulation.results.schema import Device, Result, Verdict
from emulation.results.snapshots import Snapshot
from emulation.runs import meter
from emulation.runs.describe import describe
from emulation.runs.final_state import FinalState
from emulation.runs.true_channel import spending
from emulation.runs.ue_costs import UeCosts
from emulation.scenario.network import Network
from emulation.scenario.parts import part_of
from emulation.scenario.settings import Scenario
from emulation.wording import first_few
from protocol.claims import groups_of
from protocol.codec import Codec
from protocol.costs.cpu import local_energy_j
from protocol.messages import Serve
from protocol.model import Ints, Profile, Profiles
from protocol.scheme import Promise
from protocol.view import View


@dataclass(frozen=True)
class Run:
    """A result with what stands behind it: each version's log, and each UE's spending."""

    result: Result
    logs: Mapping[str, Log]
    #: The names of the logs' kinds, by code.
    kinds: Sequence[str]
    #: Of each version that finished.
    ue_costs: Mapping[str, UeCosts]
    #: Whom each UE heard, if that is not everyone in its range.
    heard: Sequence[Ints] | None
    #: The lower bound. It takes long, so of many slots only the last one's is worked out.
    floor_j: Callable[[], float]
    snapshots: Sequence[Snapshot] = ()


def judge(
    scenario: Scenario,
    network: Network,
    promises: Collection[Promise],
    codec: Codec,
    environment: Environment,
    engine: Engine,
    states: Mapping[str, FinalState],
) -> Run:
    ids, medium = network.ids, environment.medium
    assert medium is not None
    dead = {ue for state in states.values() for ue in state.dead}
    first = next(iter(states.values()))
    discovery = environment.discovery
    in_range = Physics(network, medium, dead, first.lost_links)
    physics = in_range if discovery.heard is None else in_range.narrowed(discovery.heard)
    checker, settings = (
        PlanChecker(physics, promises),
        part_of(scenario, meter.MeterSettings),
    )
    outcomes, ue_costs, problems, warnings = {}, {}, [], []
    for version, state in states.items():
        spent = None
        if not state.problems:
            granted_w = {ue: grant.power_w for ue, grant in state.grants.items()}
            spent = spending(network, medium, _feasible(state, physics), granted_w)
        grouped = {*state.matching, *state.matching.values()}
        cost = meter.signaling(state.run_record, ids, grouped, codec, settings, environment.link)
        outcome = describe(
            state, network, spent, cost, meter.wall(state.run_record, engine.startup_s)
        )
        found = state.problems or [
            *state.disagreements(),
            *checker.violations(outcome),
            *state.misunderstandings(state.matching),
        ]
        if outcome.swaps.accepted and not found:
            outcome = replace(outcome, swaps=state.swaps(len(checker.blocking_pairs(outcome, {}))))
        outcomes[version] = outcome
        if spent:
            ue_costs[version] = UeCosts(state, spent, codec, settings, environment)
        problems += [f"{version}: {problem}" for problem in found]
        warnings_of = [*state.warnings(), *(() if found else checker.warnings_of(outcome))]
        warnings += [f"{version}: {doubt}" for doubt in warnings_of]

    finished = [state.matching for state in states.values() if not state.problems]
    agree = finished[0] == finished[1] if len(finished) == 2 else None
    if agree is False:
        problems.append("the two versions chose different groups")
    verdict: Verdict = "invalid" if problems else "valid"
    first_costs = ue_costs.get(next(iter(states)))
    local_j = [local_energy_j(profile, network.radio) for profile in network.profiles]
    own_j = first_costs.tasks_j.tolist() if first_costs else None
    if own_j and scenario.planned_slots == 1:  # over many, an empty battery is the expected end
        warnings += _overdrawn(network, {ue: own_j[ue] for ue in physics.live})
    floor_j = partial(lower_bound_of, network, in_range)
    result = Result(
        scheme=scenario.scheme,
        engine=scenario.engine,
        seed=scenario.seed,
        ues=len(ids),
        verdict=verdict if len(finished) == len(states) else "incomplete",
        problems=problems,
        warnings=warnings,
        agree=agree,
        actors=engine.actors,
        crashed=[ids[ue] for ue in sorted(dead)],
        lost_links=[(ids[a], ids[b]) for a, b in first.lost_links],
        local_energy_j=float(sum(local_j[ue] for ue in physics.live)),
        lower_bound_j=floor_j() if scenario.planned_slots == 1 else 0.0,
        heard_share=discovery.heard_share,
        distributed=outcomes.get("distributed"),
        centralized=outcomes.get("centralized"),
        devices={
            ids[ue]: Device(
                x_m, y_m, profile.task_bits, profile.may_provide, local_j[ue],
                own_j[ue] if own_j and ue not in dead else None, z_m,
            )
            for ue, (profile, (x_m, y_m, z_m)) in enumerate(
                zip(network.profiles, network.coordinates_m, strict=True)
            )
        },
    )  # fmt: skip
    logs = {version: state.run_record.log for version, state in states.items()}
    return Run(result, logs, codec.names, ue_costs, discovery.heard, floor_j)


def _feasible(state: FinalState, physics: Physics) -> dict[int, Serve]:
    """What of a plan can be carried out at all. The checker objects to the rest."""
    heard = {
        ue: provider
        for ue, provider in state.matching.items()
        if provider in physics.heard and physics.gain(ue, provider) is not None
    }
    profiles, grants = physics.network.profiles, state.grants
    return {
        provider: Serve(ues, tuple(min(grants[ue].bits, profiles[ue].task_bits) for ue in ues))
        for provider, ues in groups_of(heard).items()
    }


def _overdrawn(network: Network, spent_j: Mapping[int, float]) -> Iterator[str]:
    """The model lets a battery bar a UE from providing, and from nothing else."""
    names = [
        f"UE {network.ids[ue]} ({own_j:.3g} J of {network.battery_j[ue]:.3g} J)"
        for ue, own_j in spent_j.items()
        if own_j > network.battery_j[ue]
    ]
    if names:
        yield f"these UEs spend more than their battery holds: {first_few(names)}"


def lower_bound_of(network: Network, physics: Physics) -> float:
    absent = Profile(0.0, may_provide=False)
    profiles = [p if ue in physics.heard else absent for ue, p in enumerate(network.profiles)]
    everyone = Profiles.of(profiles)
    views = {
        ue: View(ue, profiles[ue], network.radio, near, everyone.take(near), gains)
        for ue, (near, gains) in physics.heard.items()
    }
    return lower_bound_j(profiles, network.radio, views)
