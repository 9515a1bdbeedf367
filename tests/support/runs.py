"""Runs on the sim engine, with what stands behind their results."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random

from coordinator.solvers.sca import allocate
from emulation.engines.contract import no_progress
from emulation.engines.events import DISCOVERY_ID, FailureNotice, event_id
from emulation.engines.node.fault_schedule import FaultSchedule
from emulation.engines.replay import replay
from emulation.engines.sim import SimEngine
from emulation.inputs.scenarios import load_scenario
from emulation.radio.faults import PermanentFault
from emulation.results.folder import write_messages
from emulation.runs.schemes import find_scheme
from emulation.runs.single import run_network
from emulation.scenario.network import build_network
from emulation.scenario.settings import Scenario, UeRow

DATA = Path(__file__).parents[1] / "data"
ENGINE = SimEngine(no_progress, solves=False)
_solve = cache(allocate)


def scenario_of(source=None, **settings):
    return load_scenario(source, {"engine": "sim", **settings}, notify=lambda _: None)


def stored(name, **settings):
    """One of the networks under tests/data/scenarios."""
    folder = DATA / "scenarios"
    return scenario_of(folder / f"{name}.csv", gains=folder / f"{name}-gains.csv", **settings)


def huddle(*tasks_bits, **settings):
    """UEs a, b, c, ... at one spot with no fading, so that every gain is 1 unless given."""
    rows = [
        UeRow(id=chr(ord("a") + ue), x_m=0, y_m=0, task_bits=bits)
        for ue, bits in enumerate(tasks_bits)
    ]
    return Scenario(engine="sim", ue=rows, ues=len(rows), fading=False, **settings)


def play(scenario, engine=ENGINE):
    solver = allocate if engine.actors else _solve
    network, scheme = build_network(scenario), find_scheme(scenario.scheme)
    return run_network(scenario, network, scheme, engine, solver)


def valid(scenario):
    """The result of a run that must be valid, and fit for JSON."""
    result = play(scenario).result
    assert (result.verdict, result.problems) == ("valid", [])
    result.to_json()
    return result


def groups(outcome):
    return {offload.demander: offload.provider for offload in outcome.offloads}


def message_rows(run, folder):
    """The rows of messages.csv, by version."""
    path = folder / "messages.csv"
    write_messages(path, run.logs, list(run.result.devices), run.kinds)
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {version: [row for row in rows if row["version"] == version] for version in run.logs}


class Tapped:
    """The sim engine. It lets a test change the ports first, and keeps each version's trace.

    It also keeps the journals that free-running actors would.
    """

    actors, startup_s = 0, 0.0

    def __init__(self, prepare=lambda runners: None):
        self.traces, self.environments, self.journals, self._prepare = {}, {}, {}, prepare

    def play(self, runners, environment, label):
        self._prepare(runners)
        self.journals[label] = {runner.index: _journal_of(runner) for runner in runners}
        self.traces[label], self.environments[label] = (
            ENGINE.play(runners, environment, label),
            environment,
        )
        return self.traces[label]

    def replayed(self, label="distributed", **changes):
        endings = {address: each.ending for address, each in self.traces[label].statuses.items()}
        return replay(self.journals[label], endings, replace(self.environments[label], **changes))


def crashing(position, phase):
    """For `Tapped`: the node at that position among the runners dies in that phase."""

    def prepare(runners):
        runners[position].fault_schedule = FaultSchedule([PermanentFault(phase)])

    return prepare


def _journal_of(runner):
    journal = []

    def keep(method, id_of):
        def kept(*given):
            handled, outputs = runner.handled, method(*given)
            if outputs or runner.handled > handled:
                journal.append((id_of(*given[:1]), outputs))
            return outputs

        return kept

    runner.start, runner.hear = (
        keep(runner.start, lambda: None),
        keep(runner.hear, lambda _: DISCOVERY_ID),
    )
    runner.receive, runner.fire = keep(runner.receive, event_id), keep(runner.fire, event_id)
    runner.report_loss = keep(runner.report_loss, lambda peer: event_id(FailureNotice(peer)))
    return journal


def line(size, **settings):
    """UEs 10 m apart that hear only their two neighbours, with their addresses in a drawn order."""
    places = Random(0).sample(range(size), size)
    rows = [UeRow(id=f"u{place}", x_m=10 * place, y_m=0) for place in places]
    return Scenario(engine="sim", ue=rows, ues=size, range_m=12, **settings)


def write_trace(folder, stays=None, far=None):
    """UEs in a row, each from one time to another. By default a leaves, and d comes late."""
    stays = stays or {"a": (0, 0.2), "b": (0, 0.6), "c": (0, 0.6), "d": (0.2, 0.6)}
    rows = (
        f"{time_s},{ue},{10 * place + 1e4 * (ue == far)},0\n"
        for place, (ue, times_s) in enumerate(stays.items())
        for time_s in times_s
    )
    (folder / "stays.csv").write_text("time_s,id,x_m,y_m\n" + "".join(rows))
    return folder / "stays.csv"
