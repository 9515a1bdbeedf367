import numpy as np
import pytest

from emulation.runs.plan import Plan
from emulation.runs.spending import on_papers_terms
from emulation.scenario.network import build_network
from protocol.model import Profiles
from tests.support.runs import huddle, scenario_of, valid


def spent_on(gains, power_model="paper"):
    """a and b each plan to send c 0.2 Mbit, which is one bit a symbol: a signal-to-noise of 1."""
    gain = [(name, "c", each) for name, each in zip("ab", gains, strict=True)]
    scenario = huddle(1e6, 8e5, 0, gain=gain, power_model=power_model)
    network = build_network(scenario)
    gains = np.maximum(gains, 1e-200)
    plan = Plan(
        np.array([2, 2]), np.arange(2), np.full(2, 2e5), np.zeros(2), np.zeros(2), gains, gains
    )
    return on_papers_terms(network, Profiles.of(network.profiles), plan)


def computing_j(*megabits):
    return pytest.approx([0.3125 * each**3 for each in megabits])


def test_a_demander_uses_the_power_that_the_true_channel_needs():
    spent = spent_on([1e-7, 4e-8])
    # Noise over gain, doubled by the other's bits, for 0.2 s.
    assert spent.radio_j.tolist() == pytest.approx([0.02 * 0.2, 0.05 * 0.2, 0])
    assert (spent.computing_j.tolist(), spent.outages) == (computing_j(0.8, 0.6, 0.4), 0)


def test_under_sic_the_weaker_sender_meets_no_interference():
    assert spent_on([1e-7, 4e-8], "sic").radio_j.tolist() == pytest.approx([0.004, 0.005, 0])


def test_past_its_limit_a_demander_computes_what_it_cannot_send():
    spent = spent_on([1e-7, 2e-8 * (2**0.5 - 1)])  # 0.1 W carries half a bit a symbol
    assert spent.radio_j.tolist() == pytest.approx([0.004, 0.02, 0])
    assert (spent.computing_j.tolist(), spent.outages) == (computing_j(0.8, 0.7, 0.3), 1)


@pytest.mark.filterwarnings("error")
def test_a_vanishing_gain_is_an_outage():
    spent = spent_on([1e-7, 1e-320])
    assert (spent.computing_j.tolist(), spent.outages) == (computing_j(0.8, 0.8, 0.2), 1)


def test_the_result_holds_the_survivors_true_energy():
    result = valid(scenario_of(side_m=1000, csi_error_db=20, crash=1))
    outcome, devices = result.distributed, result.devices.values()
    assert outcome.outages > 0
    assert outcome.true_energy_j > outcome.energy_j
    assert outcome.true_energy_j == pytest.approx(sum(each.energy_j or 0 for each in devices))
