"""A user's programs on the free clock: timers, lost peers, and files that no two UEs share."""

import pytest

from emulation import Scenario, run
from emulation.engines.contract import EngineNeeds, EngineSettings, no_progress
from emulation.engines.ray.engine import open_ray
from emulation.engines.ray.session import ray_session
from emulation.runs.schemes import find_scheme
from emulation.runs.single import run_network
from emulation.runs.slots import run_slots
from emulation.scenario.network import build_network
from emulation.scenario.parts import part_of
from tests.support import schemes
from tests.support.runs import DATA, ENGINE, scenario_of, write_trace


@pytest.fixture(scope="module")
def engine():
    """Ten UEs on five actors, and a BS."""
    settings = part_of(Scenario(ues=10, ues_per_actor=2, clock="free"), EngineSettings)
    with (
        ray_session(None),
        open_ray(settings, EngineNeeds(90, solves=False), None, no_progress) as it,
    ):
        yield it


def on(engine, scheme, **settings):
    scenario = scenario_of(ues=10, engine="ray", clock="free", scheme=str(scheme), **settings)
    return run_network(scenario, build_network(scenario), find_scheme(str(scheme)), engine).result


def test_module_state_is_not_shared_between_packed_ues(engine):
    result = on(engine, DATA / "schemes/shared_state.py", seed=2)
    assert result.distributed.energy_j == pytest.approx(0.645164, rel=1e-6)


def test_imports_caches_and_relative_paths_work_as_on_sim(engine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = schemes.with_companions(tmp_path)
    on_sim = run(ues=10, engine="sim", scheme=path).distributed
    assert on(engine, path).distributed.offloads == on_sim.offloads != []


def test_a_slow_host_makes_no_timer_fire_early(engine, tmp_path):
    slow = schemes.SLOW_ANSWER.replace("send(1,", "send(9,").replace("me == 1", "me == 9")
    assert on(engine, schemes.written(tmp_path, slow)).problems == []


def test_a_timer_fires_though_others_never_stop_talking(engine, tmp_path):
    result = on(engine, schemes.written(tmp_path, schemes.CHATTER))
    assert result.problems == []
    assert result.distributed.signaling.kinds["ping"].messages > 20


@pytest.mark.parametrize(("wait_s", "void"), [(0, 0), (0.0999, 1)])
def test_a_late_grant_is_void(engine, tmp_path, wait_s, void):
    result = on(engine, schemes.written(tmp_path, schemes.DEADLINE), param={"wait_s": wait_s})
    assert (result.verdict, result.distributed.void_grants) == ("valid", void)


def test_a_program_that_never_ends_or_exits_is_stopped(engine, tmp_path):
    endless = schemes.CHATTER.replace("self.me == 2", "self.me == 20")
    result = on(engine, schemes.written(tmp_path, endless))
    assert "still going" in result.problems[0]
    exits = "import sys\nclass Ue(Agent):\n    def on_start(self): sys.exit(0)"
    assert "SystemExit" in on(engine, schemes.written(tmp_path, exits)).problems[0]


def test_the_auction_needs_no_bs_actor_and_survives_faults(engine, tmp_path):
    faults = {"loss": 0.2, "crash": 1, "cut_links": 5}
    result = run(ues=8, ues_per_actor=4, scheme=schemes.auction(tmp_path), **faults)
    assert (result.verdict, result.actors, len(result.crashed)) == ("valid", 2, 1)
    assert result.distributed.offloads


@pytest.mark.parametrize("link", ["nr-mode2", "wifi"])
def test_the_same_beacons_are_missed_as_on_sim(engine, link):
    settings = {"link": link, "discovery_s": 0.002, "beacon_repeats": 1, "loss": 0.2}
    result, twin = on(engine, "paper", **settings), run(ues=10, engine="sim", **settings)
    assert (result.verdict, result.heard_share) == ("valid", twin.heard_share)
    assert twin.heard_share < 1 and result.distributed.signaling.collisions
    assert result.distributed.offloads == twin.distributed.offloads != []


def test_a_broadcast_is_missed_as_often_as_a_beacon(engine, tmp_path):
    path = schemes.written(tmp_path, schemes.GREETING)
    result = on(engine, path, link="nr-mode2", loss=0.5, discovery_s=1, beacon_repeats=4)
    assert result.verdict == "valid"
    assert result.distributed.signaling.kinds["ping"].messages - 10 == pytest.approx(45, abs=15)


@pytest.mark.parametrize(
    "settings",
    [
        {"coordinator": "ue", "range_m": 45, "crash": 1, "cut_links": 2},
        {"failover": True, "crash_bs": True, "reorder": 0.3, "reorder_s": 0.01},
    ],
    ids=["elected", "failover"],
)
def test_elected_ues_reach_the_groups_of_sim(engine, settings):
    result = on(engine, "paper", quota=1, **settings)  # so that no new actor imports cvxpy
    on_sim = run(ues=10, engine="sim", quota=1, notify=print, **settings).distributed
    assert (result.verdict, result.distributed.offloads) == ("valid", on_sim.offloads)
    assert result.distributed.coordinators


def test_mesh_keeps_to_its_turns(engine):
    result = on(engine, "mesh", link="nr-mode2")
    assert (result.verdict, len(result.distributed.offloads) > 3) == ("valid", True)


@pytest.mark.parametrize("coordinator", ["bs", "ue"])
def test_ues_come_and_go_and_remember(engine, tmp_path, coordinator):
    (tmp_path / "diary.py").write_text(schemes.DIARY)
    for scheme in (str(tmp_path / "diary.py"), "irving"):
        scenario = scenario_of(trace=write_trace(tmp_path), scheme=scheme, coordinator=coordinator)
        on_ray, on_sim = (
            run_slots(scenario, build_network(scenario), find_scheme(scheme), each, no_progress)
            for each in (engine, ENGINE)
        )
        assert (on_ray.result.problems, len(on_ray.snapshots)) == ([], 4)
        assert on_ray.snapshots == on_sim.snapshots


def test_a_host_that_has_run_ahead_calls_the_driver(engine, tmp_path, monkeypatch):
    """The driver's pauses never end here, unless a host cuts them short."""
    monkeypatch.setattr("emulation.engines.ray.free_driver._QUICK_PROBE_S", 1e9)
    body = """
    class Ue(Agent):
        def on_start(self):
            self.finish()
            if self.me == 0:
                self.send(9, Ping(600))
        def on_message(self, sender, ping):
            assert ping.count, "all 600 hops were made"
            self.send(sender, Ping(ping.count - 1))
    """
    assert "all 600 hops" in on(engine, schemes.written(tmp_path, body)).problems[0]
