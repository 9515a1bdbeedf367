"""What a plan made on measured gains costs on the true ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from emulation.radio.medium import Medium
from emulation.scenario.network import Network
from protocol.messages import Serve
from protocol.model import Floats, Profiles, compute_energy_j, interferers

#: A plan at the power limit may miss it by the rounding of a gain to float32. That is no outage.
_ROUNDING = 1e-6
#: No bit crosses such a link, and dividing by less would overflow.
_DEAD_GAIN = 1e-200


@dataclass(frozen=True)
class Spending:
    """What each UE spends on one slot's tasks."""

    computing_j: Floats
    sending_j: Floats
    outages: int


def spending(
    network: Network, medium: Medium, groups: Mapping[int, Serve], granted_w: Mapping[int, float]
) -> Spending:
    """Carry out a plan.

    A demander scales the power that it was granted by the error in its gain, and uses no less than
    its bits need in the planned order of decoding. Past its limit it sends what it can, against
    the others' planned bits, and computes the rest.
    """
    radio, profiles = network.radio, Profiles.of(network.profiles)
    cycles, sending_j, outages = profiles.cycles, np.zeros(len(network.ids)), 0
    sizes = [len(group.demanders) for group in groups.values()]
    senders = np.array([ue for group in groups.values() for ue in group.demanders], np.int64)
    links = senders, np.array(list(groups), np.int64).repeat(sizes)
    measured, true = (
        medium.measured_gains(*links),
        np.maximum(medium.true_gains(*links), _DEAD_GAIN),
    )
    for (provider, group), end in zip(groups.items(), accumulate(sizes), strict=True):
        rows = slice(end - len(group.demanders), end)
        demanders, gains = senders[rows], true[rows]
        nats = np.array(group.bits) * radio.nats_per_bit
        on_air = interferers(measured[rows].tolist(), radio)
        floor_w = radio.noise_w / gains * np.exp(on_air @ nats)
        needed_w, limit_w = floor_w * np.expm1(nats), profiles.max_power_w[demanders]
        outages += int((needed_w > limit_w * (1 + _ROUNDING)).sum())
        sent_bits = np.minimum(nats, np.log1p(limit_w / floor_w)) / radio.nats_per_bit
        moved = sent_bits * profiles.cycles_per_bit[demanders]
        cycles[demanders] = np.maximum(cycles[demanders] - moved, 0)
        cycles[provider] += moved.sum()
        scaled_w = np.array([granted_w[ue] for ue in group.demanders]) * measured[rows] / gains
        used_w = np.where(scaled_w > needed_w * (1 + _ROUNDING), scaled_w, needed_w)
        sending_j[demanders] = np.minimum(used_w, limit_w) * radio.slot_s
    return Spending(compute_energy_j(profiles.capacitance, cycles, radio), sending_j, outages)
