import random

import numpy as np
import pytest

from protocol.packing import pack_addresses, pack_gains, unpack_addresses, unpack_gains

pytestmark = pytest.mark.filterwarnings("error")


def test_ids_come_back_and_take_the_shortest_form():
    rng, forms = random.Random(0), set()
    for _ in range(500):
        start, span = rng.choice([0, 0, 7, 1000, 2**16 - 300]), rng.randint(1, 300)
        ids = rng.sample(range(start, start + span), rng.choice([1, span, rng.randint(1, span)]))
        packed = pack_addresses(ids)
        assert unpack_addresses(packed).tolist() == sorted(ids)
        assert packed == pack_addresses(np.array(ids)) == pack_addresses(set(ids))
        runs = len({ue - 1 for ue in ids} - set(ids))
        assert len(packed) == 1 + min(2 * len(ids), 4 * runs, max(ids) // 8 + 1)
        forms.add(packed[0])
    assert len(forms) == 3


@pytest.mark.parametrize(
    "ids",
    [
        [],
        [0],
        [65_535],
        range(2**16),
        range(1, 2**16, 2),
        [3, 2**16],
        range(120_000),
        range(1, 120_000, 3),
    ],
)
def test_ids_at_the_edges(ids):
    assert unpack_addresses(pack_addresses(ids)).tolist() == list(ids)


def test_damaged_bytes_are_refused_or_still_a_set():
    rng, refused = random.Random(1), 0
    for _ in range(2000):
        try:
            ids = unpack_addresses(bytes([rng.randrange(4)]) + rng.randbytes(rng.randrange(10)))
        except ValueError:
            refused += 1
        else:
            assert (np.diff(ids) > 0).all()
    assert 0 < refused < 2000


@pytest.mark.parametrize("csi_bits", [8, 16, 32])
def test_gains_are_rounded_once_to_the_nearest_step(csi_bits):
    gains = 10 ** np.random.default_rng(2).uniform(-15, 0.9, 5000)
    packed = pack_gains(gains, csi_bits)
    rounded = unpack_gains(packed, csi_bits)
    assert len(packed) == gains.size * csi_bits // 8
    half_step_db = 3e-7 if csi_bits == 32 else 80 / 2**csi_bits
    assert np.abs(10 * np.log10(rounded / gains)).max() <= half_step_db * (1 + 1e-9)
    assert pack_gains(rounded, csi_bits) == packed
    alone = [unpack_gains(pack_gains(gains[[ue]], csi_bits), csi_bits)[0] for ue in range(100)]
    assert alone == rounded[:100].tolist()


@pytest.mark.parametrize("csi_bits", [8, 16, 32])
def test_gains_beyond_the_scale_stay_positive_finite_and_in_order(csi_bits):
    low, middle, high = unpack_gains(
        pack_gains(np.array([1e-300, 1e-6, 1e300]), csi_bits), csi_bits
    )
    assert 0 < low < middle < high < np.inf
    assert unpack_gains(pack_gains(np.zeros(0), csi_bits), csi_bits).size == 0
