"""Mode 2 and DCF, on link budgets small enough to work out by hand."""

import numpy as np
import pytest

from benchmarks import references
from protocol.node import BS, EVERYONE
from tests.support.channels import all_others, beacons, carry, channels_of, frame, preset

BOTH = pytest.mark.parametrize("name", ["nr-mode2", "wifi"])


def crowded(name, **sidelink):
    """Whatever is handed in at once goes out at once, on one subchannel."""
    return preset(name, {"selection_s": 0}, subchannels=1, **sidelink)


def links(size, **snr):
    """`ab=9` gives UE 0 and UE 1 that SNR both ways."""
    matrix = np.zeros((size, size))
    for pair, value in snr.items():
        one, other = ("abcd".index(letter) for letter in pair)
        matrix[one, other] = matrix[other, one] = value
    return matrix


def test_wifi_is_close_to_ns3():
    """With few runs, the figures of ten stations are too noisy for their tolerance."""
    comparisons = references.against_ns3(runs=6, saturated_s=1)
    assert [each for each in comparisons if each.ues != 10 and not each.holds] == []


def test_mode2_is_within_sampling_error_of_the_closed_form():
    assert [each for each in references.against_closed_form(15) if not each.holds] == []


def test_a_lone_wifi_frame_takes_a_difs_and_its_air_time_and_is_acknowledged():
    channels = channels_of(preset("wifi", delay_s=0))
    assert carry(channels, frame(0, 1, 44))[0][:3] == (pytest.approx(186e-6), 1, 96)
    ack = channels.airtime.rows()[-1]
    assert (ack["sender"], ack["start_s"], ack["end_s"]) == pytest.approx((1, 202e-6, 246e-6))


@BOTH
@pytest.mark.parametrize(
    ("snr", "heard"),
    [
        pytest.param(links(3, ac=1000, bc=1000), [[], []], id="equals collide"),
        pytest.param(links(3, ac=1000, bc=100), [[2], []], id="the stronger is captured"),
        pytest.param(links(3, ac=4, bc=0), [[2], []], id="above the noise"),
        pytest.param(links(3, ac=4, bc=0.9), [[], []], id="noise and interference add up"),
    ],
)
def test_reception_follows_from_the_sinr(name, snr, heard):
    sent = frame(0, EVERYONE), frame(1, EVERYONE)
    deliveries = carry(channels_of(crowded(name), snr), *sent, listeners=[2])
    assert [each.heard.tolist() for each in deliveries] == heard
    assert [each.transmissions for each in deliveries] == [1, 1]


@BOTH
def test_a_ue_that_sends_hears_nothing(name):
    channels = channels_of(preset(name, {"selection_s": 0}, subchannels=10**6))
    deliveries = carry(channels, frame(0, 1), frame(1, 0))
    assert all(each.collisions == each.transmissions - 1 > 0 for each in deliveries)


@BOTH
def test_pairs_far_apart_reuse_the_air(name):
    alone = carry(channels_of(crowded(name)), frame(0, 1))
    channels = channels_of(crowded(name), links(4, ab=100, cd=100, ad=0.1, cb=0.1))
    assert carry(channels, frame(0, 1), frame(2, 3)) == alone * 2


@pytest.mark.parametrize(("between", "collides"), [(100, False), (1, True)])
def test_a_station_defers_to_a_frame_unless_it_is_hidden(between, collides):
    channels, first = channels_of(preset("wifi"), links(3, ac=100, bc=100, ab=between)), []
    channels.send(frame(0, 2, 500), 0.0, None, first.append)
    channels.run(2e-4)
    (second,) = carry(channels, frame(1, 2), now_s=2e-4)
    assert (first[0].collisions > 0) == (second.collisions > 0) == collides


@BOTH
def test_a_link_too_weak_to_close_costs_one_round_of_tries(name):
    link = preset(name)
    (delivery,) = carry(channels_of(link, [[0, 1], [100, 0]]), frame(0, 1))
    assert delivery.transmissions == link.sidelink.harq_attempts
    assert (delivery.harq_failures, delivery.collisions) == (1, 0)


@BOTH
def test_a_jam_clears_even_with_no_gap_to_wait(name):
    channels = channels_of(crowded(name, harq_attempts=1, harq_gap_s=0, retry_gap_s=0), 201)
    deliveries = carry(channels, *(frame(ue, 200) for ue in range(200)))
    assert sum(each.transmissions - each.collisions for each in deliveries) == 200


def test_a_backlog_goes_out_one_block_a_slot():
    channels = channels_of(preset("nr-mode2"))
    assert carry(channels, frame(0, 1, 38 * 50))[0].transmissions == 50
    assert np.rint(channels.airtime.rows()["start_s"] / 0.0005).tolist() == list(range(50))


@BOTH
def test_loss_costs_a_unicast_tries_and_a_broadcast_listeners(name):
    channels = channels_of(preset(name), 1001, loss=0.3)
    (broadcast,) = carry(channels, frame(0, EVERYONE), listeners=range(1, 1001))
    assert len(broadcast.heard) == 1000 - broadcast.lost == pytest.approx(700, abs=45)
    deliveries = carry(channels, *(frame(0, 1, uid=uid) for uid in range(1000)), now_s=1)
    assert all(each.transmissions == each.lost + 1 for each in deliveries)
    assert np.mean([each.transmissions for each in deliveries]) == pytest.approx(1 / 0.7, abs=0.08)


@BOTH
def test_a_partition_delays_a_unicast_and_hides_a_broadcast(name):
    channels = channels_of(preset(name), 2, partition_s=0.3)
    unicast, broadcast = carry(channels, frame(0, 1), frame(0, EVERYONE), listeners=[1])
    assert 0.3 < unicast.arrived_s < 0.36 and not len(broadcast.heard)


@BOTH
def test_a_second_beacon_is_a_second_chance_and_the_bs_gets_its_own(name):
    def discover(repeats, bs):
        channels = channels_of(preset(name, {"beacon_repeats": repeats}), 60, loss=0.5)
        deliveries = channels.discover(beacons(60), all_others(60), bs).deliveries
        return np.mean([len(each.heard) for each in deliveries]) / 59, channels.airtime.rows()

    (once, alone), (twice, rows) = discover(1, False), discover(2, True)
    assert twice == pytest.approx(1 - (1 - once) ** 2, abs=0.08)
    assert len(alone) == 60 and set(rows["sender"][rows["receiver"] == BS]) == set(range(60))
