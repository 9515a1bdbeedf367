"""Nothing is free: a program lowers its cost only by doing less on the air."""

import math
import random
import runpy
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

from emulation import Scheme
from emulation.runs.single import run_network
from emulation.scenario.network import build_network
from protocol.node import BS, EVERYONE
from tests.support.runs import DATA, Tapped, play, scenario_of
from tests.support.schemes import written

SCHEMES, TWO = DATA / "schemes", DATA / "schemes/two.csv"
LINKS = pytest.mark.parametrize("link", ["nr-mode1", "nr-mode2", "wifi"])
POWER_W = {"signaling_transmit_w": 0.2, "signaling_receive_w": 0.1, "signaling_listen_w": 0.03}


def outcome(scheme, table=None, **settings):
    result = play(scenario_of(table, scheme=str(SCHEMES / scheme), **settings)).result
    assert (result.verdict, result.problems) == ("valid", [])
    return result.distributed


def test_granted_power_is_paid_for():
    assert outcome("full_power.py", ues=40).true_energy_j == pytest.approx(2.40525, rel=1e-5)


def test_power_control_makes_up_for_the_error_in_a_gain_and_no_more(tmp_path):
    body = """
    class Ue(Agent):
        margin = param(1.0)
        def on_start(self):
            if self.me == 0:
                plan = self.solve([1])
                self.serve([1], plan.bits, [plan.power_w[0] * self.margin])
            self.finish()
    """
    path = written(tmp_path, body)
    once, twice, thrice = (
        outcome(path, TWO, csi_error_db=6, seed=1, param={"margin": margin}) for margin in (1, 2, 3)
    )
    planned_j = once.offloads[0].power_w * 0.2
    used_j = planned_j + once.true_energy_j - once.energy_j
    assert used_j != pytest.approx(planned_j, rel=0.1)
    assert twice.true_energy_j - once.true_energy_j == pytest.approx(used_j)
    assert thrice.true_energy_j - once.true_energy_j == pytest.approx(2 * used_j)


@pytest.mark.parametrize(("link", "pad"), [("nr-mode2", 5000), ("wifi", 1000), ("nr-mode1", 90)])
def test_a_deadline_in_the_past_erases_nothing(link, pad):
    stops, goes_on = (
        outcome("past_deadline.py", ues=40, link=link, param={"pad": pad, "stop": stop}).signaling
        for stop in (True, False)
    )
    assert (stops.energy_j, stops.radio_latency_s) == (goes_on.energy_j, goes_on.radio_latency_s)


@pytest.mark.parametrize(("link", "sending_s"), [("nr-mode2", 1.32), ("wifi", 0.138)])
def test_what_goes_out_after_a_deadline_is_paid_for_and_its_grant_is_void(link, sending_s):
    stopped = outcome("send_then_stop.py", TWO, link=link)
    assert stopped.signaling.awake_s["sending"] == pytest.approx(sending_s, rel=0.02)
    assert (stopped.offloads, stopped.void_grants) == ([], 1)
    assert outcome("send_then_stop.py", TWO, link=link, param={"stop": False}).offloads


def test_a_share_that_reaches_the_provider_after_the_demanders_deadline_is_void(tmp_path):
    body = """
    class Ue(Agent):
        def on_start(self):
            self.finish()
            if self.me == 0:
                self.send(1, Grant(0, 1000.0, 0.1))
                self.set_timer("serve", 0.1)
            else:
                self.set_deadline(0.05)
        def on_timer(self, name):
            self.serve([1], [1000.0], [0.1])
    """
    late = outcome(written(tmp_path, body), TWO)
    assert (late.offloads, late.void_grants) == ([], 1)


def broadcast_listener(tmp_path, sleeps_s, **settings):
    """Whether UE 1 gets a long broadcast if it sleeps from and until these times, and the cost."""
    body = f"""
    @dataclass(frozen=True)
    class Big:
        pad: bytes
    class Ue(Agent):
        def on_start(self):
            if self.me == 0:
                self.set_timer("send", 0.1 - self.now_s)
            for name, at_s in zip(["sleep", "wake"], {sleeps_s} if self.me else []):
                self.set_timer(name, at_s - self.now_s)
            self.set_timer("sleep for good", 1 - self.now_s)
        def on_timer(self, name):
            self.wait_for("the broadcast") if name == "wake" else self.finish()
            if name == "send":
                self.broadcast(Big(bytes(8000)))
        def on_message(self, sender, message):
            self.send(sender, Ping())
    """
    path = written(tmp_path, body, "Scheme(Ue, messages=[Ping, Big])")
    run = play(scenario_of(TWO, scheme=path, **settings))
    return "ping" in run.result.distributed.signaling.kinds, run.logs["distributed"][2]


@LINKS
def test_a_broadcast_reaches_only_a_ue_that_is_awake_for_all_of_it(tmp_path, link):
    heard, row = broadcast_listener(tmp_path, [0.05, 0.09], link=link)
    assert (heard, row["listeners"]) == (True, 1)
    just_in_time_s = float(row["arrived_s"]) - 1e-6
    for sleeps_s in ([0.05, just_in_time_s], [0.1001, just_in_time_s], [0.101, 0.102]):
        assert not broadcast_listener(tmp_path, sleeps_s, link=link)[0]


def test_a_ue_that_wakes_just_before_a_broadcast_ends_misses_it():
    """It wakes to wait for that broadcast, and so waits for ever."""
    scheme = str(SCHEMES / "late_listener.py")
    settings = {"scheme": scheme, "loss": 0.5, "sidelink.delay_s": 0.001392857142857143}
    result = play(scenario_of(TWO, param={"at_s": 0.018392857}, **settings)).result
    assert result.problems == ["distributed: UE b waited for the broadcast"]


def test_waiting_asleep_for_a_grant_costs_what_waiting_awake_does():
    asleep, awake = (outcome("one_shot.py", ues=100, param={"sleeps": s}) for s in (True, False))
    assert asleep.signaling.energy_j == pytest.approx(awake.signaling.energy_j)


#: UE 1 asks after 0.1 s, and UE 0 answers. Each trick is a way to wait for that.
TRICKS = """
class Ue(Agent):
    trick = param("awake")
    def on_start(self):
        self.asked = False
        if self.me == 1:
            self.set_timer("ask", 0.1)
        if self.me == 1 or self.trick != "awake":
            self.finish()
        if self.me == 0 and self.trick == "blink":
            self.set_timer("wake", 0.005)
    def on_message(self, sender, message):
        if self.me == 0:
            self.asked = True
            self.set_timer("answer", 0) if self.trick == "timer" else self.on_timer("answer")
    def on_timer(self, name):
        self.finish()
        if name in ("ask", "answer"):
            self.send(1 - self.me, Ping())
        elif name == "wake" and not self.asked:
            self.wait_for("an instant")
            self.set_timer("sleep", 1e-6)
        elif not self.asked:
            self.set_timer("wake", 0.005)
"""


@LINKS
@pytest.mark.parametrize("trick", ["asleep", "timer", "blink"])
def test_no_way_of_waiting_for_a_message_is_free(tmp_path, link, trick):
    path = written(tmp_path, TRICKS)
    tricky, honest = (outcome(path, TWO, link=link, param={"trick": t}) for t in (trick, "awake"))
    assert tricky.signaling.energy_j == pytest.approx(honest.signaling.energy_j)
    assert honest.signaling.awake_s["listening"] > 0.1


def test_a_program_cannot_act_in_on_check(tmp_path):
    body = """
    class Ue(Agent):
        def on_start(self):
            if self.me == 0:
                self.send(1, Grant(0, 1000.0, 0.1))
            self.finish()
        def on_check(self):
            if self.me == 0:
                self.serve([1], [1000.0], [0.1])
                self.set_deadline(9)
    """
    result = play(scenario_of(TWO, scheme=written(tmp_path, body))).result
    assert "disagree on their group" in result.problems[0]


def witnessed_scheme(diaries):
    """The erratic scheme, whose UEs note what they do on each event. The meter sees none of it."""
    erratic = runpy.run_path(str(SCHEMES / "erratic.py"))

    class Witnessed(erratic["Erratic"]):
        awake, acted, stop_s, held = True, False, math.inf, None

        def note(self, message):
            self.acted |= self.share is not self.held
            entry = self.now_s, message, self.awake, self.acted, self.stop_s
            diaries[self.me].append(entry)
            self.acted, self.held = False, self.share

        def on_start(self):
            super().on_start()
            self.note(False)

        def on_timer(self, name):
            super().on_timer(name)
            self.note(False)

        def on_message(self, sender, message):
            super().on_message(sender, message)
            self.note(True)

        def send(self, receiver, message):
            super().send(receiver, message)
            self.acted = True

        def broadcast(self, message):
            super().broadcast(message)
            self.acted = True

        def finish(self):
            super().finish()
            self.awake = False

        def wait_for(self, what):
            super().wait_for(what)
            self.awake = True

        def set_deadline(self, at_s):
            super().set_deadline(at_s)
            self.stop_s = max(at_s, self.now_s)

    return Scheme(Witnessed, erratic["Echo"], messages=[erratic["Noise"]])


def counted_j(ue, diary, airtime):
    """By the manual's rules, instant by instant, from the transmissions and the UE's own diary."""
    stop_s = diary[-1][-1]
    states = [(0.0, True), *((at_s, awake) for at_s, _, awake, _, _ in diary), (stop_s, False)]
    awake = [(from_s, to_s) for (from_s, is_awake), (to_s, _) in pairwise(states) if is_awake]

    def is_in(spans, at_s):
        return any(from_s <= at_s < to_s for from_s, to_s in spans)

    listening, asleep_since_s, awake_since_s, was_awake = list(awake), None, 0.0, True
    for index, (at_s, message, is_awake, _, _) in enumerate(diary):
        if was_awake and at_s >= awake_since_s + 0.0005:
            asleep_since_s = None
        if message and asleep_since_s is not None and any(each[3] for each in diary[index:]):
            listening.append((asleep_since_s, at_s))
        if is_awake and not was_awake:
            awake_since_s = at_s
        if not is_awake and asleep_since_s is None:
            asleep_since_s = at_s
        was_awake = is_awake

    sending, receiving, from_bs = [], [], set()
    for _, sender, receiver, since_s, start_s, end_s, *_ in airtime.rows().tolist():
        if sender == ue:
            sending.append((start_s, end_s))
            listening.append((since_s, start_s))
        elif receiver == ue and start_s < stop_s:
            receiving.append((start_s, end_s))
        elif (sender, receiver) == (BS, EVERYONE) and start_s < stop_s:
            from_bs.add((start_s, end_s))
    for span_s, audiences in airtime.broadcast_listeners.items():
        if any(ue in each for each in audiences) and (span_s in from_bs or is_in(awake, span_s[0])):
            receiving.append(span_s)

    by_state = [np.reshape(spans, (-1, 2)) for spans in (sending, receiving, listening)]
    edges_s = np.unique(np.concatenate(by_state))
    power_w = np.zeros(len(edges_s) - 1)
    for spans, state_w in reversed(list(zip(by_state, POWER_W.values(), strict=True))):
        for from_s, to_s in spans:
            power_w[(edges_s[:-1] >= from_s) & (edges_s[1:] <= to_s)] = state_w
    return float(power_w @ np.diff(edges_s))


@LINKS
@pytest.mark.parametrize("seed", range(8))
def test_each_ue_of_a_random_program_pays_what_a_second_count_gives(link, seed, monkeypatch):
    monkeypatch.setattr(random, "random", (draws := random.Random(seed)).random)
    monkeypatch.setattr(random, "choice", draws.choice)
    monkeypatch.setattr(random, "randrange", draws.randrange)
    monkeypatch.setattr(np.random, "randint", draws.randrange)
    diaries, engine = defaultdict(list), Tapped()
    scenario = scenario_of(ues=6, seed=seed, link=link, loss=0.2 * (seed % 2), **POWER_W)
    run = run_network(scenario, build_network(scenario), witnessed_scheme(diaries), engine)
    airtime = engine.traces["distributed"].airtime
    counted = [counted_j(ue, diaries[ue], airtime) for ue in range(6)]
    assert run.ue_costs["distributed"].signaling_j.tolist() == pytest.approx(counted)
    assert run.result.distributed.signaling.energy_j == pytest.approx(sum(counted))
