"""The loop over radio time, with scripted nodes in place of programs."""

import pytest

from emulation import Scenario
from emulation.engines.contract import Environment
from emulation.engines.events import Crashed, Failed, FailureNotice
from emulation.engines.timeline import Timeline
from emulation.radio.faults import Faults, FaultSettings
from emulation.radio.frame import Frame, uid_of
from emulation.radio.link import LinkSettings, link_of
from emulation.radio.link_budget import LinkBudget
from emulation.scenario.parts import part_of
from protocol.node import BS, Phase, Timer

NODES = [BS, 0, 1]
#: On `nr-sidelink`: a radio slot of 0.5 ms, and a delay of 3 ms.
HOP_S = 0.0035


class Scripted:
    """`opening` is what each node does first, and `answers` what it does on its next event."""

    def __init__(self, opening, answers=None):
        self.opening, self.answers, self.events = opening, answers or {}, []

    def start(self):
        return []

    def hear(self, beacons, now_s):
        return self.opening.items()

    def handle(self, index, event, now_s):
        self.events.append((pytest.approx(now_s), index, event))
        return self.answers.pop(index, [])


def played(nodes, **settings):
    scenario = Scenario(link="nr-sidelink", **settings)
    link, faults = link_of(part_of(scenario, LinkSettings)), part_of(scenario, FaultSettings)
    timeline = Timeline(NODES, Environment(None, link, Faults(faults, 2), LinkBudget(2), 0))
    timeline.run(nodes)
    return timeline.run_record({})


def frame(sender, receiver):
    return Frame(uid_of(sender, 0), sender, receiver, Phase.ASSOCIATION, 1, 0.0, 0.0, b"abc")


def test_events_come_in_the_order_of_radio_time():
    late, early, there, back = Timer(1, 0.005, None), Timer(2, 0, 0.001), frame(0, 1), frame(1, 0)
    nodes = Scripted({0: [late, there, early]}, {1: [back]})
    log = played(nodes).log
    expected = [(0.001, 0, early), (HOP_S, 1, there), (0.005, 0, late), (2 * HOP_S, 0, back)]
    assert nodes.events == expected
    assert log["sent_s"].tolist() == pytest.approx([0, HOP_S])


def test_a_dead_node_gets_nothing_and_the_bs_is_told_later():
    nodes = Scripted({0: [frame(0, 1)], 1: [Crashed(Phase.ROLES)]})
    record = played(nodes, crash_notice_s=0.02)
    assert nodes.events == [(0.02, BS, FailureNotice(1))]
    assert (record.statuses[1].died_s, len(record.log)) == (0, 1)


def test_a_failure_ends_the_run_at_once():
    nodes = Scripted({0: [frame(0, 1), Timer(1, 1.0, None)]}, {1: [Failed("it raised")]})
    record = played(nodes)
    assert len(nodes.events) == 1
    assert (record.finished, record.statuses[1].failure) == (False, "it raised")


def test_a_duplicate_is_delivered_twice_and_logged_once():
    nodes = Scripted({0: [frame(0, 1)]})
    (row,) = played(nodes, duplicate=1).log
    assert [index for _, index, _ in nodes.events] == [1, 1]
    assert (row["duplicated"], row["transmissions"]) == (1, 2)
