from dataclasses import replace
from decimal import Decimal, localcontext

import numpy as np
import pytest

from protocol.costs.pairs import demands_from, joint_split
from protocol.model import Profile, Profiles, Radio

pytestmark = pytest.mark.filterwarnings("error")


def usual(rng, count):
    ues = 10 ** rng.uniform([4, 2.3, -29, -3], [6.2, 3, -27, 0], (count, 4))
    return Radio(), [Profile(*row) for row in ues.tolist()], 10 ** rng.uniform(-10, -2, count)


def extreme(rng, count):
    """Anywhere within the scenario's bounds, and often right on them."""

    def draw(low, high, shape):
        low, high = np.array(low), np.array(high)
        margin = (high - low) / 8
        return 10 ** np.clip(rng.uniform(low - margin, high + margin, shape), low, high)

    ues = draw([0, -6, -40, -12], [15, 9, 0, 6], (count, 4))
    ues[:, [0, 3]] *= rng.random((count, 2)) < 0.9
    radio = Radio(*draw([-30, -6, 0], [3, 6, 12], 3).tolist())
    return radio, [Profile(*row) for row in ues.tolist()], draw(-37.9, 38.5, count)


def exact_saving_j(demander, provider, gain, radio, bits=None):
    """The saving at `bits`, or the best one by ternary search, in 120-digit arithmetic."""
    with localcontext(prec=120):
        task, per_bit = Decimal(demander.task_bits), Decimal(demander.cycles_per_bit)
        slot, floor = Decimal(radio.slot_s), Decimal(radio.noise_w) / Decimal(gain)
        nats = Decimal(2).ln() / slot / Decimal(radio.bandwidth_hz)
        busy = Decimal(provider.task_bits) * Decimal(provider.cycles_per_bit)

        def saving(sent):
            relief = Decimal(demander.capacitance) * per_bit**3 * (task**3 - (task - sent) ** 3)
            burden = Decimal(provider.capacitance) * ((busy + sent * per_bit) ** 3 - busy**3)
            return (relief - burden) / slot**2 - slot * floor * ((nats * sent).exp() - 1)

        low, high = Decimal(0), min(task, (1 + Decimal(demander.max_power_w) / floor).ln() / nats)
        if bits is not None:
            assert 0 <= bits <= float(high) * (1 + 1e-14)
            return float(saving(Decimal(bits)))
        while high and saving(high / 16) >= saving(high / 8) and high > Decimal("1e-70"):
            high /= 8
        for _ in range(60):
            one, two = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = (one, high) if saving(one) < saving(two) else (low, two)
        return float(max(saving(low), 0))


@pytest.mark.parametrize("setting", [usual, extreme])
def test_both_splits_agree_with_a_search_in_exact_arithmetic(setting):
    rng, paying = np.random.default_rng(0), 0
    for _ in range(60):
        radio, (demander, provider), gains = setting(rng, 2)
        joint = joint_split(demander, provider, gains[:1], radio)
        selfish = joint_split(demander, replace(provider, capacitance=0.0), gains[:1], radio)
        for split, host in ((joint, provider), (selfish, replace(provider, capacitance=0.0))):
            pair = demander, host, gains[0], radio
            saving_j = pytest.approx(split.saving_j[0], rel=1e-8, abs=1e-100)
            assert exact_saving_j(*pair) == saving_j
            assert exact_saving_j(*pair, split.bits[0]) == saving_j
        paying += joint.saving_j[0] > 0
    assert paying > 10


@pytest.mark.parametrize("setting", [usual, extreme])
def test_a_pair_gets_the_same_bits_from_both_ends_and_in_any_batch(setting):
    rng = np.random.default_rng(1)
    for _ in range(40):
        radio, ues, gains = setting(rng, 21)
        everyone = Profiles.of(ues)
        at_demander = joint_split(ues[0], everyone, gains, radio)
        for ue, provider in enumerate(ues):
            at_provider = joint_split(everyone, provider, np.roll(gains, -ue), radio)
            alone = joint_split(ues[0], provider, gains[[ue]], radio)
            assert at_demander.bits[ue] == at_provider.bits[0] == alone.bits[0]
            assert at_demander.saving_j[ue] == at_provider.saving_j[0] == alone.saving_j[0]


def test_extreme_settings_give_sound_numbers():
    rng = np.random.default_rng(2)
    for _ in range(200):
        radio, ues, gains = extreme(rng, 200)
        demanders = Profiles.of(ues)
        joint = joint_split(demanders, Profiles.of(ues[::-1]), gains, radio)
        selfish = joint_split(demanders, Profile(0, capacitance=0), gains, radio)
        for split in joint, selfish:
            assert ((split.bits >= 0) & (split.bits <= demanders.task_bits)).all()
            assert np.isfinite(split.saving_j).all()
            assert ((split.saving_j > 0) == (split.bits > 0)).all()
        assert (joint.saving_j <= selfish.saving_j * (1 + 1e-12)).all()
        assert all(demands_from(ues[ue], ues[~ue], Radio()) for ue in np.flatnonzero(joint.bits))


def test_nothing_moves_to_an_equal_or_to_one_that_may_not_serve():
    providers = [Profile(9e5), Profile(0, may_provide=False), Profile(0, quota=0), Profile(0)]
    split = joint_split(Profile(9e5), Profiles.of(providers), np.full(4, 1e6), Radio())
    assert split.bits == pytest.approx([0, 0, 0, 4.5e5])
    assert (split.saving_j > 0).tolist() == [False, False, False, True]


def test_nobody_in_range():
    assert joint_split(Profile(1e6), Profiles.of([]), np.zeros(0), Radio()).bits.size == 0
