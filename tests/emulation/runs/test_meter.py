import math
from collections import Counter
from dataclasses import astuple

import pytest

from emulation.radio.faults import Faults
from emulation.results.log import FAULT_COLUMNS
from emulation.results.schema import Cost, Load
from protocol.codec import codec_of
from protocol.messages import PAPER, Close
from protocol.node import BS, EVERYONE
from tests.support.runs import Tapped, huddle, message_rows, play, scenario_of, stored, valid

THREE = huddle(900_000, 100_000, 500_000, link="nr-sidelink")
STORMY = {"loss": 0.3, "duplicate": 0.2, "reorder": 0.3, "partition_s": 0.2, "slow_ues": 2}
RUNS = {
    "calm": stored("cabal", swap="always", link="nr-sidelink"),
    "stormy": stored("cabal", crash=2, cut_links=1, **STORMY),
    "lean": scenario_of(scheme="lean", ues=25, range_m=50, link="wifi-direct", **STORMY),
    "nr-mode2": stored("cabal", link="nr-mode2", crash=1, **STORMY),
    "wifi": scenario_of(scheme="lean", ues=25, link="wifi", discovery_s=0.005),
}
PLAIN_SLOTS_S = {"nr-sidelink": 0.0005, "wifi-direct": 0.0004}
LISTEN_W = {"nr-mode1": 0.1 / 3, "nr-mode2": 0.1 / 3, "wifi": 0.1 * 273 / 313}


def by_phase(signaling):
    """Messages, bytes, rounds and milliseconds."""
    return {
        name: (phase.messages, phase.bytes, phase.rounds, round(1000 * phase.radio_latency_s, 6))
        for name, phase in signaling.phases.items()
        if phase.messages
    }


# Every message has 3 bytes for the array, the kind and the epoch. A hop takes a slot of 0.5 ms,
# then 3 ms to a UE, 10 ms up or 7 ms down.
SIDE_MS, UP_MS, DOWN_MS = 3.5, 10.5, 7.5
# A beacon: a uint32, a uint16, two doubles, the quota and a flag. Each needs a slot of its own.
DISCOVERY = (3, 3 * (3 + 5 + 3 + 9 + 9 + 1 + 1), 1, 2 * 0.5 + SIDE_MS)
# Done with a bitmap, Serve with one id and one double, and Grant with an id and two doubles.
ALLOCATION = (3, (3 + 4) + (3 + 2 + 10) + (3 + 1 + 18), 1, DOWN_MS)


def test_three_ues_by_hand_distributed():
    """a and b choose each other, and c is refused by a and then by b."""
    signaling = valid(THREE).distributed.signaling
    assert by_phase(signaling) == {
        "discovery": DISCOVERY,
        # 4 propose, 2 reject, 3 rest, close, 3 role, roles. c waits one slot while a sends.
        "roles": (14, 12 + 8 + 12 + 3 + 15 + 7, 8, 0.5 + 4 * SIDE_MS + 2 * (UP_MS + DOWN_MS)),
        # propose, rest, close, members
        "association": (4, 3 + 4 + 3 + 11, 4, SIDE_MS + UP_MS + DOWN_MS + UP_MS),
        # a's envy goes up beside b's members.
        "swap": (1, 4, 0, 0),
        "allocation": ALLOCATION,
    }
    assert (signaling.messages, signaling.bytes, signaling.rounds) == (25, 219, 14)
    assert signaling.radio_latency_s == pytest.approx(0.0945)
    assert signaling.air_bytes == 219 + 3 * 9 + 7 * 16 + 15 * 10
    assert signaling.termination == Cost(6, 4 * 4 + 2 * 3, 22 + 6 * 10, 6)
    # UEs send 19 times, and hear 6 beacons, 7 UEs, 3 x 4 broadcasts and 2 shares.
    assert signaling.energy_j == pytest.approx(0.0005 * (19 * 0.2 + 27 * 0.1))
    assert signaling.ues["c"] == Load(5, 31 + 3 + 3 + 4 + 5, 2, 8)
    assert (signaling.busiest_ue, signaling.fits_slot) == ("b", True)


def test_three_ues_by_hand_centralized():
    signaling = valid(THREE).centralized.signaling
    # A report: a bitmap and two float32.
    report = (3, 3 * (3 + 4 + 10), 1, UP_MS)
    assert by_phase(signaling) == {
        "discovery": DISCOVERY,
        "report": report,
        "allocation": ALLOCATION,
    }
    assert (signaling.messages, signaling.bytes, signaling.rounds) == (9, 188, 3)
    assert signaling.radio_latency_s == pytest.approx(0.0225)
    assert signaling.air_bytes == 188 + 3 * 9 + 6 * 10
    assert signaling.bs == Load(3, 44, 6, 93 + 51)


@pytest.mark.parametrize(("listen_w", "drawn_w"), [(None, 0.1 / 3), (0.5, 0.5)])
def test_three_ues_by_hand_on_mode_1(listen_w, drawn_w):
    """Beacons fill slots 0 to 2, the reports share slot 9, and the BS's messages slot 13."""
    scenario = huddle(900_000, 100_000, 500_000, signaling_listen_w=listen_w)
    signaling = valid(scenario).centralized.signaling
    end_s = 14 * 0.0005 + 11 / 14 * 0.0005
    assert signaling.radio_latency_s == pytest.approx(end_s)
    assert signaling.decided_s == pytest.approx({"p50": end_s, "p95": end_s, "max": end_s})
    # Each UE sends in two slots, and receives in three.
    each_j = 0.001 * 0.2 + 0.0015 * 0.1 + (end_s - 0.0025) * drawn_w
    assert signaling.energy_j == pytest.approx(3 * each_j)
    load = signaling.load
    assert (load.step_s, load.sidelink) == (0.0005, [0.1] * 3 + [0] * 11)
    assert (load.uplink, load.downlink) == ([0] * 9 + [0.3] + [0] * 4, [0] * 13 + [0.3])


def test_a_decision_may_miss_its_slot():
    result = valid(scenario_of(THREE, slot_s=0.05))
    assert [each.signaling.fits_slot for each in result.outcomes.values()] == [False, True]


def test_an_overtaken_broadcast_still_delays_the_decision(monkeypatch):
    """Nobody waits for c after the second Close, but c cannot take Done before it."""

    def reorder_delay_s(_faults, frame, receiver, _copy):
        return float(receiver == 2 and codec_of(*PAPER).decode(frame.payload) == (4, Close()))

    monkeypatch.setattr(Faults, "reorder_delay_s", reorder_delay_s)
    assert valid(THREE).distributed.signaling.radio_latency_s == pytest.approx(1.0765)


def test_a_message_from_before_a_restart_does_not(monkeypatch):
    scenario = scenario_of(THREE, crash=1, crash_phase="roles", reorder=1e-9)
    monkeypatch.setattr(
        Faults,
        "reorder_delay_s",
        lambda _, f, *__: float(codec_of(*PAPER).decode(f.payload)[0] == 1),
    )
    run = play(scenario_of(scenario, seed=3))
    assert run.logs["distributed"]["arrived_s"].max() > 1
    assert run.result.distributed.signaling.radio_latency_s < 1


def total(rows, column):
    return sum(int(row[column]) for row in rows)


def cost_of(rows):
    return (len(rows), *(total(rows, name) for name in ("bytes", "air_bytes", "transmissions")))


def where(rows, **wanted):
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def block_energy_j(rows, sidelink_slot_s):
    """On a simple link, each try of a message costs its sender and its listeners one slot."""
    energy_j = 0
    for row in rows:
        slot_s = sidelink_slot_s if row["link"] == "sidelink" else 0.0005
        power_w = 0.2 * (row["sender"] != "BS") + 0.1 * int(row["listeners"])
        energy_j += int(row["transmissions"]) * slot_s * power_w
    return energy_j


def covered_s(spans_s):
    total_s = reached_s = 0
    for start_s, end_s in sorted(spans_s):
        total_s += max(end_s - max(start_s, reached_s), 0)
        reached_s = max(reached_s, end_s)
    return total_s


def awake_energy_j(run_record, ue, listen_w):
    """One UE's energy by the manual's rules, from the list of all transmissions."""
    record = run_record.statuses[ue]
    died_s = record.died_s if record.dead else math.inf
    slept_s = [edge_s for sleep_s in record.sleeps_s for edge_s in sleep_s]
    edges_s = [0, *slept_s, died_s if record.finished_s is None else record.finished_s]
    awake = list(zip(edges_s[::2], edges_s[1::2], strict=True))
    asleep = [*record.sleeps_s, (edges_s[-1], math.inf)]
    for heard_s in (record.messages_s or [])[: record.acted_on]:  # it had waited for these
        awake += [(from_s, heard_s) for from_s, to_s in asleep if from_s <= heard_s <= to_s]
    sending, receiving, from_bs = [], [], set()
    for _, sender, receiver, since_s, start_s, end_s, *_ in run_record.airtime.rows().tolist():
        if sender == ue:
            sending.append((start_s, end_s))
            awake.append((since_s, start_s))
        elif receiver == ue and start_s < died_s:
            receiving.append((start_s, end_s))
        elif (sender, receiver) == (BS, EVERYONE):
            from_bs.add((start_s, end_s))
    for span_s, audiences in run_record.airtime.broadcast_listeners.items():
        deaf_from_s = died_s if span_s in from_bs else edges_s[-1]
        if span_s[0] < deaf_from_s and any(ue in audience for audience in audiences):
            receiving.append(span_s)
    sending_s, busy_s = covered_s(sending), covered_s(sending + receiving)
    awake_s = covered_s(sending + receiving + awake)
    return 0.2 * sending_s + 0.1 * (busy_s - sending_s) + listen_w * (awake_s - busy_s)


@pytest.mark.parametrize("name", RUNS)
def test_every_total_is_the_sum_over_messages_csv(name, tmp_path):
    scenario, engine = RUNS[name], Tapped()
    run = play(scenario, engine)
    assert run.result.verdict == "valid"
    for version, rows in message_rows(run, tmp_path).items():
        told = run.result.outcomes[version].signaling
        assert astuple(told)[:4] == cost_of(rows)
        for column, costs in {"phase": told.phases, "kind": told.kinds, "link": told.links}.items():
            assert sum(cost.messages for cost in costs.values()) == len(rows)
            for value, cost in costs.items():
                assert astuple(cost)[:4] == cost_of(where(rows, **{column: value}))
        for phase, cost in told.phases.items():
            assert cost.kinds == Counter(row["kind"] for row in where(rows, phase=phase))
        ending = [row for row in rows if row["kind"] in ("rest", "offer", "close")]
        assert astuple(told.termination)[:4] == cost_of(ending)
        for node, load in (told.ues | {"BS": told.bs}).items():
            received = where(rows, receiver=node) + where(rows, kind="beacon") * (node == "BS")
            assert astuple(load) == cost_of(where(rows, sender=node))[:2] + cost_of(received)[:2]
        for fault in FAULT_COLUMNS:
            assert told.faults[fault] == total(rows, fault)
        assert told.faults["crashes"] == scenario.crash

        if scenario.link in PLAIN_SLOTS_S:
            energy_j = block_energy_j(rows, PLAIN_SLOTS_S[scenario.link])
        else:
            run_record, listen_w = engine.traces[version], LISTEN_W[scenario.link]
            energy_j = sum(awake_energy_j(run_record, ue, listen_w) for ue in range(scenario.size))
        assert told.energy_j == pytest.approx(energy_j)
        assert told.collisions == total(rows, "collisions")
        assert (told.collisions > 0) == (name in ("nr-mode2", "wifi"))

        rounds = []
        for row in rows:
            rounds.append(rounds[int(row["deepest"])] + 1 if row["deepest"] else 1)
        assert rounds == [int(row["round"]) for row in rows]
        assert told.rounds == max(rounds) == sum(phase.rounds for phase in told.phases.values())
        by_phases_s = sum(phase.radio_latency_s for phase in told.phases.values())
        assert told.radio_latency_s == pytest.approx(by_phases_s)
        restarted = max((int(row["epoch"]) for row in where(rows, kind="restart")), default=0)
        last_s = max(float(row["arrived_s"]) for row in rows if int(row["epoch"]) >= restarted)
        assert told.radio_latency_s == pytest.approx(last_s)
