import numpy as np
import pytest

from emulation.radio.link_budget import LinkBudget

UES = 3000
PLACES_M = np.random.default_rng(0).uniform(0, 1000, (UES, 2))


def distance_m(senders, listeners):
    return np.linalg.norm(PLACES_M[senders] - PLACES_M[listeners], axis=-1)


def snr(senders, listeners):
    return 1e6 / (1 + distance_m(senders, listeners)) ** 3


@pytest.mark.parametrize("senders", [10, 400])
@pytest.mark.parametrize("horizon_m", [100, np.inf])
def test_interference_is_the_sum_over_the_subchannel_up_to_the_horizon(senders, horizon_m):
    sending, subchannels = np.arange(senders), np.arange(senders) % 3 * 7
    sources, listeners = np.nonzero(distance_m(sending[:, None], np.arange(senders, UES)) < 40)
    listeners += senders
    budget = LinkBudget(UES, snr, PLACES_M, horizon_m)
    signal, interference = budget.in_slot(sending, subchannels, sources, listeners)

    others = (subchannels[:, None] == subchannels[sources]) & (sending[:, None] != sources)
    every = snr(sending[:, None], listeners) * others
    near = every * (distance_m(sending[:, None], listeners) <= horizon_m)
    assert signal == pytest.approx(snr(sources, listeners))
    assert (interference >= near.sum(0) - 1e-6).all()
    assert (interference <= every.sum(0) + 1e-6).all()
    assert (interference < every.sum(0) - 1e-3).any() == (senders > 10 and horizon_m == 100)
