"""One network through each version of a scheme."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from coordinator.solvers.sca import allocate
from emulation.checker.real_physics import physics_of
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
from emulation.runs.population import draw_others
from emulation.runs.schemes import UserScheme
from emulation.scenario.cpus import CUBE
from emulation.scenario.limits import MAX_LINKS
from emulation.scenario.network import Network
from emulation.scenario.parts import part_of
from emulation.scenario.settings import Scenario
from protocol.memory import History
from protocol.model import NO_EXTRAS, CpuTable, Ints, Profile, Solver, extras_of
from protocol.node import BS, Phase, Setup
from protocol.scheme import Scheme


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
        floor_j = lower_bound_of(network, physics_of(network, medium, (), ()))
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
    return Player(scenario, network, scheme, engine, solver, heard, history).run()


class Player:
    """Sets up the nodes of one network, and has the engine play each version."""

    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        scheme: Scheme,
        engine: Engine,
        solver: Solver = allocate,
        heard: Sequence[Ints] | None = None,
        history: Callable[[str, int], History] = lambda version, address: History(),
    ) -> None:
        self._scenario, self.network, self._scheme = scenario, network, scheme
        self._engine, self._solver, self._heard, self._history = engine, solver, heard, history
        self._addresses = AddressMap(None if network.addresses is None else network.ues.tolist())
        self._parameters = values_of(scheme, scenario)
        self._others = draw_others(scheme, self._parameters, scenario.size, scenario.seed)
        self._faults = part_of(scenario, FaultSettings)
        medium = Medium(part_of(scenario, MediumSettings), network)
        self._before_discovery = Environment(
            medium,
            link_of(part_of(scenario, LinkSettings)),
            Faults(self._faults, scenario.size, network.slot, network.addresses),
            medium.budget(scenario.signaling_transmit_w),
            scenario.seed,
            network.slot,
            failover_candidates=range(len(network.ids) if _elects(scenario, scheme) else 0),
        )
        self._environments: dict[bool, Environment] = {}
        #: By index, the beacons that differ from their UE's true profile.
        self.lies = self._ask_for_beacons() if scheme.may_lie else {}
        if not network.radio.cpu_profiles and any(map(_has_limits, self.lies.values())):
            radio = replace(network.radio, cpu_profiles=(CpuTable(CUBE),))
            self.network = replace(network, radio=radio)

    def environment(self, has_bs: bool) -> Environment:
        """After discovery, which is the same for every version."""
        if has_bs not in self._environments:
            beacons = self.network.as_announced(self.lies).profiles
            found = self._before_discovery.discovered(
                beacons if self._scheme.discovery else (), has_bs
            )
            if self._heard is not None:
                found = replace(found, discovery=replace(found.discovery, heard=self._heard))
            self._environments[has_bs] = found
        return self._environments[has_bs]

    def run(self) -> Run:
        """Play every version, and judge them."""
        scenario, scheme, engine = self._scenario, self._scheme, self._engine
        # An actor that dies unplanned dies in one version only, so the other must lose its UEs too.
        states: dict[str, FinalState] = {}
        dead: set[int] = set()
        while to_play := [v for v in scheme.versions if v not in states or states[v].dead != dead]:
            state = self.play(to_play[0], dead)
            states[to_play[0]] = state
            if state.problems:
                break
            assert dead <= state.dead, "a UE outlived its crash, so this would replay for ever"
            dead |= state.dead
        codec = codec_for(scheme, _elects(scenario, scheme))
        environment = self.environment(state.run_record.has_bs)
        run = judge(
            scenario, self.network, self.lies, scheme.promises, codec, environment, engine, states
        )
        if len(states) > 1 and len(dead) > scenario.crash:
            run.result.warnings.append(
                "the versions lost the same UEs at different points, so do not compare their costs"
            )
        return run

    def play(self, version: str, forced_crashes: Collection[int]) -> FinalState:
        scenario, network = self._scenario, self.network
        needs_bs = self._scheme.versions[version].bs is not None
        has_bs = needs_bs and scenario.coordinator == "bs"
        elects = needs_bs and _elects(scenario, self._scheme)
        environment, phases = self.environment(has_bs), _phases(self._scheme, version)
        if elects and (scenario.crash_bs or not has_bs):
            phases.insert(0, Phase.ELECTION)
        faults = draw_permanent_faults(
            self._faults, len(network.ids), phases, environment.heard_by, network.slot
        )
        for ue in forced_crashes:
            faults.setdefault(ue, []).append(PermanentFault(Phase.ALLOCATION))
        runners = [
            NodeRunner(
                spec,
                faults.get(self._addresses.index(spec.setup.address), ()),
                scenario.step_limit,
                environment.link.simple,
            )
            for spec in self._specs(version, has_bs, elects)
        ]
        run_record = self._engine.play(runners, environment, version)
        state = FinalState(run_record, network.ids, self._addresses)
        expected = {ue: lie for ue, lie in self.lies.items() if ue not in state.dead}
        if not state.problems and state.lies != expected:
            problem = "announce() must give the same profile each time, and in both versions"
            return FinalState(replace(run_record, problem=problem), network.ids, self._addresses)
        return state

    def _ask_for_beacons(self) -> dict[int, Profile]:
        """Discovery is worked out before programs run, and depends on the size of each beacon."""
        version = next(iter(self._scheme.versions))
        specs = self._specs(version, has_bs=False, elects=False)
        runners = [NodeRunner(replace(spec, only_announces=True)) for spec in specs]
        silence = self._before_discovery.discovered((), has_bs=False)
        state = FinalState(self._engine.play(runners, silence, version), self.network.ids)
        return {ue: lie for ue, lie in state.lies.items() if lie != self.network.profiles[ue]}

    def _specs(self, version: str, has_bs: bool, elects: bool) -> Iterator[NodeSpec]:
        scheme, network = self._scheme, self.network
        source = scheme.files if isinstance(scheme, UserScheme) else scheme
        seed = self._scenario.seed, network.slot
        setups = [Setup(BS, None, network.radio, seed)] if has_bs else []
        for address, profile in zip(network.ues.tolist(), network.profiles, strict=True):
            own = profile if scheme.discovery else None
            setups.append(Setup(address, own, network.radio, seed, self._history(version, address)))
        for setup in setups:
            other = self._others.get(setup.address)
            yield NodeSpec(
                source, version, setup, self._parameters, self._solver, has_bs, elects,
                self._addresses, other,
            )  # fmt: skip


def _has_limits(profile: Profile) -> bool:
    return bool(extras_of(profile) != NO_EXTRAS)


def _elects(scenario: Scenario, scheme: Scheme) -> bool:
    """Whether UEs may elect a coordinator. That needs discovery."""
    return scheme.discovery and (scenario.coordinator == "ue" or scenario.failover)


def _phases(scheme: Scheme, version: str) -> list[Phase]:
    """The phases in which a failure may strike. After REPORT, only ALLOCATION follows."""
    first = scheme.versions[version].ue.first_phase
    phases = [first, Phase.ALLOCATION] if first is Phase.REPORT else list(Phase)[first:]
    return phases if scheme.discovery else []
