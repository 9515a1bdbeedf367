import numpy as np
import pytest

from protocol.costs.cpu import local_energy_j
from protocol.costs.groups import priced
from protocol.costs.pairs import demands_from
from protocol.costs.paper_radio import PaperRadio
from protocol.model import Group, Profile, Profiles, Radio

SIC = Radio(power_model="sic")


def test_a_megabit_at_the_defaults():
    assert local_energy_j(Profile(1e6), Radio()) == pytest.approx(1e-28 * 5e8**3 / 0.04)


def test_eq_9_by_hand():
    power_w = PaperRadio(Radio()).power_w(np.array([2e5, 4e5, 0]), (1e-6, 1e-7, 1e-8))
    assert power_w == pytest.approx([1e-3 * 1 * 4, 1e-2 * 3 * 2, 0])


def test_sic_powers_carry_exactly_the_bits_and_never_exceed_eq_9():
    rng = np.random.default_rng(0)
    for size in range(1, 9):
        bits, gains = rng.uniform(0, 3e5, size), 10 ** rng.uniform(-8, -3, size)
        power_w = PaperRadio(SIC).power_w(bits, gains)
        assert (power_w <= PaperRadio(Radio()).power_w(bits, gains)).all()
        heard_w = power_w * gains
        for ue in range(size):
            sinr = heard_w[ue] / (SIC.noise_w + heard_w[gains < gains[ue]].sum())
            assert 0.2 * 1e6 * np.log2(1 + sinr) == pytest.approx(bits[ue])


def test_of_equal_gains_the_first_is_decoded_first():
    assert PaperRadio(SIC).interferers((1.0, 2.0, 1.0)).tolist() == [
        [0, 0, 1],
        [1, 0, 1],
        [0, 0, 0],
    ]


def test_offloaded_bits_keep_their_own_cycles_per_bit():
    demanders = Profile(6e5, 1000, 2e-28), Profile(5e5, 200, 3e-28)
    group = Group(Profile(1e5, 500, 1e-28), demanders, (1e-6, 1e-7))
    computing_j = (2e-28 * 4e8**3 + 3e-28 * 2e7**3 + 1e-28 * (5e7 + 2e8 + 8e7) ** 3) / 0.04
    energy_j = priced(group, np.array([2e5, 4e5]), Radio()).energy_j
    assert energy_j == pytest.approx(computing_j + (4e-3 + 6e-2) * 0.2)


def test_the_higher_marginal_energy_demands_whatever_the_task_size():
    small_but_dear, large = Profile(4e5, capacitance=1e-27), Profile(1e6)
    assert demands_from(small_but_dear, large, Radio())
    assert not demands_from(large, small_but_dear, Radio())
    assert not demands_from(large, large, Radio())


def test_profiles_keep_every_field():
    table = Profiles.of([Profile(1), Profile(2, 3, 4, 5, 6, False, 7, 8, 9)]).take(np.array([1]))
    row = [getattr(table, name).item() for name in Profile.__slots__]
    assert row == [2, 3, 4, 5, 6, False, 7, 8, 9]
    assert table.cycles.tolist() == [6]
    assert Profiles.of([]).cycles.size == 0
