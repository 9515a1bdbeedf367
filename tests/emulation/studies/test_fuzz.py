import json

import pytest
from typer.testing import CliRunner

from agents import follower
from agents.election import Election
from agents.paper import PaperUe
from agents.passes import PassesUe
from coordinator import centralized
from coordinator.paper import IrvingBs
from emulation.cli import app
from emulation.engines.node.runner import NodeRunner
from emulation.studies import fuzz
from emulation.studies.fuzz_cases import draw_case
from protocol import messages as m
from protocol.costs.real_cpu import RealCpu
from protocol.node import Node
from protocol.proposals import Proposals
from protocol.view import what_is_left

SLICE = range(30)


def trials(wanted):
    """The first seeds whose case is of the wanted kind, for what is too rare for the slice."""
    return (fuzz.Trial(seed).run() for seed in range(5000) if wanted(draw_case(seed)))


def test_a_slice_finds_nothing_and_exercises_everything():
    search = fuzz.fuzz(SLICE)
    assert (search.seeds, search.findings) == (len(SLICE), [])
    faults = "lost harq_failures duplicated reordered partitioned slowed crashes cut_links"
    assert set(search.exercised) >= {
        *(f"fault: {name}" for name in faults.split()),
        *(f"scheme: {name}" for name in ("paper", "irving", "irving-gs", "lean")),
        *("irving: rotation", "swap: several in turn", "scheme: mesh", "election: with relays"),
        *("swap: accepted by always", "swap: refused by energy"),
        "swap: refused by no-provider-worse",
    }


def test_some_tangle_has_an_odd_ring():
    tangles = trials(lambda c: c.scheme == "irving" and c.ue and c.ue[0].capacitance)
    assert next(found for found, did in tangles if "irving: odd ring" in did) == []


def test_some_swap_lowers_the_energy():
    markets = trials(lambda c: c.swap == "energy" and {row.quota for row in c.ue} == {None, 2})
    assert next(found for found, did in markets if "swap: accepted by energy" in did) == []


def test_a_measured_gain_above_the_bound_on_inputs_is_no_finding():
    assert fuzz.Trial(2728).run()[0] == []


def test_a_second_election_for_a_late_neighbour_is_no_finding():
    problems, happened = fuzz.Trial(641).run()
    assert problems == []
    assert {"election: any", "radio: missed beacon"} <= set(happened)


def ignore_the_epoch(patch):
    patch.setattr(
        Node, "_dispatch", lambda node, sender, _, said: node.program.on_message(sender, said)
    )


def keep_stale_messages_at_the_bs(patch):
    patch.setattr(m.Rest, "EPOCH", "any", raising=False)


def take_duplicates(patch):
    receive = NodeRunner.receive

    def forgetful(runner, frame, clock_s):
        runner.inbox.uids.pop(frame.uid, None)
        return receive(runner, frame, clock_s)

    patch.setattr(NodeRunner, "receive", forgetful)


def end_a_token_early(patch):
    tokens = IrvingBs.tokens
    patch.setattr(IrvingBs, "tokens", lambda bs, count: tokens(bs, count - 1))


def keep_a_refused_swap(patch):
    patch.setattr(PaperUe, "_on_verdict", lambda *_: None)


def forget_cut_links(patch):
    for module in (follower, centralized):
        patch.setattr(module, "what_is_left", lambda view, dead, _: what_is_left(view, dead, ()))


def ignore_a_loss_after_the_election(patch):
    forget = Election.forget
    patch.setattr(Election, "forget", lambda it, peer: forget(it, peer) and not it.started)


def start_before_the_last_has_joined(patch):
    explore = Election._explore

    def hasty(election, via, neighbours):
        yield from explore(election, via, neighbours if via == election.root else ())

    patch.setattr(Election, "_explore", hasty)


def overload_a_provider(patch):
    patch.setattr(RealCpu, "room_cycles", lambda *_: 1e12)


def propose_for_ever(patch):
    patch.setattr(fuzz, "MESSAGE_LIMIT", 2000)
    patch.setattr("emulation.engines.timeline._MESSAGES_PER_REPORT", 100)
    patch.setattr(Proposals, "choice", property(lambda self: next(iter(self.wanted), None)))


def compute_for_ever(patch):
    patch.setattr(fuzz, "CPU_LIMIT_S", 0.05)
    patch.setattr(follower.Follower, "on_start", lambda _: any(False for _ in iter(int, 1)))


@pytest.mark.parametrize(
    ("sabotage", "symptom"),
    [
        (ignore_the_epoch, ""),
        (keep_stale_messages_at_the_bs, ""),
        (take_duplicates, ""),
        (end_a_token_early, ""),
        (keep_a_refused_swap, ""),
        (forget_cut_links, ""),
        (ignore_a_loss_after_the_election, ""),
        (start_before_the_last_has_joined, ""),
        (overload_a_provider, "has more work than it can do in time"),
        (propose_for_ever, "hang: passed 2,000 messages while running the distributed version"),
        (compute_for_ever, "hang: still computing"),
    ],
)
def test_the_search_catches_a_protocol_broken_on_purpose(sabotage, symptom, monkeypatch):
    sabotage(monkeypatch)
    monkeypatch.setattr(fuzz, "_MAX_FINDINGS", 1)
    (finding,) = fuzz.fuzz(SLICE).findings
    assert symptom in finding.problems[0]


def test_the_fault_free_run_catches_what_both_versions_and_the_checker_miss(monkeypatch):
    def keep_counting_passes(ue):
        ue._attempt = getattr(ue, "_attempt", 0)
        ue.play(ue.rule.apply(ue.live_view, ue._attempt))

    monkeypatch.setattr(PassesUe, "begin", keep_counting_passes)
    late = trials(
        lambda c: (
            c.scheme == "lean"
            and c.crash
            and c.crash_phase in ("swap", "allocation")
            and c.ues > 8
            and c.coordinator == "bs"
        )
    )
    assert any("not that of the fault-free" in found[0] for found, _ in late if found)


def test_a_finding_prints_the_command_that_repeats_it(monkeypatch):
    end_a_token_early(monkeypatch)
    first = CliRunner().invoke(app, ["fuzz", "--seeds", "4", "--json"])
    finding = json.loads(first.stdout)["findings"][-1]
    assert first.exit_code == 1
    assert f"Repeat it with: {finding['command']}" in first.stderr
    again = CliRunner().invoke(app, [*finding["command"].split()[1:], "--json"])
    assert json.loads(again.stdout)["findings"] == [finding]


def test_workers_give_the_same_summary():
    alone, shared = (CliRunner().invoke(app, f"fuzz --seeds 3 --jobs {jobs}") for jobs in (1, 2))
    assert (shared.exit_code, shared.stdout) == (0, alone.stdout)
    assert "Seeds tried: 3. Findings: 0." in alone.stdout
