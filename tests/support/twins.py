"""Random cases, and all that a run stores, by which the two engines are held against each other."""

import json
from random import Random

from emulation.engines.contract import no_progress
from emulation.results.folder import write_messages
from emulation.results.tables import write_tables
from emulation.runs.critical_path import write_steps
from emulation.runs.schemes import find_scheme
from emulation.runs.single import run_network
from emulation.runs.slots import run_slots
from emulation.scenario.network import build_network
from emulation.studies.fuzz_cases import draw_case
from tests.support.runs import DATA, ENGINE

#: No case has more UEs.
MOST_UES = 20
_OF_THE_HOST = {"wall", "engine", "actors"}


def draw_twin(seed):
    """A case of the fault search. Half of them run an erratic program, and some several slots."""
    draw, changes = Random(seed), {}
    if seed % 2:
        changes["scheme"] = str(DATA / "schemes/erratic.py")
        changes["param"] = {"raises": draw.choice([0.0, 0.0, 0.02])}
    if draw.random() < 0.15:
        changes["slots"] = 3
    return draw_case(seed).model_copy(update=changes)


def stored_files(scenario, engine, folder):
    network, scheme = build_network(scenario), find_scheme(scenario.scheme)
    if scenario.planned_slots > 1:
        run = run_slots(scenario, network, scheme, engine, no_progress)
    else:
        run = run_network(scenario, network, scheme, engine)
    folder.mkdir(parents=True)
    write_steps(folder, run.metered, list(run.result.devices))
    write_messages(folder / "messages.csv", run.logs, list(run.result.devices), run.kinds)
    write_tables(folder, run.result, scenario.slot_s)
    (folder / "result.json").write_text(run.result.to_json())
    return files_in(folder)


def files_in(folder):
    """The tables and the result, less host times and the engine's name and actors."""
    files = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
    result = json.loads((folder / "result.json").read_text(), object_hook=_without_host)
    return files | {"result.json": json.dumps(result, indent=1)}


def assert_as_on_sim(scenario, engine, folder):
    on_ray = stored_files(scenario.model_copy(update={"engine": "ray"}), engine, folder / "ray")
    on_sim = stored_files(scenario.model_copy(update={"engine": "sim"}), ENGINE, folder / "sim")
    assert on_ray.keys() == on_sim.keys() >= {"messages.csv", "ues.csv", "offloads.csv"}
    for name in on_sim:
        assert on_ray[name] == on_sim[name], name
    return json.loads(on_sim["result.json"])


def _without_host(fields):
    return {name: value for name, value in fields.items() if name not in _OF_THE_HOST}
