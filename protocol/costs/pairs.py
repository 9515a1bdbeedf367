"""What one demander and one provider gain from each other, for many pairs at once."""

from dataclasses import dataclass

import numpy as np

from protocol.costs.cpu import cpu_of
from protocol.costs.paper_radio import PaperRadio
from protocol.model import Floats, Profile, Profiles, Radio, Values

#: Marginal energies this close count as equal, or rounding alone would make a pair and its roles.
EQUAL_LOADS = 1e-9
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
    demanders_cpu, providers_cpu = cpu_of(demander, radio), cpu_of(provider, radio)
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

    relief_j, burden_j = demanders_cpu.relief_j(held, x), providers_cpu.burden_j(busy, x)
    saving_j = relief_j - burden_j - c * np.expm1(r * x)
    pays = (saving_j > 0) & provider.can_serve
    bits = np.minimum(x / demander.cycles_per_bit, demander.task_bits)
    return Split(np.where(pays, bits, 0.0), np.where(pays, saving_j, 0.0))


def demands_from(one: Profile | Profiles, other: Profile | Profiles, radio: Radio) -> Values:
    """Whether `one` is the demander of this pair: its last cycle is the dearer one."""
    mine_j, theirs_j = (cpu_of(ue, radio).marginal_j(ue.cycles) for ue in (one, other))
    return mine_j > theirs_j * (1 + EQUAL_LOADS)


def savings_both_ways_j(
    own: Profile | Profiles, heard: Profiles, gains: Floats, radio: Radio
) -> Floats:
    """Each pair's saving with `own` as the demander, and in a second row as the provider.

    Work only moves from the dearer end of a pair, so each pair is solved one way round.
    """
    demands, provides = demands_from(own, heard, radio), demands_from(heard, own, radio)
    columns = list(zip(own.columns, heard.columns, strict=True))
    demanders = Profiles(*[np.where(demands, mine, theirs) for mine, theirs in columns])
    providers = Profiles(*[np.where(demands, theirs, mine) for mine, theirs in columns])
    saving_j = joint_split(demanders, providers, gains, radio).saving_j
    both_ways_j: Floats = saving_j * np.array([demands, provides])
    return both_ways_j


def perfect_link_saving_j(
    demander: Profile | Profiles, provider: Profile | Profiles, radio: Radio
) -> Values:
    """What a pair would save if its link were no obstacle."""
    one, other = cpu_of(demander, radio), cpu_of(provider, radio)
    pair_speed = one.weight**-0.5 + other.weight**-0.5
    balanced_j = (demander.cycles + provider.cycles) ** 3 / pair_speed**2
    return one.energy_j(demander.cycles) + other.energy_j(provider.cycles) - balanced_j
