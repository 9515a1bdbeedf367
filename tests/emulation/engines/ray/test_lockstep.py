"""Actors in radio time give what `sim` gives, byte for byte.

Set MUCC_TWINS to try more seeds on each layout, as in MUCC_TWINS=70.
"""

import os
import signal

import numpy as np
import psutil
import pytest

from emulation import Scenario, match
from emulation.engines.contract import EngineNeeds, EngineSettings, no_progress
from emulation.engines.lookahead import Lookahead
from emulation.engines.ray.engine import open_ray
from emulation.engines.ray.lockstep_driver import LookaheadError
from emulation.engines.ray.session import ray_session
from emulation.examples import learned
from emulation.runs.single import run_network
from emulation.scenario.network import build_network
from emulation.scenario.parts import part_of
from tests.emulation.runs.test_liars import with_liars
from tests.support import schemes
from tests.support.runs import DATA, ENGINE, play, scenario_of, write_trace
from tests.support.twins import MOST_UES, assert_as_on_sim, draw_twin

SEEDS = int(os.environ.get("MUCC_TWINS", "6"))
LAYOUTS = [(1, "tcp"), (3, "tcp"), (7, "calls")]


@pytest.fixture(scope="module", autouse=True)
def local_ray():
    with ray_session(None):
        yield


def opened(ues, **settings):
    settings = part_of(Scenario(ues=ues, **settings), EngineSettings)
    return open_ray(settings, EngineNeeds(ues * ues, solves=False), None, no_progress)


@pytest.fixture(scope="module")
def engine(local_ray):
    with opened(8, ues_per_actor=2) as engine:
        yield engine


def pairs(**settings):
    """No group of three, so that no new actor has to import cvxpy."""
    return scenario_of(**{"ues": 8, "quota": 1, **settings})


@pytest.mark.parametrize(("ues_per_actor", "transport"), LAYOUTS)
def test_random_cases(ues_per_actor, transport, tmp_path):
    first = 1000 * ues_per_actor
    with opened(MOST_UES, ues_per_actor=ues_per_actor, transport=transport) as engine:
        for seed in range(first, first + SEEDS):
            result = assert_as_on_sim(draw_twin(seed), engine, tmp_path / str(seed))
            print(seed, result["verdict"], *result["problems"][:1])


@pytest.mark.parametrize("link", ["nr-mode1", "nr-mode2", "wifi", "ideal"])
def test_a_program_that_raises_while_others_have_run_ahead(engine, tmp_path, link):
    scenario = pairs(scheme=str(DATA / "schemes/erratic.py"), param={"raises": 0.05}, link=link)
    assert "ArithmeticError" in assert_as_on_sim(scenario, engine, tmp_path)["problems"][0]


@pytest.mark.parametrize("scheme", ["pick_stdlib.py", "pick_numpy.py"])
def test_a_program_that_draws_from_a_global_generator(engine, tmp_path, scheme):
    result = assert_as_on_sim(pairs(scheme=str(DATA / "schemes" / scheme)), engine, tmp_path)
    assert result["distributed"]["offloads"]


def test_ues_that_come_and_go_and_remember(engine, tmp_path):
    (tmp_path / "diary.py").write_text(schemes.DIARY)
    scenario = scenario_of(trace=write_trace(tmp_path), scheme=str(tmp_path / "diary.py"))
    assert assert_as_on_sim(scenario, engine, tmp_path)["verdict"] == "valid"


def test_liars_in_a_scheme_object(engine):
    scenario, scheme = pairs(), with_liars("mirror", 0.5, task_bits=999_999.5)
    on_ray, on_sim = (
        run_network(scenario, build_network(scenario), scheme, each).result
        for each in (engine, ENGINE)
    )
    assert (on_ray.verdict, len(on_ray.liars)) == ("valid", 4)
    assert on_ray.devices == on_sim.devices
    assert on_ray.distributed.signaling == on_sim.distributed.signaling


def test_a_learned_policy(engine, tmp_path):
    path = tmp_path / "mine.py"
    learned.save(np.array(learned.WEIGHTS), path)
    result = assert_as_on_sim(pairs(scheme=str(path)), engine, tmp_path)
    assert result["verdict"] == "valid"
    assert result["distributed"]["offloads"]


def test_given_lists():
    case = DATA / "regressions/admissions_long_eviction_chain.json"
    on_ray = match(case, engine="ray", ues_per_actor=1000, loss=0.2)
    on_sim = match(case, loss=0.2)
    assert (on_ray.matching, on_ray.signaling) == (on_sim.matching, on_sim.signaling)


@pytest.mark.parametrize("link", ["nr-mode1", "wifi"])
def test_a_lookahead_that_is_too_long_is_caught(monkeypatch, link):
    true_s = Lookahead.first_effect_s
    monkeypatch.setattr(Lookahead, "first_effect_s", lambda *given: true_s(*given) + 0.005)
    with opened(8, ues_per_actor=8) as engine, pytest.raises(LookaheadError):
        play(pairs(link=link, loss=0.3), engine)


def test_a_planned_crash_ends_its_actor(tmp_path):
    with opened(3) as engine:
        before = [psutil.Process(pid) for pid in engine.fleet.pids.values()]
        result = assert_as_on_sim(pairs(ues=3, crash=1), engine, tmp_path)
        gone, _ = psutil.wait_procs(before, timeout=1)
    assert len(gone) == len(result["crashed"]) == 1


@pytest.mark.parametrize("packet", ["load", "start", "hear", "step", "end"])
def test_an_actor_that_is_killed_is_a_crash_and_no_log_is_lost(engine, monkeypatch, packet):
    engine.fleet.fill(False, no_progress)
    send, victim = engine.fleet.send, [engine.fleet.pids[2]]

    def kill_first(actor, name, *arguments):
        if (actor, name) == (2, packet) and victim:
            os.kill(victim.pop(), signal.SIGKILL)
        send(actor, name, *arguments)

    monkeypatch.setattr(engine.fleet, "send", kill_first)
    result = play(pairs(), engine).result
    assert (result.verdict, result.agree, result.crashed) == ("valid", True, ["3", "4"])
    assert result.distributed.signaling.complete
    assert result.warnings[0].startswith("distributed: an actor died: its worker process has died")


def test_a_frozen_actor_ends_the_run(engine, monkeypatch):
    engine.fleet.fill(False, no_progress)
    send, pid = engine.fleet.send, engine.fleet.pids[1]

    def freeze_first(actor, name, *arguments):
        if (actor, name) == (1, "step"):
            os.kill(pid, signal.SIGSTOP)
        send(actor, name, *arguments)

    monkeypatch.setattr(engine.fleet, "send", freeze_first)
    monkeypatch.setattr(engine.fleet, "stall_s", 2)
    try:
        result = play(pairs(), engine).result
    finally:
        if psutil.pid_exists(pid):
            os.kill(pid, signal.SIGKILL)
    assert result.verdict == "incomplete"
    assert f"process id {pid} did not answer" in result.problems[0]


RECORDING = """
from emulation import Agent, Scheme

class Napper(Agent):
    def on_start(self):
        self.set_timer("nap", 0.01 * (self.me + 1))

    def on_timer(self, name):
        self.record("address", self.me)
        self.finish()

SCHEME = Scheme(Napper)
"""


def test_records_come_back_from_actors(engine, tmp_path):
    (tmp_path / "napper.py").write_text(RECORDING)
    scenario = scenario_of(ues=8, scheme=tmp_path / "napper.py", link="ideal")
    assert_as_on_sim(scenario, engine, tmp_path)
    rows = (tmp_path / "ray/records.csv").read_text().splitlines()
    assert rows[1:3] == ["distributed,0.01,1,address,0.0", "distributed,0.02,2,address,1.0"]
