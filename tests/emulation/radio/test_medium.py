import numpy as np
import pytest

from emulation.radio.medium import Medium
from emulation.scenario.network import build_network
from emulation.scenario.settings import Scenario, UeRow
from tests.support.runs import huddle


def medium_of(scenario):
    return Medium(scenario, build_network(scenario))


def table(gains, size):
    """`table[listener, sender]`."""
    return np.array([gains(np.arange(size), listener) for listener in range(size)])


def test_path_loss_and_range():
    rows = [UeRow(id=str(x_m), x_m=x_m, y_m=0) for x_m in (0, 0.5, 10, 10.4)]
    medium = medium_of(Scenario(ue=rows, fading=False, range_m=10))
    assert medium.neighbours(0).tolist() == [1, 2]
    assert medium.true_gains(np.array([1, 2]), 0) == pytest.approx([1, 1e-3])
    assert medium.link_count() == 10


def test_fading_is_exponential_and_the_same_both_ways():
    gains = table(medium_of(Scenario(ues=150, side_m=0)).true_gains, 150)
    assert (gains == gains.T).all()
    for level in (0.1, 1, 3):
        assert (gains > level).mean() == pytest.approx(np.exp(-level), abs=0.015)


def test_each_end_has_its_own_normal_error():
    medium = medium_of(Scenario(ues=150, csi_error_db=6))
    error_db = 10 * np.log10(table(medium.measured_gains, 150) / table(medium.true_gains, 150))
    assert (error_db.mean(), error_db.std()) == pytest.approx((0, 6), abs=0.12)
    assert (abs(error_db) < 6).mean() == pytest.approx(0.6827, abs=0.01)
    assert abs(np.corrcoef(error_db.ravel(), error_db.T.ravel())[0, 1]) < 0.04


def test_a_given_gain_holds_both_ways_unless_the_other_is_given():
    gain = [("a", "b", 0.5), ("a", "c", 0.25), ("c", "a", 0.125), ("a", "d", 1), ("d", "a", 0)]
    medium = medium_of(huddle(0, 0, 0, 0, gain=gain))
    assert [medium.neighbours(ue).tolist() for ue in range(4)] == [[1, 2], [0], [0], []]
    assert medium.true_gains(np.array([1, 2]), 0).tolist() == [0.5, 0.125]
    assert medium.true_gains(np.array([0]), 2).tolist() == [0.25]
