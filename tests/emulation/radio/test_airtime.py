import numpy as np
import pytest

from emulation.radio import airtime as module
from emulation.radio.airtime import TRANSMISSION, Airtime
from protocol.node import BS, EVERYONE


@pytest.mark.parametrize("batch", [7, 2**19])
def test_radio_time_is_what_a_count_tick_by_tick_gives(monkeypatch, batch):
    monkeypatch.setattr(module, "_SPANS_PER_BATCH", batch)
    random, airtime, ues, ticks = np.random.default_rng(0), Airtime(), 6, 200
    finished, off = random.integers(20, 150, ues), np.array([np.inf] * 5 + [160])
    off[:2] = finished[:2]
    state = np.where(np.arange(ticks) < finished[:, None], 2, 3)
    state[3, 5:15] = 3
    is_awake = state == 2
    awake = sorted([(ue, 15 * (ue == 3), finished[ue]) for ue in range(ues)] + [(3, 0, 5)])
    state[4, 150:170], waiting = 2, [(4, 150, 170)]

    def mark(ue, start, end, value):
        state[ue, start:end] = np.minimum(state[ue, start:end], value)

    for _ in range(120):
        since, start, end = np.cumsum([random.integers(180), *random.integers(1, 5, 2)]).tolist()
        sender, receiver = random.integers(BS, ues), random.integers(EVERYONE, ues)
        airtime.sent += TRANSMISSION.pack(0, sender, receiver, since, start, end, 0, 0, 0)
        if sender != BS:
            mark(sender, since, start, 2)
            mark(sender, start, end, 0)
        if receiver == EVERYONE:
            takers = random.permutation(ues)[:3]
            airtime.broadcast_listeners[start, end].append(takers)
            woken = (start < off[takers]) & (sender == BS)
            mark(takers[is_awake[takers, start] | woken], start, end, 1)
        elif receiver != BS and start < off[receiver]:
            mark(receiver, start, end, 1)
    counted = [(state == value).sum(axis=1).tolist() for value in range(3)]
    assert [each.tolist() for each in airtime.radio_time(awake, waiting, off)] == counted


def test_air_time_is_split_between_the_bins_that_it_spans():
    airtime = Airtime()
    for link, start_s, end_s, collided in [(0, 0.5, 2.5, 0), (0, 1, 2, 0.5), (1, 0, 3, 0)]:
        airtime.sent += TRANSMISSION.pack(link, 0, 1, 0, start_s, end_s, collided, 0, 0)
    busy_s, collided_s = airtime.on_air_s(0, np.arange(5.0))
    assert (busy_s.tolist(), collided_s.tolist()) == ([0.5, 2, 0.5, 0], [0, 0.5, 0, 0])
