"""A seeded search over networks, faults and delivery orders, with the checker on every run."""

import json
import multiprocessing
import signal
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from coordinator.desk import Solver
from coordinator.solvers.sca import allocate
from emulation.engines.contract import Progress, no_progress
from emulation.engines.sim import SimEngine
from emulation.radio.medium import Medium
from emulation.results.schema import FORMAT, Outcome, Result
from emulation.runs.schemes import SCHEMES
from emulation.runs.single import run_network
from emulation.scenario.network import Network, build_network
from emulation.scenario.settings import Scenario
from emulation.studies.fuzz_cases import draw_case

#: Far above what a sound seed needs.
MESSAGE_LIMIT, CPU_LIMIT_S = 50_000, 10.0
_MAX_FINDINGS = 10
_ROUNDING = 1e-9
_ANSWER = ("offloads", "roles", "pairing", "swaps", "falsified", "energy_j")


@dataclass(frozen=True)
class Finding:
    seed: int
    problems: list[str]
    command: str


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


def fuzz(seeds: range, jobs: int = 1, progress: Progress = no_progress) -> Search:
    """Try the seeds in turn, and stop early after ten findings. `jobs` changes only the speed."""
    findings: list[Finding] = []
    exercised: Counter[str] = Counter()
    tried = 0
    with _trials(seeds, jobs) as trials:
        for seed, (problems, happened) in zip(seeds, trials, strict=True):
            tried += 1
            progress("seeds", tried, len(seeds))
            exercised.update(happened)
            if problems:
                findings.append(Finding(seed, problems, f"mucc fuzz --seed {seed} --seeds 1"))
            if len(findings) == _MAX_FINDINGS:
                break
    return Search(seeds.start, tried, findings, dict(sorted(exercised.items())))


def try_seed(seed: int) -> tuple[list[str], list[str]]:
    """What went wrong in this seed's case, and what the case exercised."""
    scenario, engine, solver = draw_case(seed), _engine(), cache(allocate)
    network = build_network(scenario)
    try:
        with _cpu_limit():
            result = run_network(scenario, network, SCHEMES[scenario.scheme], engine, solver).result
            problems = result.problems or list(_departures(scenario, network, result, solver))
    except _Hang as hang:
        return [f"hang: {hang}"], []
    except Exception as error:
        return [f"{type(error).__name__}: {error}"], []
    return problems, list(_exercised(scenario, result))


def _departures(
    scenario: Scenario, network: Network, result: Result, solver: Solver
) -> Iterator[str]:
    """Where a run that the checker accepts differs from a fault-free run on what is left."""
    if len(result.crashed) != scenario.crash:
        yield f"{len(result.crashed)} UEs crashed, not {scenario.crash}"
    if len(result.crashed) == result.ues:
        return
    calm = _without_faults(scenario, network, result, solver)
    yield from (f"without faults: {problem}" for problem in calm.problems)
    assert calm.centralized is not None
    floor_j, ceiling_j = result.lower_bound_j, result.local_energy_j * (1 + _ROUNDING)
    for version, outcome in result.outcomes.items():
        for field in _ANSWER:
            if getattr(outcome, field) != getattr(calm.centralized, field):
                yield f"{version}: {field} is not that of the fault-free, centralized run"
        if outcome.energy_j is None or not floor_j <= outcome.energy_j <= ceiling_j:
            yield f"{version}: the energy is not between the lower bound and all-local"
        if calm.distributed and _counts(outcome) != _counts(calm.outcomes[version]):
            yield f"{version}: faults that pass changed the messages"


def _without_faults(scenario: Scenario, network: Network, result: Result, solver: Solver) -> Result:
    """Run a new network of the survivors, whose gains are those measured on the links left."""
    ids, medium = network.ids, Medium(scenario, network)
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
    kept = scenario.model_dump(include={"swap", "cabal_steps", "swap_refusals", "csi_bits"})
    # Not validated, since an error can lift a measured gain above what a user may give.
    calm = Scenario(engine="sim", ues=len(live), **kept).model_copy(update={"gain": tuple(gains)})
    # A restart repeats messages, so after one only the answers can be compared.
    scheme = replace(SCHEMES[scenario.scheme], distributed=not scenario.crash + scenario.cut_links)
    return run_network(calm, left, scheme, _engine(), solver).result


def _counts(outcome: Outcome) -> dict[str, dict[str, int]]:
    return {name: phase.kinds for name, phase in outcome.signaling.phases.items()}


def _exercised(scenario: Scenario, result: Result) -> Iterator[str]:
    outcome = result.distributed
    assert outcome is not None
    swaps, pairing = outcome.swaps, outcome.pairing
    happened = {
        f"scheme: {scenario.scheme}": True,
        f"link: {scenario.link}": True,
        **{f"fault: {name}": count for name, count in outcome.signaling.faults.items()},
        "group: any": outcome.offloads,
        "group: of several demanders": len({o.provider for o in outcome.offloads})
        < len(outcome.offloads),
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


class _Hang(BaseException):
    """No `Exception`, which a port would take for a failure of its node and go on."""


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


@contextmanager
def _trials(seeds: range, jobs: int) -> Iterator[Iterator[tuple[list[str], list[str]]]]:
    if min(jobs, len(seeds)) <= 1:
        yield map(try_seed, seeds)
        return
    # Ctrl-C is left to this process, which ends the workers as it leaves the block.
    deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    with multiprocessing.get_context("spawn").Pool(min(jobs, len(seeds)), deaf) as pool:
        yield pool.imap(try_seed, seeds)
