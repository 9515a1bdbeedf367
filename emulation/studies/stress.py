"""Growing numbers of actors: start-up, throughput, latency and memory on this host."""

import json
import resource
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from emulation import version
from emulation.engines.choice import notices_of_address
from emulation.engines.contract import Progress
from emulation.engines.ray.layout import Layout
from emulation.engines.ray.memory import check_fit, forks_actors, free_bytes
from emulation.errors import InputError
from emulation.results.schema import FORMAT, Verdict, first_outcome, worst
from emulation.runs.launch import engine_for
from emulation.runs.notices import notices_of
from emulation.runs.parameters import check_parameters
from emulation.runs.single import count_links, run_network
from emulation.scenario.network import build_network
from emulation.scenario.settings import Scenario
from protocol.scheme import Scheme

STRESS = "stress.json"
_PEAK_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Step:
    """One size. Throughput and latency are those of the distributed version, if there is one."""

    ues: int
    actors: int
    startup_s: float
    messages: int
    messages_per_s: float
    #: Quantiles of the time from a send to its handling.
    message_s: dict[str, float]
    #: The driver's peak, and what a local Ray's processes hold at the end.
    memory_bytes: int
    verdict: Verdict
    problems: list[str]


@dataclass(frozen=True)
class Stress:
    """`stress.json`."""

    scheme: str
    engine: str
    #: The sizes that were asked for. `steps` is shorter if the test was stopped.
    sizes: list[int]
    steps: list[Step]
    format: int = FORMAT
    #: None in a folder from before mucc 0.4.
    mucc_version: str | None = field(default_factory=version.mucc_version)

    @property
    def verdict(self) -> Verdict:
        missing = len(self.sizes) - len(self.steps)
        return worst([step.verdict for step in self.steps] + ["incomplete"] * missing)

    def to_json(self) -> str:
        return json.dumps(vars(self) | {"verdict": self.verdict}, default=vars, indent=1)


def check_sizes(scenarios: Sequence[Scenario], scheme: Scheme, address: str | None) -> list[str]:
    """Refuse a size that cannot run now, and not after the smaller ones. Returns the notices."""
    for scenario in scenarios:
        check_parameters([scheme], scenario)
        if scenario.slots > 1 or scenario.trace:
            raise InputError("a stress test runs one slot; leave slots at 1, and give no trace")
        links = count_links(scenario, build_network(scenario), scheme)
        if scenario.engine == "ray" and address is None:
            layout = Layout(scenario.size, scenario.ues_per_actor)
            check_fit(layout, links, free_bytes(), scenario.transport, forks_actors())
    notices = notices_of((scenario, scheme) for scenario in scenarios)
    return notices + ([*notices_of_address(address)] if scenarios[0].engine == "ray" else [])


def measure(scenario: Scenario, scheme: Scheme, address: str | None, progress: Progress) -> Step:
    """Each size gets an engine of its own, so that start-up is paid in full."""

    def labelled(task: str, done: int, total: int | None) -> None:
        progress(f"{scenario.size:,} UEs: {task}", done, total)

    network = build_network(scenario)
    with engine_for(scenario, network, scheme, address, labelled) as engine:
        result = run_network(scenario, network, scheme, engine).result
        memory_bytes = _held_bytes()
    outcome = first_outcome(result)
    messages, wall = outcome.signaling.messages, outcome.wall
    # An actor that runs out of memory takes its log with it, and every figure would be too low.
    counted = len(result.crashed) <= scenario.crash
    return Step(
        ues=result.ues,
        actors=result.actors,
        startup_s=wall.startup_s,
        messages=messages,
        messages_per_s=messages / wall.negotiation_s if wall.negotiation_s else 0.0,
        message_s=wall.message_s,
        memory_bytes=memory_bytes,
        verdict=worst([result.verdict, "valid" if counted else "incomplete"]),
        problems=result.problems + ([] if counted else result.warnings),
    )


def _held_bytes() -> int:
    """Proportional set sizes, which count a page that actors share once. Only Linux has them."""
    driver = psutil.Process()
    total = max(_peak_bytes() - driver.memory_info().rss, 0)  # what the driver has freed since
    for process in (driver, *driver.children(recursive=True)):
        with suppress(psutil.Error):
            memory = process.memory_full_info()
            total += getattr(memory, "pss", memory.uss)
    return total


def _peak_bytes() -> int:
    """On Linux, `getrusage` would count the peak of the program that started this one."""
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _PEAK_UNIT_BYTES
