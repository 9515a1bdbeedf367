"""What one demander and one provider gain from each other, for many pairs at once."""

from dataclasses import dataclass

import numpy as np

from protocol.model import Floats, Profile, Profiles, Radio

_MAX_NEWTON_STEPS = 100
_RELATIVE_STEP = 1e-12


@dataclass(frozen=True, slots=True)
class Split:
    """For each pair, the best number of bits to offload and what that saves."""

    bits: Floats
    saving_j: Floats


def joint_split(
    demander: Profile | Profiles,
    provider: Profile | Profiles,
    gains: Floats | np.float64,
    radio: Radio,
) -> Split:
    """Eq. 15 and 17: the split that saves the pair most. Zero where the provider may not serve.

    It minimises the pair's energy over the cycles x that move.
    At the optimum the marginal energies meet: 3a(A - x)^2 = 3b(B + x)^2 + c r exp(r x). The root
    of each side leaves a convex, rising function of x, so Newton's method descends onto the answer
    from any point above it. A pair stops on its own test, so that its result does not depend on
    the batch it is in: both its ends and the BS get the same bits.
    """
    a, held = demander.capacitance / radio.slot_s**2, demander.cycles
    b, busy = provider.capacitance / radio.slot_s**2, provider.cycles
    r = radio.nats_per_bit / demander.cycles_per_bit
    c = radio.slot_s * radio.noise_w / gains
    slope = np.sqrt(3 * a)

    room = 3 * a * held * held - 3 * b * busy * busy
    worth_it = np.log(np.maximum(room / (c * r), 1.0)) / r
    in_power = np.log1p(demander.max_power_w * gains / radio.noise_w) / r
    x = np.minimum(np.minimum(worth_it, in_power), held)
    first_sent, three_b = c * r, 3 * b
    for _ in range(_MAX_NEWTON_STEPS):
        load = busy + x
        sending, serving = first_sent * np.exp(r * x), three_b * load
        cost = np.sqrt(serving * load + sending)
        step = (cost - slope * (held - x)) / ((serving + r * sending / 2) / cost + slope)
        moving = (step > _RELATIVE_STEP * x) & (x > 0)
        if not np.count_nonzero(moving):
            break
        x = np.maximum(x - step * moving, 0.0)

    # The cubes are expanded, since their difference would drown a small saving in rounding.
    relief_j = a * x * (3 * held * (held - x) + x * x)
    burden_j = b * x * (3 * busy * (busy + x) + x * x)
    saving_j = relief_j - burden_j - c * np.expm1(r * x)
    pays = (saving_j > 0) & provider.may_provide & (provider.quota > 0)
    bits = np.minimum(x / demander.cycles_per_bit, demander.task_bits)
    return Split(np.where(pays, bits, 0.0), np.where(pays, saving_j, 0.0))
