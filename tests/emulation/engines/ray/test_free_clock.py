"""Actors on the free clock against `sim`, the expected answers, and real deaths."""

import asyncio
import inspect
import json
import os
import signal
import socket
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
import ray

from emulation import RunError, Scenario, match, run, sweep
from emulation.engines.contract import EngineNeeds, EngineSettings, no_progress
from emulation.engines.ray.engine import open_ray
from emulation.engines.ray.session import ray_session
from emulation.inputs.scenarios import load_scenario
from emulation.runs.schemes import find_scheme
from emulation.runs.single import run_network
from emulation.runs.slots import run_slots
from emulation.scenario.network import build_network
from emulation.scenario.parts import part_of
from emulation.studies.cluster import _work

DATA = Path(__file__).parents[3] / "data"
EXPECTED = json.loads((DATA / "scenarios/expected.json").read_text())
PUBLISHED = Path(__file__).parents[5] / "shared/cases/published"


@pytest.fixture(scope="module", autouse=True)
def local_ray():
    with ray_session(None):
        yield


@pytest.fixture(scope="module")
def twelve(local_ray):
    """Twelve UE actors and the BS, which the tests share as the slots of a run do."""
    settings = part_of(Scenario(clock="free"), EngineSettings)
    with open_ray(settings, EngineNeeds(132), None, no_progress) as engine:
        yield engine


def named(name, **settings):
    gains = DATA / f"scenarios/{name}-gains.csv"
    return load_scenario(DATA / f"scenarios/{name}.csv", {"gains": gains, **settings}, notify=print)


async def on(engine, scenario):
    scheme, scenario = find_scheme(scenario.scheme), scenario.model_copy(update={"clock": "free"})
    done = await asyncio.to_thread(run_network, scenario, build_network(scenario), scheme, engine)
    return done.result


def providers(outcome):
    return {offload.demander: offload.provider for offload in outcome.offloads}


def assert_as_on_sim(result, scenario, counts=True):
    simulated = run(scenario, engine="sim", clock="radio", notify=print)
    assert (result.verdict, result.agree, result.problems) == ("valid", True, [])
    assert result.crashed == simulated.crashed
    for version, outcome in result.outcomes.items():
        twin = simulated.outcomes[version]
        assert (outcome.offloads, outcome.energy_j) == (twin.offloads, twin.energy_j)
        assert outcome.signaling.complete
        assert outcome.signaling.host_ordered
        if counts:
            assert outcome.signaling.kinds == twin.signaling.kinds


async def is_gone(pid):
    for _ in range(200):
        if not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
            return True
        await asyncio.sleep(0.05)
    return False


@pytest.mark.parametrize("name", ["twelve", "batteries"])
async def test_a_network_gives_the_independent_answer(twelve, name):
    result = await on(twelve, named(name))
    assert_as_on_sim(result, named(name))
    assert result.actors == len(set(twelve.fleet.pids.values())) == 13
    for outcome in result.outcomes.values():
        assert providers(outcome) == EXPECTED[name]["provider_after_gale_shapley"]
        assert outcome.energy_j == pytest.approx(EXPECTED[name]["energy_j"]["irving-gs"], rel=1e-4)
    proposals = result.distributed.signaling.phases["association"].kinds["propose"]
    assert proposals == EXPECTED[name]["gale_shapley_proposals"]


async def test_each_swap_rule_on_packed_actors_with_plain_calls():
    packed = named("cabal", ues_per_actor=4, transport="calls", clock="free")
    with open_ray(part_of(packed, EngineSettings), EngineNeeds(90), None, no_progress) as engine:
        for rule, accepted in (("always", 1), ("energy", 0), ("no-provider-worse", 0)):
            scenario = packed.model_copy(update={"swap": rule})
            result = await on(engine, scenario)
            assert_as_on_sim(result, scenario)
            assert result.actors == 4
            assert {os.getpriority(os.PRIO_PROCESS, pid) for pid in engine.fleet.pids.values()} == {
                15
            }
            assert (result.distributed.swaps.found, result.distributed.swaps.accepted) == (
                1,
                accepted,
            )
            assert result.distributed.signaling.phases["swap"].kinds["propose"] > 0
            answer = "provider_after_swap" if accepted else "provider_after_gale_shapley"
            assert providers(result.distributed) == EXPECTED["cabal"][answer]
        faulty = packed.model_copy(update={"crash": 2, "reorder": 0.5, "reorder_s": 0.01})
        assert_as_on_sim(await on(engine, faulty), faulty, counts=False)


@pytest.mark.parametrize(
    "settings",
    [{"scheme": "lean"}, {"scheme": "irving"}, {"csi_error_db": 12, "csi_bits": 8, "seed": 3}],
    ids=str,
)
async def test_other_schemes_and_channel_error(twelve, settings):
    assert_as_on_sim(await on(twelve, Scenario(**settings)), Scenario(**settings))


async def test_passing_faults_change_the_cost_and_not_the_groups(twelve):
    faults = {"loss": 0.3, "duplicate": 0.3, "reorder": 0.5, "slow_ues": 2, "partition_s": 0.2}
    result, fault_free = await on(twelve, Scenario(**faults)), run(engine="sim").distributed
    assert (result.verdict, result.distributed.offloads) == ("valid", fault_free.offloads)
    signaling = result.distributed.signaling
    assert signaling.messages == fault_free.signaling.messages < signaling.transmissions
    for fault in ("lost", "duplicated", "reordered", "partitioned", "slowed"):
        assert signaling.faults[fault] > 0


@pytest.mark.parametrize("phase", ["roles", "association", "swap", "allocation"])
async def test_a_crash_kills_the_actor_and_the_survivors_finish(twelve, phase):
    """The centralized version meets the first three of these in its report phase."""
    scenario = named("twelve", crash=1, crash_phase=phase)
    await asyncio.to_thread(twelve.fleet.fill, True, no_progress)
    before = dict(twelve.fleet.pids)
    traces, play = [], twelve.play
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(twelve, "play", lambda *given: traces.append(play(*given)) or traces[-1])
        result = await on(twelve, scenario)
    assert_as_on_sim(result, scenario, counts=False)
    (victim,) = (int(name.removeprefix("u")) for name in result.crashed)
    died_in = [trace.statuses[victim].died_in.name.lower() for trace in traces]
    assert died_in == [phase, "allocation" if phase == "allocation" else "report"]
    assert await is_gone(before[victim + 1])
    assert len(result.distributed.roles) == 11


async def test_a_link_that_fails_for_good(twelve):
    result = await on(twelve, Scenario(cut_links=20))
    assert len(result.lost_links) == 20
    assert_as_on_sim(result, Scenario(cut_links=20), counts=False)


async def test_an_actor_killed_from_outside_marks_the_counts_incomplete(twelve, monkeypatch):
    await asyncio.to_thread(twelve.fleet.fill, True, no_progress)
    send, victim = twelve.fleet.send, [twelve.fleet.pids[5]]

    def kill_before_its_window(actor, name, *arguments):
        if (actor, name) == (5, "hear") and victim:
            os.kill(victim.pop(), signal.SIGKILL)
        send(actor, name, *arguments)

    monkeypatch.setattr(twelve.fleet, "send", kill_before_its_window)
    result = await on(twelve, Scenario())
    assert (result.verdict, result.agree, result.crashed) == ("valid", True, ["5"])
    assert not result.distributed.signaling.complete
    assert result.centralized.signaling.complete
    assert "the log of UE 5 was lost" in result.warnings[0]
    assert result.warnings[1].startswith("distributed: an actor died: its worker process has died")


async def test_a_dead_bs_ends_the_run_and_says_who_waited(twelve):
    result = await on(twelve, Scenario(crash_bs=True, crash_phase="roles"))
    assert result.verdict == "incomplete"
    assert result.problems[0] == "distributed: the BS died"
    assert "waited for the proposals for roles to end" in result.problems[1]
    assert result.distributed.signaling.messages > 12


async def test_an_actor_that_its_peers_cannot_reach_is_named(twelve):
    """Each peer is told a port where nothing listens, while the driver keeps the true one."""
    await asyncio.to_thread(twelve.fleet.fill, True, no_progress)
    fleet = twelve.fleet
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        fleet._peers[2] = "127.0.0.1", closed.getsockname()[1], b""
        for actor in fleet.pids:
            fleet.send(actor, "meet", fleet._peers, False)
        result = await on(twelve, Scenario(scheme="irving"))
    assert result.verdict == "incomplete"
    assert "cannot reach port" in result.problems[0]


def test_no_call_starts_a_ray_with_its_defaults(monkeypatch):
    monkeypatch.setattr(ray, "is_initialized", lambda: False)
    monkeypatch.setattr(ray, "init", pytest.fail)
    assert ray.get(ray.put(1)) == 1


def test_a_study_gives_up_a_cluster_with_no_cpu(monkeypatch):
    monkeypatch.setattr(ray, "nodes", list)
    monkeypatch.setattr("emulation.studies.cluster.PATIENCE_S", -1)
    with pytest.raises(RunError, match="no node with a CPU"):
        sweep(ues=2, address="auto")


def test_a_node_with_another_mucc_refuses_a_studys_job():
    assert "127.0.0.1 has another mucc" in str(_work(b"not to be read", b"another digest"))


async def test_a_frozen_actor_ends_the_run(twelve, monkeypatch):
    await asyncio.to_thread(twelve.fleet.fill, True, no_progress)
    pid = twelve.fleet.pids[3]
    monkeypatch.setattr(twelve.fleet, "stall_s", 2)
    os.kill(pid, signal.SIGSTOP)
    try:
        result = await on(twelve, Scenario())
    finally:
        if psutil.pid_exists(pid):
            os.kill(pid, signal.SIGKILL)
    assert result.verdict == "incomplete"
    assert f"process id {pid} did not answer" in result.problems[0]


async def test_an_exception_in_an_actor_ends_the_run(twelve, tmp_path):
    scheme = tmp_path / "broken.py"
    scheme.write_text("def shortlist(view, attempt):\n    return 1 / 0\n")
    result = await on(twelve, Scenario(scheme=str(scheme)))
    assert result.verdict == "incomplete"
    assert "ZeroDivisionError" in result.problems[0]
    assert "broken.py:2" in result.problems[0]


async def test_a_ue_imports_no_solver_and_no_plotting(twelve, tmp_path):
    scheme = tmp_path / "own.py"
    scheme.write_text(
        "import sys\n"
        "from emulation import Shortlist\n"
        "def shortlist(view, attempt):\n"
        "    assert not {'cvxpy', 'scipy', 'matplotlib'} & set(sys.modules)\n"
        "    if view.me == 0:  # what was kept from Ray is there for a scheme\n"
        "        import pydantic, requests, yaml\n"
        "        assert pydantic.BaseModel and requests.codes.ok == 200\n"
        "        assert yaml.safe_load('a: 1') == {'a': 1}\n"
        "    else:\n"
        "        assert not {'pydantic', 'urllib3'} & set(sys.modules)\n"
        "    return Shortlist('demander' if view.me % 2 else 'provider', view.ids)\n"
    )
    result = await on(twelve, Scenario(scheme=str(scheme)))
    assert (result.problems, len(result.distributed.offloads)) == ([], 6)


async def test_actors_live_across_slots(twelve):
    await asyncio.to_thread(twelve.fleet.fill, True, no_progress)
    scenario, before = Scenario(slots=3), dict(twelve.fleet.pids)
    done = await asyncio.to_thread(
        run_slots, scenario, build_network(scenario), find_scheme("paper"), twelve, no_progress
    )
    slots = done.result.slots, run(scenario, engine="sim").slots
    # The time spent listening follows the host's order, and so does the energy of signaling.
    on_ray, on_sim = (
        replace(
            each,
            signaling_j={},
            history=[
                replace(slot, net_energy_j=None, carried_out_net_energy_j=None, versions={})
                for slot in each.history
            ],
        )
        for each in slots
    )
    assert on_ray == on_sim
    assert twelve.fleet.pids == before


def test_a_message_from_ray_leaves_print_alone(twelve):
    ray._private.worker.print_worker_logs({"lines": ["hello"], "pid": "raylet"}, sys.stderr)
    assert inspect.isbuiltin(print)


ABSENT = pytest.mark.skip(reason=f"the published cases are read in place, from {PUBLISHED}")
CASES = [
    *(case for case in sorted((DATA / "regressions").glob("*.json")) if "long" not in case.name),
    *(sorted(PUBLISHED.glob("*.json")) or [pytest.param(PUBLISHED, marks=ABSENT)]),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
async def test_lists_match_as_on_sim(case):
    on_ray = await asyncio.to_thread(match, case, engine="ray", clock="free", ues_per_actor=9)
    assert (on_ray.verdict, on_ray.agree) == ("valid", True)
    assert on_ray.signaling.kinds == match(case).signaling.kinds
    for field, value in json.loads(case.read_text())["expected"].items():
        assert field == "cabals" or getattr(on_ray, field) == value
