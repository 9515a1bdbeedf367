"""What a plan made on measured gains costs on the true ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from emulation.radio.medium import Medium
from emulation.scenario.network import Network
from protocol.costs.cpu import cpu_of
from protocol.costs.paper_radio import PaperRadio
from protocol.messages import Serve
from protocol.model import Floats, Profiles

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
    """A demander computes what it could not send."""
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
        demanders = senders[rows]
        powers_w = np.array([granted_w[ue] for ue in group.demanders])
        sent_bits, sending_j[demanders], failed = PaperRadio(radio).on_true_channel(
            np.array(group.bits),
            powers_w,
            profiles.max_power_w[demanders],
            measured[rows],
            true[rows],
        )
        outages += failed
        moved = sent_bits * profiles.cycles_per_bit[demanders]
        cycles[demanders] = np.maximum(cycles[demanders] - moved, 0)
        cycles[provider] += moved.sum()
    return Spending(cpu_of(profiles, radio).energy_j(cycles), sending_j, outages)
