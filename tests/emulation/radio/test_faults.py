import os
import subprocess
import sys

import pytest

from emulation.radio.faults import Faults
from emulation.radio.frame import Frame
from protocol.node import Phase
from tests.support.runs import Tapped, play, scenario_of, stored, valid

PASSING = {
    "lost": {"loss": 0.3},
    "duplicated": {"duplicate": 0.5},
    "reordered": {"reorder": 0.5},
    "partitioned": {"partition_s": 0.05},
    "slowed": {"slow_ues": 3},
}
EVERYTHING = {name: value for each in PASSING.values() for name, value in each.items()}
EVERYTHING |= {"crash": 2, "cut_links": 2}


@pytest.mark.parametrize("fault", PASSING)
def test_a_passing_fault_changes_the_cost_and_never_the_groups(fault):
    fault_free = valid(stored("cabal", swap="always"))
    for version, outcome in valid(
        stored("cabal", swap="always", **PASSING[fault])
    ).outcomes.items():
        before, after = fault_free.outcomes[version].signaling, outcome.signaling
        assert outcome.offloads == fault_free.outcomes[version].offloads
        assert (after.messages, after.bytes) == (before.messages, before.bytes)
        assert after.radio_latency_s > before.radio_latency_s or fault == "duplicated"
        assert [name for name, count in after.faults.items() if count] == [fault]
        if fault in ("lost", "duplicated"):
            assert after.transmissions == before.transmissions + after.faults[fault]


def test_duplicates_and_holds_come_as_often_as_asked():
    faults = Faults(scenario_of(duplicate=0.2, reorder=0.3, reorder_s=2), 2)
    frames = [Frame(uid, 0, 1, Phase.ROLES, 1, 0.0, 0.0, b"") for uid in range(4000)]
    assert sum(map(faults.copies, frames)) / 4000 == pytest.approx(1.2, abs=0.02)
    reorder_delay_s = [
        hold_s for frame in frames if (hold_s := faults.reorder_delay_s(frame, 1, 0))
    ]
    assert len(reorder_delay_s) / 4000 == pytest.approx(0.3, abs=0.02)
    assert (sum(reorder_delay_s) / len(reorder_delay_s), max(reorder_delay_s)) == pytest.approx(
        (1, 2), abs=0.05
    )


@pytest.mark.parametrize("phase", ["roles", "association", "swap", "allocation"])
@pytest.mark.parametrize("seed", range(3))
def test_a_crash_strikes_in_its_phase_and_both_versions_pay(phase, seed):
    engine = Tapped()
    result = play(stored("cabal", crash=1, crash_phase=phase, seed=seed), engine).result
    assert (result.verdict, len(result.crashed)) == ("valid", 1)
    deaths = [record.died_in for record in engine.traces["distributed"].statuses.values()]
    assert [each.name.lower() for each in deaths if each] == [phase]
    for outcome in result.outcomes.values():
        assert outcome.signaling.kinds["restart"].messages == 1
        assert set(outcome.roles) == set(result.devices) - set(result.crashed)


@pytest.mark.parametrize("scheme", ["paper", "lean"])
@pytest.mark.parametrize("faults", [{}, EVERYTHING, {"crash_bs": True}], ids=["none", "all", "bs"])
def test_replaying_a_sim_run_gives_its_own_times(scheme, faults):
    engine = Tapped()
    play(stored("cabal", scheme=scheme, **faults), engine)
    for version, trace in engine.traces.items():
        assert engine.replayed(version).log.tolist() == trace.log.tolist()


def test_a_run_repeats_byte_for_byte_across_processes_and_hash_seeds(tmp_path):
    script = (
        "import pathlib, sys; from tests.support.runs import *;"
        f"run = play(stored('cabal', swap='always', **{EVERYTHING}));"
        "message_rows(run, pathlib.Path(sys.argv[1]))"
    )
    logs = set()
    for hash_seed in "12":
        environment = os.environ | {
            "PYTHONHASHSEED": hash_seed,
            "PYTHONPATH": os.pathsep.join(sys.path),
        }
        subprocess.run([sys.executable, "-c", script, tmp_path], env=environment, check=True)
        logs.add((tmp_path / "messages.csv").read_bytes())
    (log,) = logs
    assert b"restart" in log


@pytest.mark.parametrize("link", ["nr-mode1", "nr-mode2"])
def test_a_partition_stops_what_was_handed_in_before_it_began(link):
    """Every UE sends 0.1 s late, so into a partition that was not there when it decided to."""
    engine, slow = Tapped(), {"slow_ues": 8, "slow_s": 0.1, "ues": 8, "link": link}
    scenario = scenario_of(scheme="irving", partition_s=1, partition_start_s=0.01, **slow)
    assert play(scenario, engine).result.verdict == "valid"
    for version, trace in engine.traces.items():
        log = trace.log[trace.log["sent_s"] == engine.environments[version].discovery.closed_s]
        held = log["arrived_s"] - log["sent_s"] > 1
        assert held.any() and (held == log["partitioned"]).all()
    assert held.sum() == 4  # the reports of one half


def test_only_a_link_that_was_heard_is_cut():
    done = play(scenario_of(scheme="irving", link="nr-mode2", side_m=2000, cut_links=3))
    ends = [(int(a) - 1, int(b) - 1) for a, b in done.result.lost_links]
    assert ends and all(a in done.heard[b] or b in done.heard[a] for a, b in ends)


def test_failover_changes_nothing_while_the_bs_lives():
    plain, ready = (
        valid(scenario_of(scheme="lean", crash=2, failover=each)) for each in (False, True)
    )
    for version, outcome in plain.outcomes.items():
        assert outcome.signaling == ready.outcomes[version].signaling
