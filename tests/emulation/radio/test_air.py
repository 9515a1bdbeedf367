from dataclasses import replace

import numpy as np
import pytest

from emulation.radio.air import Air
from emulation.radio.faults import Faults
from emulation.radio.frame import Frame
from emulation.radio.link import Channel, Link
from emulation.scenario.settings import Scenario
from protocol.node import BS, EVERYONE, Phase

CHANNEL = Channel(
    slot_s=1,
    subchannels=3,
    block_bytes=30,
    header_bytes=10,
    broadcast_header_bytes=5,
    delay_s=0.5,
    harq_gap_s=2,
    harq_attempts=3,
    retry_gap_s=10,
)


def air_of(channel=CHANNEL, **faults):
    return Air(Link(channel, channel, channel), Faults(Scenario(**faults), 2))


def frame(sender, receiver, size=5, uid=0, clock_s=0.0):
    return Frame(uid, sender, receiver, Phase.ROLES, 1, clock_s, 0.0, bytes(size))


@pytest.mark.parametrize(
    ("links", "slots"),
    [
        pytest.param([(0, 1), (2, 3), (4, 5), (6, 7)], [0, 0, 0, 1], id="three subchannels"),
        pytest.param([(0, 1), (0, 2), (3, 4)], [0, 1, 0], id="one send a slot"),
        pytest.param([(0, 1), (2, 0)], [0, 1], id="a sender cannot receive"),
        pytest.param([(0, 1), (1, 2)], [0, 1], id="a receiver cannot send"),
        pytest.param([(0, 1), (2, 1)], [0, 0], id="a receiver hears several"),
        pytest.param([(BS, ue) for ue in range(4)], [0, 0, 0, 1], id="the BS sends on all"),
        pytest.param([(0, 1), (0, BS), (BS, 0)], [0, 0, 0], id="separate carriers"),
    ],
)
def test_which_slot_a_frame_gets(links, slots):
    air = air_of()
    assert [air.carry(frame(*link), 0).arrived_s - 1.5 for link in links] == slots


def test_a_frame_waits_for_the_next_slot_but_not_for_rounding():
    air = air_of()
    assert air.carry(frame(0, 1), 0.25).arrived_s == 2.5
    assert air.carry(frame(2, 3), 1 + 1e-12).arrived_s == 2.5


def test_only_beacons_out_of_range_share_a_slot():
    air, line = air_of(), {0: {1}, 1: {0, 2}, 2: {1}}
    passages = [air.carry(frame(ue, EVERYONE), 0, 2, near) for ue, near in line.items()]
    assert [passage.arrived_s for passage in passages] == [1.5, 2.5, 1.5]


def test_forgetting_past_slots_keeps_the_booked_ones():
    air = air_of()
    air.carry(frame(0, 1, 20 * 2000), 0)
    assert air.carry(frame(1, 2), 1000).arrived_s == 2001.5


@pytest.mark.parametrize(
    ("sent", "passage"),
    [
        (frame(0, 1, 20), (1.5, 1, 30)),
        (frame(0, 1, 21), (2.5, 2, 41)),
        (frame(0, BS, 61), (4.5, 4, 101)),
        (frame(BS, 0, 61), (2.5, 4, 101)),
        (frame(BS, EVERYONE, 25), (1.5, 1, 30)),
    ],
)
def test_each_segment_takes_a_subchannel_and_a_header(sent, passage):
    assert air_of().carry(sent, 0)[:3] == passage


def test_harq_repeats_then_gives_up_to_the_layer_above(monkeypatch):
    monkeypatch.setattr(Faults, "failures", lambda *_: 4)
    # The tries start at 0, 3 and 6, then at 17 and 20.
    assert air_of(loss=0.5).carry(frame(0, 1), 0) == (21.5, 5, 5 * 15, 4, 1)


@pytest.mark.parametrize(("loss", "listeners"), [(0.1, 1), (0.6, 1), (0.3, 20)])
def test_tries_follow_the_loss_of_the_unluckiest_listener(loss, listeners):
    air = air_of(replace(CHANNEL, slot_s=0), loss=loss)
    tries = np.array(
        [air.carry(frame(BS, EVERYONE, uid=uid), 0, listeners).transmissions for uid in range(4000)]
    )
    for most in range(1, 7):
        assert (tries <= most).mean() == pytest.approx((1 - loss**most) ** listeners, abs=0.025)


def test_a_partition_holds_back_what_crosses_it_while_it_lasts():
    def carried(sender, receiver, now_s, channel=CHANNEL):
        air = air_of(channel, partition_start_s=2, partition_s=5)
        return air.carry(frame(sender, receiver, clock_s=now_s), now_s)[:2]

    assert carried(0, 1, 1) == (2.5, 1)
    assert carried(0, 1, 2) == carried(BS, EVERYONE, 2) == (9.5, 3)  # tries at 2, 5 and 8
    assert carried(0, 1, 7) == (8.5, 1)
    assert sorted([carried(0, BS, 2), carried(1, BS, 2)]) == [(3.5, 1), (9.5, 3)]
    instant = replace(CHANNEL, slot_s=0, harq_gap_s=0, retry_gap_s=0)
    assert carried(0, 1, 2, instant) == (7.5, 2)


def test_only_a_slow_ue_is_late():
    air = air_of(slow_ues=1, slow_s=4)
    assert sorted(air.carry(frame(ue, BS), 0).arrived_s for ue in (0, 1)) == [1.5, 5.5]
