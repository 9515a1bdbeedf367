"""A pair on the paper's CPUs, whose best split needs no general search."""

import numpy as np

from protocol.costs.cube_cpu import CubeCpu
from protocol.costs.paper_radio import PaperRadio
from protocol.model import Profile, Profiles, Radio, Values

_MAX_NEWTON_STEPS = 100
_RELATIVE_STEP = 1e-12


def best_split(
    demander: Profile | Profiles, provider: Profile | Profiles, gains: Values, radio: Radio
) -> tuple[Values, Values]:
    """On the paper's radio: the cycles x that move, and the saving.

    At the optimum the marginal energies meet: 3a(A - x)^2 = 3b(B + x)^2 + c r exp(r x), where A
    is `held` and B is `busy`. The root of each side leaves a convex, rising function of x, so
    Newton's method descends onto the answer from any point above it.
    """
    demanders_cpu = CubeCpu(demander.capacitance, radio.slot_s)
    providers_cpu = CubeCpu(provider.capacitance, radio.slot_s)
    a, held = demanders_cpu.weight, demander.cycles
    b, busy = providers_cpu.weight, provider.cycles
    r = PaperRadio(radio).nats_per_bit / demander.cycles_per_bit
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

    relief_j, burden_j = (
        demanders_cpu.relief_j(held, x),
        providers_cpu.burden_j(busy, x, radio.slot_s),
    )
    saving_j = relief_j - burden_j - c * np.expm1(r * x)
    return x, saving_j


def moved_at(
    demander: CubeCpu, held: Values, provider: CubeCpu, busy: Values, cycle_j: Values
) -> Values:
    """The cycles x that move if sending each costs `cycle_j`: the root of a quadratic.

    That is 3a(A - x)^2 = 3b(B + x)^2 + `cycle_j`, written so that equal CPUs divide by no zero.
    """
    a, b = demander.weight, provider.weight
    lead_j, slope = a * held * held - b * busy * busy - cycle_j / 3, a * held + b * busy
    return lead_j / (slope + np.sqrt(np.maximum(slope * slope - (a - b) * lead_j, 0.0)))


def free_link_saving_j(one: Profile | Profiles, other: Profile | Profiles, radio: Radio) -> Values:
    """What a pair saves if its cycles move for free, in whichever direction."""
    first, second = (CubeCpu(ue.capacitance, radio.slot_s) for ue in (one, other))
    pair_speed = first.weight**-0.5 + second.weight**-0.5
    balanced_j = (one.cycles + other.cycles) ** 3 / pair_speed**2
    return first.energy_j(one.cycles) + second.energy_j(other.cycles) - balanced_j
