"""From how each version ended to the result, through the meter and the checker."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from coordinator.solvers.bound import lower_bound_j
from emulation.checker.physics import Physics
from emulation.checker.plan import PlanChecker
from emulation.checker.real_physics import physics_of
from emulation.engines.contract import Engine, Environment, RunRecord
from emulation.results.log import Log
from emulation.results.schema import Device, Outcome, Result, Signaling, Verdict
from emulation.results.snapshots import Snapshot
from emulation.runs import meter
from emulation.runs.describe import describe, unfinished
from emulation.runs.final_state import FinalState
from emulation.runs.plan import Plan
from emulation.runs.spending import in_bursts, late_alone, on_papers_terms
from emulation.runs.ue_costs import UeCosts
from emulation.scenario.cpus import CUBE
from emulation.scenario.network import Network
from emulation.scenario.parts import part_of
from emulation.scenario.settings import Scenario
from emulation.wording import first_few
from protocol.codec import Codec
from protocol.costs.cpu import local_energy_j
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
    states: Mapping[str, FinalState]
    snapshots: Sequence[Snapshot] = ()

    @property
    def metered(self) -> dict[str, tuple[RunRecord, Signaling]]:
        """By version, what happened and what it cost."""
        return {
            version: (self.states[version].run_record, outcome.signaling)
            for version, outcome in self.result.outcomes.items()
        }


def judge(
    scenario: Scenario,
    network: Network,
    lies: Mapping[int, Profile],
    promises: Collection[Promise],
    codec: Codec,
    environment: Environment,
    engine: Engine,
    states: Mapping[str, FinalState],
) -> Run:
    ids, medium, discovery = network.ids, environment.medium, environment.discovery
    assert medium is not None
    dead = {ue for state in states.values() for ue in state.dead}
    first = next(iter(states.values()))
    in_range = physics_of(network, medium, dead, first.lost_links)
    physics = in_range if discovery.heard is None else in_range.narrowed(discovery.heard)
    announced = physics
    if lies:
        announced = physics_of(network.as_announced(lies), medium, dead, first.lost_links)
        announced.heard = physics.heard
    checker, ues = PlanChecker(announced, promises, physics), Profiles.of(network.profiles)
    settings = part_of(scenario, meter.MeterSettings)
    local_j: list[float] = local_energy_j(ues, network.radio).tolist()

    def costs_of(state: FinalState) -> UeCosts:
        plan = Plan.of(state, physics, medium)
        spent = carried_out = in_bursts(network, ues, plan, medium, scenario.data_channels)
        if scenario.task_radio == "paper":
            spent = on_papers_terms(network, ues, plan)
        return UeCosts(state, plan, spent, carried_out, codec, settings, environment)

    outcomes, ue_costs, problems, warnings = {}, {}, [], []
    for version, state in states.items():
        grouped = {*state.matching, *state.matching.values()}
        cost = meter.signaling(state.run_record, ids, grouped, codec, settings, environment.link)
        wall = meter.wall(state.run_record, engine.startup_s)
        if state.problems:
            outcome, violations = unfinished(network, state, cost, wall), state.problems
        else:
            ue_costs[version] = costs_of(state)
            outcome = describe(network, ue_costs[version], local_j, cost, wall)
            violations = _violations(state, outcome, checker)
        remarks = list(state.warnings())
        if not violations:
            remarks += checker.warnings_of(outcome)
            if outcome.swaps.accepted:
                blocking = checker.blocking_pairs(outcome, falsified={})
                outcome = replace(outcome, swaps=state.swaps(len(blocking)))
        outcomes[version] = outcome
        problems += [f"{version}: {violation}" for violation in violations]
        warnings += [f"{version}: {remark}" for remark in remarks]

    finished = [state.matching for state in states.values() if not state.problems]
    agree = finished[0] == finished[1] if len(finished) == 2 else None
    if agree is False:
        problems.append("the two versions chose different groups")
    verdict: Verdict = "invalid" if problems else "valid"
    first_costs, one_slot = ue_costs.get(next(iter(states))), scenario.planned_slots == 1
    if first_costs and one_slot:  # over many slots, an empty battery is the expected end
        own_j = first_costs.tasks_j.tolist()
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
        liars=[ids[ue] for ue in sorted(lies)],
        crashed=[ids[ue] for ue in sorted(dead)],
        lost_links=[(ids[a], ids[b]) for a, b in first.lost_links],
        local_energy_j=float(sum(local_j[ue] for ue in physics.live)),
        local_late_tasks=int(late_alone(ues, network.radio)[physics.live].sum()),
        lower_bound_j=floor_j() if one_slot else 0.0,
        heard_share=discovery.heard_share,
        distributed=outcomes.get("distributed"),
        centralized=outcomes.get("centralized"),
        devices=dict(zip(ids, _devices(network, local_j, first_costs, dead), strict=True)),
    )
    logs = {version: state.run_record.log for version, state in states.items()}
    return Run(result, logs, codec.names, ue_costs, discovery.heard, floor_j, states)


def _violations(state: FinalState, outcome: Outcome, checker: PlanChecker) -> list[str]:
    return [
        *state.one_sided_grants(),
        *checker.violations(outcome),
        *state.belief_mismatches(state.matching),
    ]


def _devices(
    network: Network, local_j: Sequence[float], costs: UeCosts | None, dead: Collection[int]
) -> Iterator[Device]:
    own_j, finished_s = [], []
    if costs:
        own_j, finished_s = costs.tasks_j.tolist(), costs.carried_out.finished_s.tolist()
    tables = network.radio.cpu_profiles
    for ue, (x_m, y_m, z_m) in enumerate(network.coordinates_m):
        profile, has_figures = network.profiles[ue], costs and ue not in dead
        yield Device(
            x_m=x_m,
            y_m=y_m,
            z_m=z_m,
            task_bits=profile.task_bits,
            may_provide=profile.may_provide,
            local_energy_j=local_j[ue],
            energy_j=own_j[ue] if has_figures else None,
            finished_s=finished_s[ue] if has_figures else None,
            cpu_profile=tables[profile.cpu_profile].name if tables else CUBE,
            task_deadline_s=min(profile.task_deadline_s, network.radio.slot_s),
        )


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
