from dataclasses import replace

import numpy as np
import pytest

from emulation.radio.faults import Faults
from emulation.radio.link import PRESETS, Channel, Link
from protocol.node import BS, EVERYONE
from tests.support.channels import all_others, beacons, carry, channels_of, frame, preset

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


def simple(channel=CHANNEL, **faults):
    return channels_of(Link(channel, channel, channel, simple=True), **faults)


def one(channels, sent, now_s=0, listeners=(0,)):
    return carry(channels, sent, now_s=now_s, listeners=listeners)[0]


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
    channels = simple()
    assert [one(channels, frame(*link), 0).arrived_s - 1.5 for link in links] == slots


def test_a_frame_waits_for_the_next_slot_but_not_for_rounding():
    channels = simple()
    assert one(channels, frame(0, 1), 0.25).arrived_s == 2.5
    assert one(channels, frame(2, 3), 1 + 1e-12).arrived_s == 2.5


def test_only_beacons_out_of_range_share_a_slot():
    line = [np.array(near) for near in ([1], [0, 2], [1])]
    deliveries = simple().discover(beacons(3, 5), line, bs=True).deliveries
    assert [delivery.arrived_s for delivery in deliveries] == [1.5, 2.5, 1.5]


def test_forgetting_past_slots_keeps_the_booked_ones():
    channels = simple()
    one(channels, frame(0, 1, 20 * 2000), 0)
    assert one(channels, frame(1, 2), 1000).arrived_s == 2001.5


@pytest.mark.parametrize(
    ("sent", "delivery"),
    [
        (frame(0, 1, 20), (1.5, 1, 30)),
        (frame(0, 1, 21), (2.5, 2, 41)),
        (frame(0, BS, 61), (4.5, 4, 101)),
        (frame(BS, 0, 61), (2.5, 4, 101)),
        (frame(BS, EVERYONE, 25), (1.5, 1, 30)),
    ],
)
def test_each_segment_takes_a_subchannel_and_a_header(sent, delivery):
    assert one(simple(), sent, 0)[:3] == delivery


def test_harq_repeats_then_gives_up_to_the_layer_above(monkeypatch):
    monkeypatch.setattr(Faults, "failures", lambda *_: 4)
    # The tries start at 0, 3 and 6, then at 17 and 20.
    assert one(simple(loss=0.5), frame(0, 1))[:5] == (21.5, 5, 5 * 15, 4, 1)


@pytest.mark.parametrize(("loss", "listeners"), [(0.1, 1), (0.6, 1), (0.3, 20)])
def test_tries_follow_the_loss_of_the_unluckiest_listener(loss, listeners):
    channels = simple(replace(CHANNEL, slot_s=0), loss=loss)
    tries = np.array(
        [
            one(channels, frame(BS, EVERYONE, uid=uid), 0, range(listeners)).transmissions
            for uid in range(4000)
        ]
    )
    for most in range(1, 7):
        assert (tries <= most).mean() == pytest.approx((1 - loss**most) ** listeners, abs=0.025)


def test_a_partition_holds_back_what_crosses_it_while_it_lasts():
    def carried(sender, receiver, now_s, channel=CHANNEL):
        channels = simple(channel, partition_start_s=2, partition_s=5)
        return one(channels, frame(sender, receiver, since_discovery_s=now_s), now_s)[:2]

    assert carried(0, 1, 1) == (2.5, 1)
    assert carried(0, 1, 2) == carried(BS, EVERYONE, 2) == (9.5, 3)  # tries at 2, 5 and 8
    assert carried(0, 1, 7) == (8.5, 1)
    assert sorted([carried(0, BS, 2), carried(1, BS, 2)]) == [(3.5, 1), (9.5, 3)]
    instant = replace(CHANNEL, slot_s=0, harq_gap_s=0, retry_gap_s=0)
    assert carried(0, 1, 2, instant) == (7.5, 2)


def test_only_a_slow_ue_is_late():
    channels = simple(slow_ues=1, slow_s=4)
    assert sorted(one(channels, frame(ue, BS), 0).arrived_s for ue in (0, 1)) == [1.5, 5.5]


def test_a_long_message_takes_several_subchannels_but_two_messages_take_two_slots():
    channels = channels_of(Link(CHANNEL, CHANNEL, CHANNEL))
    long, short = carry(channels, frame(0, BS, 61, uid=1), frame(0, BS, uid=2))
    assert (long[:3], short.arrived_s) == ((2.5, 4, 101), 3.5)


def test_nobody_sends_in_the_slot_of_a_broadcast_that_it_must_hear():
    sent = frame(0, EVERYONE), frame(1, 3), frame(2, 3)
    assert [each.arrived_s for each in carry(simple(), *sent, listeners=[1])] == [1.5, 2.5, 1.5]


@pytest.mark.parametrize(("link", "mean_ms"), [((BS, 0), 1.1), ((0, BS), 2.1), ((0, 1), 3.6)])
def test_an_unloaded_hop_takes_what_the_standards_steps_add_up_to(link, mean_ms):
    times_s = (np.arange(50) + 0.5) * 1e-5
    hops_s = [one(channels_of(PRESETS["nr-mode1"]), frame(*link), s).arrived_s - s for s in times_s]
    assert np.mean(hops_s) * 1e3 == pytest.approx(mean_ms, abs=0.05)


@pytest.mark.parametrize(
    ("ues", "subchannels", "size", "slots", "sends"),
    [
        (1, 10, 31, 1, 1),
        (3, 10, 31, 3, 1),
        (10, 10, 31, 5, 2),
        (110, 10, 31, 22, 2),
        (30, 5, 31, 12, 2),
        (30, 1, 31, 30, 1),
        (55, 10, 200, 22, 4),
    ],
)
def test_everyone_hears_every_beacon_in_few_slots(ues, subchannels, size, slots, sends):
    channels = channels_of(preset("nr-mode1", subchannels=subchannels), ues)
    found = channels.discover(beacons(ues, size), all_others(ues), bs=True)
    rows = channels.airtime.rows()
    used = np.rint(rows["start_s"] / 0.0005).astype(int)
    assert used.max() + 1 == slots and np.bincount(used).max() <= subchannels
    assert {delivery.transmissions for delivery in found.deliveries} == {sends}
    own = [used[rows["sender"] == ue].reshape(-1, min(sends, 2)) for ue in range(ues)]
    for sender, blocks in enumerate(own):
        for listener in set(range(ues)) - {sender}:
            assert all(set(copies) - set(own[listener].flat) for copies in blocks)
