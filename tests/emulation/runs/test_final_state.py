from dataclasses import replace

import pytest

from agents.follower import Follower
from emulation.engines.events import Crashed
from protocol import messages as m
from protocol.node import BS, Node, Phase
from tests.support.runs import Tapped, groups, huddle, play, scenario_of

THREE = huddle(9e5, 1e5, 5e5)


def rewrite(monkeypatch, kind, change):
    """From now on a UE takes `change(message)` for each message of this kind, or None for none."""
    receive = Node.receive

    def changed(ue, sender, epoch, message, now_s):
        if isinstance(message, kind):
            message = change(message)
        return [] if message is None else receive(ue, sender, epoch, message, now_s)

    monkeypatch.setattr(Node, "receive", changed)


@pytest.mark.parametrize("phase", ["roles", "association", "swap", "allocation"])
def test_a_dead_bs_leaves_the_run_incomplete_with_its_log(phase):
    run = play(scenario_of(THREE, crash_bs=True, crash_phase=phase))
    result = run.result
    assert (result.verdict, result.agree, result.centralized) == ("incomplete", None, None)
    assert result.problems[0] == "distributed: the BS died"
    assert result.problems[1].startswith("distributed: UE a, UE b, UE c waited for the ")
    assert result.distributed.energy_j is None
    assert result.distributed.signaling.messages == len(run.logs["distributed"]) > 3
    result.to_json()


def test_a_stall_says_who_waited_for_what(monkeypatch):
    monkeypatch.setattr(Follower, "settle", lambda *_: None)
    result = play(THREE).result
    assert result.verdict == "incomplete"
    assert result.problems == [
        "distributed: the BS waited for a members message from UE b",
        "distributed: UE a, UE b, UE c waited for the proposals for groups to end",
    ]


def test_a_message_that_its_state_does_not_allow_names_both(monkeypatch):
    rewrite(monkeypatch, m.Reject, lambda _: m.Turn())
    result = play(THREE).result
    assert result.verdict == "incomplete"
    assert result.problems[0].startswith(
        "distributed: UE c failed: ProtocolError: unexpected turn from UE a (address 0) while "
        "waiting for the proposals for roles to end"
    )


def test_a_ue_that_misreads_its_share_makes_the_run_invalid(monkeypatch):
    rewrite(monkeypatch, m.Grant, lambda grant: replace(grant, bits=1.0))
    result = play(THREE).result
    assert result.verdict == "invalid"
    assert result.problems[0] == (
        "distributed: UE a and UE b disagree on their group: UE a sends 1 bits to UE b and "
        "UE b computes 400000 bits for UE a"
    )


def test_a_death_before_discovery_closes_is_survived():
    def kill_a_after_its_beacon(runners):
        station, victim = runners[:2]
        assert station.index == BS
        hear = station.hear
        station.hear = lambda *given: station.report_loss(victim.index, 0.0) + hear(*given)
        victim.hear = lambda *_: [Crashed(Phase.REPORT)]
        victim.halted = True

    result = play(THREE, Tapped(kill_a_after_its_beacon)).result
    assert (result.verdict, result.crashed) == ("valid", ["a"])
    assert groups(result.distributed) == {"c": "b"}
