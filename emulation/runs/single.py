"""One network through each version of a scheme."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cache

from coordinator.solvers.sca import allocate
from emulation.checker.physics import Physics
from emulation.engines.contract import Engine, Environment
from emulation.engines.garbage import fewer_collections
from emulation.engines.node.addresses import AddressMap
from emulation.engines.node.runner import NodeRunner
from emulation.engines.node.spec import NodeSpec, codec_for
from emulation.errors import InputError
from emulation.radio.faults import Faults, FaultSettings, PermanentFault, draw_permanent_faults
from emulation.radio.link import LinkSettings, link_of
from emulation.radio.medium import Medium, MediumSettings
from emulation.runs.final_state import FinalState
from emulation.runs.judge import Run, judge, lower_bound_of
from emulation.runs.parameters import values_of
from emulation.runs.schemes import UserScheme
from emulation.scenario.limits import MAX_LINKS
from emulation.scenario.network import Network
from emulation.scenario.parts import part_of
from emulation.scenario.settings import Scenario
from protocol.memory import History
from protocol.model import Ints, Solver
from protocol.node import BS, Phase, Setup
from protocol.scheme import Scheme

__all__ = ["Run", "count_links", "run_network"]


def count_links(scenario: Scenario, network: Network, scheme: Scheme) -> int:
    """The ordered pairs in range. Raises InputError for a run that should not be started."""
    link_of(part_of(scenario, LinkSettings))
    medium = Medium(part_of(scenario, MediumSettings), network)
    links = medium.link_count()
    if links > MAX_LINKS:
        raise InputError(
            f"{len(network.ids):,} UEs hear {links:,} beacons in all, past the limit of "
            f"{MAX_LINKS:,}; set a shorter radio range (range_m) or take fewer UEs"
        )
    if scheme.reach and not scheme.reach(network.profiles):
        floor_j = lower_bound_of(network, Physics(network, medium, (), ()))
        raise InputError(
            f"{len(network.ids):,} UEs with these quotas are past the {scenario.scheme} scheme's "
            f"reach. A proven lower bound on their energy is {floor_j:.6g} J; every run reports "
            "it as lower_bound_j"
        )
    return links


@fewer_collections()
def run_network(
    scenario: Scenario,
    network: Network,
    scheme: Scheme,
    engine: Engine,
    solver: Solver = allocate,
    heard: Sequence[Ints] | None = None,
    history: Callable[[str, int], History] = lambda version, address: History(),
) -> Run:
    """`heard` lists whom each UE hears, in place of what the link would give."""
    addresses = network.ues.tolist()
    address_map = AddressMap(None if network.addresses is None else addresses)
    medium, size = Medium(part_of(scenario, MediumSettings), network), len(network.ids)
    settings, parameters = part_of(scenario, FaultSettings), values_of(scheme, scenario)
    faults, budget = (
        Faults(settings, scenario.size, network.slot, network.addresses),
        medium.budget(scenario.signaling_transmit_w),
    )
    link = link_of(part_of(scenario, LinkSettings))
    failover_candidates = range(size if _elects(scenario, scheme) else 0)
    quiet = Environment(
        medium,
        link,
        faults,
        budget,
        scenario.seed,
        network.slot,
        failover_candidates=failover_candidates,
    )
    source = scheme.files if isinstance(scheme, UserScheme) else scheme

    @cache
    def environment(has_bs: bool) -> Environment:
        found = quiet.discovered(network.profiles if scheme.discovery else (), has_bs)
        if heard is None:
            return found
        return replace(found, discovery=replace(found.discovery, heard=heard))

    def play(version: str, forced_crashes: Collection[int]) -> FinalState:
        needs_bs, seed = scheme.versions[version].bs is not None, (scenario.seed, network.slot)
        has_bs, elects = (
            needs_bs and scenario.coordinator == "bs",
            needs_bs and _elects(scenario, scheme),
        )
        votes = elects and (scenario.crash_bs or not has_bs)
        phases = [Phase.ELECTION] * votes + _phases(scheme, version)
        failures = draw_permanent_faults(
            settings, size, phases, environment(has_bs).heard_by, network.slot
        )
        for ue in forced_crashes:
            failures.setdefault(ue, []).append(PermanentFault(Phase.ALLOCATION))
        setups = [Setup(BS, None, network.radio, seed)] * has_bs + [
            Setup(ue, own if scheme.discovery else None, network.radio, seed, history(version, ue))
            for ue, own in zip(addresses, network.profiles, strict=True)
        ]
        runners = [
            NodeRunner(
                NodeSpec(source, version, setup, parameters, solver, has_bs, elects, address_map),
                failures.get(address_map.index(setup.address), ()),
                scenario.step_limit,
                link.plain,
            )
            for setup in setups
        ]
        return FinalState(
            engine.play(runners, environment(has_bs), version), network.ids, address_map
        )

    # An actor that dies unplanned dies in one version only, so the other must lose those UEs too.
    states: dict[str, FinalState] = {}
    dead: set[int] = set()
    while stale := [v for v in scheme.versions if v not in states or states[v].dead != dead]:
        state = states[stale[0]] = play(stale[0], dead)
        if state.problems:
            break
        assert dead <= state.dead, "a UE outlived its crash, so this would replay for ever"
        dead |= state.dead
    codec = codec_for(scheme, _elects(scenario, scheme))
    run = judge(
        scenario,
        network,
        scheme.promises,
        codec,
        environment(state.run_record.has_bs),
        engine,
        states,
    )
    if len(states) > 1 and len(dead) > scenario.crash:
        run.result.warnings.append(
            "the versions lost the same UEs at different points, so do not compare their costs"
        )
    return run


def _elects(scenario: Scenario, scheme: Scheme) -> bool:
    """UEs that have heard no beacon cannot."""
    return scheme.discovery and (scenario.coordinator == "ue" or scenario.failover)


def _phases(scheme: Scheme, version: str) -> list[Phase]:
    """Those in which a failure may strike. Gains are reported only to be allocated on."""
    first = scheme.versions[version].ue.first_phase
    phases = [first, Phase.ALLOCATION] if first is Phase.REPORT else list(Phase)[first:]
    return phases if scheme.discovery else []
