"""Whole schemes with elected UEs in place of a BS."""

from pathlib import Path

import pytest

from emulation import run
from protocol.node import Phase
from tests.support.runs import (
    Tapped,
    crashing,
    groups,
    huddle,
    line,
    message_rows,
    play,
    scenario_of,
    stored,
    valid,
)
from tests.support.schemes import written

SITES = Path(__file__).parents[3] / "shared/data/eua/site-optus-melbCBD.csv"
NETWORKS = {
    **{name: stored(name, swap="always") for name in ("twelve", "batteries", "cabal")},
    "line": line(30),
    "parts": scenario_of(ues=40, range_m=15),
}


def assert_as_with_a_bs(network, scheme):
    led, alone = (valid(scenario_of(network, scheme=scheme, coordinator=c)) for c in ("bs", "ue"))
    for version, outcome in alone.outcomes.items():
        assert outcome.offloads == led.outcomes[version].offloads
        assert outcome.swaps == led.outcomes[version].swaps
        assert outcome.signaling.links["sidelink"].messages == outcome.signaling.messages
        assert led.outcomes[version].coordinators == []
    return alone


@pytest.mark.parametrize("scheme", ["paper", "irving"])
@pytest.mark.parametrize("name", NETWORKS)
def test_the_groups_are_those_with_a_bs(name, scheme):
    outcome = assert_as_with_a_bs(NETWORKS[name], scheme).distributed
    assert outcome.offloads
    assert (len(outcome.coordinators) > 1) == (name == "parts")
    assert outcome.swaps.accepted == ((name, scheme) == ("cabal", "paper"))


@pytest.mark.skipif(not SITES.exists(), reason="the EUA data set is not beside the checkout")
def test_so_they_are_on_real_sites():
    assert_as_with_a_bs(scenario_of(SITES, range_m=250), "paper")


@pytest.mark.parametrize("scheme", ["lean", "optimal", "random", "local"])
def test_the_other_schemes_do_without_a_bs_too(scheme):
    assert_as_with_a_bs(scenario_of(), scheme)


def test_the_election_and_each_hop_are_counted_by_hand(tmp_path):
    """a - b - c, where c offloads to b. Only b and c have a way to go."""
    network = huddle(5e5, 1e5, 9e5, gain=[("a", "b", 1.0), ("b", "c", 1.0)], coordinator="ue")
    done = play(network)
    outcome = done.result.centralized
    assert (outcome.coordinators, outcome.parents) == (["a"], {"b": "a", "c": "b"})
    phases = outcome.signaling.phases
    election = {"elect-call": 2, "elect-invite": 1 + 2, "elect-join": 1 + 2, "elect-start": 2}
    assert phases["election"].kinds == election
    assert phases["report"].kinds == {"report": 1 + 2}
    assert phases["allocation"].kinds == {"done": 2, "serve": 1, "grant": 2}
    assert outcome.signaling.relayed.messages == 8
    assert sum(int(row["relayed"]) for row in message_rows(done, tmp_path)["centralized"]) == 8


@pytest.mark.parametrize("phase", [Phase.ELECTION, Phase.ROLES, Phase.ALLOCATION])
@pytest.mark.parametrize("victim", [0, 5], ids=["coordinator", "relay"])
def test_the_parts_that_a_death_leaves_each_reach_their_own_answer(victim, phase):
    network = line(12, coordinator="ue", fading=False)
    result = play(network, Tapped(crashing(victim, phase)))
    rows = [row.model_copy(update={"task_bits": result.result.devices[row.id].task_bits})
            for row in network.ue if row.id not in result.result.crashed]  # fmt: skip
    left = valid(scenario_of(ue=rows, range_m=12, fading=False))
    assert result.result.verdict == "valid"
    assert len(result.result.distributed.coordinators) == 2
    assert groups(result.result.distributed) == groups(left.distributed) != {}


@pytest.mark.parametrize("phase", ["roles", "association", "swap", "allocation"])
def test_with_failover_the_ues_outlive_the_bs(phase):
    fault_free = valid(stored("cabal", swap="always"))
    result = valid(stored("cabal", swap="always", crash_bs=True, crash_phase=phase, failover=True))
    for version, outcome in result.outcomes.items():
        assert outcome.offloads == fault_free.outcomes[version].offloads
        assert outcome.coordinators == ["u0"]


def test_failover_costs_nothing_while_the_bs_lives():
    fault_free, ready = (valid(scenario_of(failover=on)).distributed for on in (False, True))
    assert (ready.signaling, ready.coordinators) == (fault_free.signaling, [])


def test_a_users_bs_with_timers_runs_on_an_elected_ue(tmp_path):
    body = """
    class Ue(Agent):
        def on_start(self):
            self.send(BS, Ping())
            self.finish()
    class Bs(Station):
        def on_message(self, sender, ping): self.set_timer("quiet", 0.05)
        def on_timer(self, name): self.assign(1, [2], [1e5], [0.01])
    """
    path = written(tmp_path, body, "Scheme(Ue, Bs, messages=[Ping])")
    outcome = valid(huddle(5e5, 1e5, 9e5, scheme=path, coordinator="ue")).distributed
    assert (groups(outcome), outcome.signaling.kinds["grant"].messages) == ({"c": "b"}, 1)


def test_a_scheduled_link_gets_a_notice_and_the_map_shows_the_trees(tmp_path):
    settings = {"engine": "sim", "coordinator": "ue", "notify": print}
    (notice,) = run(**settings, out=tmp_path / "out").notices
    assert "nr-mode2" in notice
    assert "elected (1)" in (tmp_path / "out/report.html").read_text()
    assert run(**settings, link="nr-mode2").notices == []
