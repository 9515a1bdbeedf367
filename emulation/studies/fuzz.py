"""A seeded search over networks, faults and delivery orders, with the checker on every run."""

import json
import math
import shlex
import signal
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from agents.election import Start
from coordinator.solvers.sca import allocate
from emulation.engines.contract import Progress, no_progress
from emulation.engines.sim import SimEngine
from emulation.radio.medium import Medium, MediumSettings
from emulation.results.schema import FORMAT, Outcome, Result, first_outcome
from emulation.runs.judge import Run
from emulation.runs.parameters import SETTINGS, check_parameters
from emulation.runs.schemes import SchemeFile, UserScheme, find_scheme
from emulation.runs.single import run_network
from emulation.scenario.cpus import CUBE
from emulation.scenario.network import Network, build_network
from emulation.scenario.parts import part_of
from emulation.scenario.settings import Parameter, Scenario
from emulation.studies.fuzz_cases import draw_case
from emulation.studies.shrink import shrink
from emulation.studies.workers import run_jobs
from protocol.model import Solver
from protocol.node import Phase
from protocol.scheme import Scheme

Param = tuple[tuple[str, Parameter], ...]

#: Far above what a sound seed needs.
MESSAGE_LIMIT, CPU_LIMIT_S = 50_000, 10.0
DOES_NOT_REPEAT = (
    "the scheme does not repeat: a second run of the same scenario differs; draw from self.random, "
    "and use no clock, file or other state outside the program"
)
_MAX_FINDINGS = 10
_ROUNDING = 1e-9
_GROUPS = ("roles", "pairing", "swaps", "falsified")
#: Bursts are planned for the time that is left, which faults change.
_ALLOCATION = ("offloads", "energy_j")


@dataclass(frozen=True)
class Finding:
    seed: int
    problems: list[str]
    command: str
    #: With `--out`, the run folder of the shrunk case.
    folder: str | None = None


@dataclass(frozen=True)
class Search:
    """`exercised` counts the seeds in which each thing really happened."""

    first_seed: int
    seeds: int
    findings: list[Finding]
    exercised: dict[str, int]
    format: int = FORMAT

    def to_json(self) -> str:
        return json.dumps(self, default=vars, indent=1)


@dataclass(frozen=True)
class Trial:
    """One seed's case, with `scheme` in place of the one that it draws."""

    seed: int
    scheme: str | None = None
    param: Param = ()
    files: SchemeFile | None = None

    @property
    def name(self) -> str:
        own = ["--scheme", self.scheme] if self.scheme else []
        own += [f"--set=param.{name}={value}" for name, value in self.param]
        return shlex.join(["mucc", "fuzz", *own, "--seed", str(self.seed), "--seeds", "1"])

    def run(self) -> tuple[list[str], list[str]]:
        """What went wrong, and what the case exercised."""
        return self._check(self._case())

    def shrunk(self, problems: list[str]) -> tuple[Scenario, list[str]]:
        """A small scenario that goes wrong as this case did, and its problems."""
        twice = DOES_NOT_REPEAT in problems
        return shrink(self._case(), problems, lambda scenario: self._check(scenario, twice)[0])

    def _case(self) -> Scenario:
        scenario = draw_case(self.seed)
        return scenario.model_copy(
            update={"scheme": self.scheme or scenario.scheme, "param": self.param}
        )

    def _check(self, scenario: Scenario, twice: bool = True) -> tuple[list[str], list[str]]:
        """Only a user's scheme is ever run `twice`, to see that it repeats."""
        engine, solver = _engine(), cache(allocate)
        scheme, network = find_scheme(scenario.scheme, self.files), build_network(scenario)
        try:
            with _cpu_limit():
                run = run_network(scenario, network, scheme, engine, solver)
                problems = run.result.problems or [
                    *_departures(scenario, network, scheme, run, solver)
                ]
            if twice and isinstance(scheme, UserScheme):
                with _cpu_limit():
                    again = run_network(scenario, network, scheme, engine, solver)
                if _course(again) != _course(run):
                    problems = [DOES_NOT_REPEAT, *problems]
        except _Hang as hang:
            return [f"hang: {hang}"], []
        except Exception as error:
            return [f"{type(error).__name__}: {error}"], []
        return problems, list(_exercised(scenario, run))


class _EnoughError(Exception):
    """The search has all the findings that it reports."""


def fuzz(
    seeds: range,
    jobs: int | None = 1,
    progress: Progress = no_progress,
    scheme: str | None = None,
    param: Param = (),
    address: str | None = None,
) -> Search:
    """Try the seeds in turn, and stop early after ten findings. `jobs` changes only the speed."""
    found = [find_scheme(scheme)] if scheme else []
    check_parameters(found, Scenario(param=param))
    files = next((each.files for each in found if isinstance(each, UserScheme)), None)
    findings: list[Finding] = []
    exercised: Counter[str] = Counter()
    early: dict[int, tuple[list[str], list[str]]] = {}
    tried = 0

    def take(seed: int, answer: tuple[list[str], list[str]]) -> None:
        nonlocal tried
        early[seed] = answer
        while (seed := seeds.start + tried) in early:
            problems, happened = early.pop(seed)
            tried += 1
            progress("seeds", tried, len(seeds))
            exercised.update(happened)
            if problems:
                findings.append(Finding(seed, problems, Trial(seed, scheme, param).name))
            if len(findings) == _MAX_FINDINGS:
                raise _EnoughError

    trials = ((seed, Trial(seed, scheme, param, files)) for seed in seeds)
    with suppress(_EnoughError):
        run_jobs(trials, take, jobs, address, progress)
    return Search(seeds.start, tried, findings, dict(sorted(exercised.items())))


def _departures(
    scenario: Scenario, network: Network, scheme: Scheme, run: Run, solver: Solver
) -> Iterator[str]:
    """Where a run that the checker accepts differs from a fault-free run on what is left."""
    result = run.result
    if len(result.crashed) != scenario.crash:
        yield f"{len(result.crashed)} UEs crashed, not {scenario.crash}"
    floor_j, ceiling_j = result.lower_bound_j, result.local_energy_j * (1 + _ROUNDING)
    if result.liars:  # a lie may cost anything, and make a provider late
        floor_j, ceiling_j = 0.0, math.inf
    if result.local_late_tasks:  # keeping a deadline may take more energy
        ceiling_j = math.inf
    for version, outcome in result.outcomes.items():
        if outcome.energy_j is None or not floor_j <= outcome.energy_j <= ceiling_j:
            yield f"{version}: the energy is not between the lower bound and all-local"
    if len(result.crashed) == result.ues or "one answer" not in scheme.promises:
        return
    if result.liars or scheme.others:  # a new network of the survivors would draw them anew
        return
    # A restart repeats messages, so after one only the answers can be compared.
    restarts = scenario.crash + scenario.cut_links + scenario.crash_bs
    if restarts and scheme.centralized:
        scheme = replace(scheme, ue=None)
    fault_free = _without_faults(scenario, network, scheme, run, solver)
    yield from (f"without faults: {problem}" for problem in fault_free.problems)
    *_, answer = fault_free.outcomes.values()
    for version, outcome in result.outcomes.items():
        for field in _GROUPS if scenario.task_radio == "burst" else _GROUPS + _ALLOCATION:
            if getattr(outcome, field) != getattr(answer, field):
                yield f"{version}: {field} is not that of the fault-free run"
        if _matching(outcome) != _matching(answer):
            yield f"{version}: the groups are not those of the fault-free run"
        if restarts:
            continue
        both = outcome, fault_free.outcomes[version]
        # Where hearing is one-way, a part may learn of a UE only after it has started.
        restarted = result.heard_share < 1 and any(map(_elected_anew, both))
        if not restarted and _counts(both[0]) != _counts(both[1]):
            yield f"{version}: transient faults changed the messages"


def _without_faults(
    scenario: Scenario, network: Network, scheme: Scheme, run: Run, solver: Solver
) -> Result:
    """Run a new network of the survivors, whose gains are those measured on the links left.

    Its link is scheduled, and each UE is handed just the beacons that it heard before.
    """
    ids, result = network.ids, run.result
    medium = Medium(part_of(scenario, MediumSettings), network)
    live = [ue for ue, name in enumerate(ids) if name not in result.crashed]
    lost = {frozenset(link) for link in result.lost_links}
    gains = []
    for listener in live:
        near = np.intersect1d(medium.neighbours(listener), live)
        for sender, gain in zip(near, medium.measured_gains(near, listener).tolist(), strict=True):
            if {ids[sender], ids[listener]} not in lost:
                gains.append((ids[sender], ids[listener], gain))
    left = replace(
        network,
        ids=tuple(ids[ue] for ue in live),
        profiles=tuple(network.profiles[ue] for ue in live),
        positions_m=network.positions_m[live],
        battery_j=network.battery_j[live],
        battery_min_j=network.battery_min_j[live],
    )
    kept = scenario.model_dump(include={*SETTINGS, "csi_bits", "task_radio"})
    # Not validated, since an error can lift a measured gain above what a user may give.
    fault_free = Scenario(engine="sim", ues=len(live), **kept).model_copy(
        update={"gain": tuple(gains), "param": scenario.param}
    )
    if scenario.coordinator == "ue" or scenario.crash_bs:
        fault_free = fault_free.model_copy(update={"coordinator": "ue"})
    heard = run.heard and [np.flatnonzero(np.isin(live, run.heard[ue])) for ue in live]
    if heard:
        linked = Medium(part_of(fault_free, MediumSettings), left).neighbours
        heard = [np.intersect1d(senders, linked(ue)) for ue, senders in enumerate(heard)]
    return run_network(fault_free, left, scheme, _engine(), solver, heard).result


def _course(run: Run) -> object:
    """All that the same seed must give again."""
    logs = [
        [log[name].tobytes() for name in log.dtype.names or () if name != "wall_s"]
        for log in run.logs.values()
    ]
    return logs, [outcome.offloads for outcome in run.result.outcomes.values()]


def _matching(outcome: Outcome) -> dict[str, str]:
    return {offload.demander: offload.provider for offload in outcome.offloads}


def _elected_anew(outcome: Outcome) -> bool:
    starts = outcome.signaling.kinds.get(Start.KIND)
    return starts is not None and starts.messages > len(outcome.parents)


def _counts(outcome: Outcome) -> dict[str, dict[str, int]]:
    """Which tree an election finds depends on timing, and so does the count of its hops."""
    phases = outcome.signaling.phases
    if outcome.coordinators:
        direct = sum(each.messages for name, each in phases.items() if name != "election")
        return {"all": {"direct": direct - outcome.signaling.relayed.messages}}
    return {name: phase.kinds for name, phase in phases.items()}


def _exercised(scenario: Scenario, run: Run) -> Iterator[str]:
    result = run.result
    outcome = first_outcome(result)
    swaps, pairing = outcome.swaps, outcome.pairing
    happened = {
        f"scheme: {scenario.scheme}": True,
        f"link: {scenario.link}": True,
        **{f"fault: {name}": count for name, count in outcome.signaling.faults.items()},
        "radio: collision": outcome.signaling.collisions,
        "radio: missed beacon": result.heard_share < 1,
        "election: any": outcome.coordinators,
        "election: after the BS died": outcome.coordinators and scenario.crash_bs,
        "election: in several parts": outcome.coordinators[1:],
        "election: with relays": {*outcome.parents.values()} & {*outcome.parents},
        **{f"election: {what}": True for what in _deaths(run)},
        "costs: bursts": scenario.task_radio == "burst",
        "costs: a CPU table": {each.cpu_profile for each in result.devices.values()} - {CUBE},
        "costs: unequal deadlines": len({d.task_deadline_s for d in result.devices.values()}) > 1,
        "costs: a late task": result.local_late_tasks,
        "group: any": outcome.offloads,
        "group: of several demanders": len({o.provider for o in outcome.offloads})
        < len(outcome.offloads),
        "group: with a void grant": outcome.void_grants,
        "group: with an outage": outcome.outages,
        "irving: second phase": pairing and pairing.rotations,
        "irving: rotation": pairing and pairing.rotations > len(pairing.left_out),
        "irving: odd ring": pairing and pairing.left_out,
        f"swap: accepted by {scenario.swap}": swaps.accepted,
        f"swap: refused by {scenario.swap}": swaps.found > swaps.accepted,
        "swap: several in turn": swaps.found > 1,
        "swap: search cut short": swaps.cut_short,
    }
    return (name for name, did in happened.items() if did)


def _deaths(run: Run) -> Iterator[str]:
    """What the log shows the dead to have been doing."""
    log, ids = next(iter(run.logs.values())), list(run.result.devices)
    for ue in map(ids.index, run.result.crashed):
        sent, got = log[log["sender"] == ue], log[log["receiver"] == ue]
        starts = [run.kinds.index(kind) for kind in run.kinds if kind == Start.KIND]
        if np.isin(sent["kind"], starts).any():
            yield f"a {'relay' if np.isin(got['kind'], starts).any() else 'coordinator'} died"
        if len(sent) and sent["phase"][-1] == Phase.ELECTION and sent["kind"][-1] not in starts:
            yield "a UE died in it"


class _Hang(BaseException):
    """No `Exception`, which a node runner would take for a failure of its node."""


@cache
def _engine() -> SimEngine:
    """It loads the solver, which must not count against a seed's time."""
    return SimEngine(_limit_messages, solves=True)


def _limit_messages(task: str, messages: int, _total: int | None) -> None:
    if messages > MESSAGE_LIMIT:
        raise _Hang(f"passed {MESSAGE_LIMIT:,} messages while {task}")


@contextmanager
def _cpu_limit() -> Iterator[None]:
    """Catch a node that never returns. CPU time, so that a busy host raises no false alarm."""

    def expire(*_: object) -> None:
        raise _Hang(f"still computing after {CPU_LIMIT_S:g} s of CPU time")

    earlier = signal.signal(signal.SIGVTALRM, expire)
    signal.setitimer(signal.ITIMER_VIRTUAL, CPU_LIMIT_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)
