"""The paper's model, worked out anew: benefits by bisection, power and energy term by term."""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from emulation.radio.medium import Medium
from emulation.scenario.network import Network
from protocol.costs.pairs import EQUAL_LOADS
from protocol.model import Bools, Floats, Ints, Profiles

_BISECTIONS = 44
_TOP_EFFICIENCY = 7.4
_PAIRS_PER_BATCH = 2**14


class Physics:
    """What is true of a network's survivors, by the gains that each UE measured."""

    def __init__(
        self,
        network: Network,
        medium: Medium,
        dead: Collection[int],
        lost_links: Collection[tuple[int, int]],
    ) -> None:
        self.network, self.medium, self._radio = network, medium, network.radio
        self.live = [ue for ue in range(len(network.ids)) if ue not in dead]
        self.heard: dict[int, tuple[Ints, Floats]] = {}
        for ue in self.live:
            near, gains = medium.links(ue)
            if gone := [*dead, *(sum(link) - ue for link in lost_links if ue in link)]:
                left = ~np.isin(near, gone)
                near, gains = near[left], gains[left]
            self.heard[ue] = near, gains
        ues = Profiles.of(network.profiles)
        self._task, self._cycles, self._max_w = ues.task_bits, ues.cycles_per_bit, ues.max_power_w
        self._capacitance, self._serves = ues.capacitance, ues.may_provide & (ues.quota > 0)
        self._savings = cache(self._all_savings)

    def narrowed(self, heard: Sequence[Ints]) -> "Physics":
        """With only the pairs in which each end heard the other's beacon."""
        size, narrow = len(heard), copy(self)
        listeners = np.arange(size).repeat([len(each) for each in heard])
        senders = np.concatenate(heard)
        both = np.isin(listeners * size + senders, senders * size + listeners, assume_unique=True)
        mutual = np.split(senders[both], np.searchsorted(listeners[both], np.arange(1, size)))
        narrow.heard, narrow._savings = {}, cache(narrow._all_savings)
        for ue, (near, gains) in self.heard.items():
            kept = np.searchsorted(mutual[ue], near) < np.searchsorted(mutual[ue], near, "right")
            narrow.heard[ue] = near[kept], gains[kept]
        return narrow

    def with_truth_of(self, ue: int, truth: "Physics") -> "Physics":
        """This network with one UE as it is in the other."""
        profiles, thresholds_j = list(self.network.profiles), self.network.battery_min_j.copy()
        profiles[ue], thresholds_j[ue] = truth.network.profiles[ue], truth.network.battery_min_j[ue]
        network = replace(self.network, profiles=tuple(profiles), battery_min_j=thresholds_j)
        mixed = type(self)(network, self.medium, (), ())
        mixed.live, mixed.heard = self.live, self.heard
        return mixed

    def gain(self, sender: int, listener: int) -> float | None:
        near, gains = self.heard[listener]
        return next(iter(gains[near == sender].tolist()), None)

    def pair_scores(self, ue: int) -> tuple[Ints, Floats]:
        """Eq. 15."""
        return self._where_positive(ue, self._savings(True)[ue])

    def provider_scores(self, ue: int) -> tuple[Ints, Floats]:
        """Eq. 17."""
        return self._where_positive(ue, self._savings(True)[ue] * ~self._dearer(ue))

    def demander_scores(self, ue: int) -> tuple[Ints, Floats]:
        """Eq. 16, over the providers with which there is a joint saving."""
        joint = (self._savings(True)[ue] > 0) & self._dearer(ue)
        return self._where_positive(ue, self._savings(False)[ue] * joint)

    def computing(self, ue: int, parts: Mapping[int, float]) -> tuple[float, set[int]]:
        """A UE's energy for the cycles that it runs for each owner, and whose are late."""
        return float(
            self._capacitance[ue] * sum(parts.values()) ** 3 / self._radio.slot_s**2
        ), set()

    def burst_bits_per_s(self, demander: int | Ints, gain: float | Floats) -> Floats:
        snr = self._max_w[demander] * gain / self._radio.noise_w
        efficiency = np.where(
            snr < 2**_TOP_EFFICIENCY - 1, np.log1p(snr) / np.log(2), _TOP_EFFICIENCY
        )
        return np.asarray(self._radio.bandwidth_hz * efficiency)

    def group_power_w(self, bits: Sequence[float], gains: Sequence[float]) -> Floats:
        """What each sender of a group needs beside the others (eq. 9), which may be infinite."""
        order = sorted(range(len(bits)), key=lambda index: -gains[index])
        ahead = [order[: order.index(index) + 1] for index in range(len(bits))]
        if self._radio.power_model == "paper":
            ahead = [[index] for index in range(len(bits))]
        others = [sum(b for index, b in enumerate(bits) if index not in gone) for gone in ahead]
        with np.errstate(over="ignore", invalid="ignore"):
            crowding: Floats = np.exp2(np.array(others) / self.symbols)
            return self.solo_power_w(np.array(bits), np.array(gains)) * crowding

    def solo_power_w(self, bits: float | Floats, gain: float | Floats) -> Floats:
        return np.asarray(self._radio.noise_w / gain * np.expm1(np.log(2) * bits / self.symbols))

    def solo_bits(self, power_w: float | Floats, gain: float | Floats) -> Floats:
        return np.asarray(self.symbols * np.log1p(power_w * gain / self._radio.noise_w) / np.log(2))

    @property
    def symbols(self) -> float:
        return self._radio.slot_s * self._radio.bandwidth_hz

    def _where_positive(self, ue: int, savings_j: Floats) -> tuple[Ints, Floats]:
        return self.heard[ue][0][savings_j > 0], savings_j[savings_j > 0]

    def _dearer(self, ue: int | Ints, other: Ints | None = None) -> Bools:
        """Whether a UE's last cycle costs more than the other's, or than each neighbour's."""
        others = self.heard[int(ue)][0] if other is None else other
        return self._marginal(ue) > self._marginal(others) * (1 + EQUAL_LOADS)

    def _marginal(self, ue: int | Ints) -> Floats:
        return np.asarray(self._capacitance[ue] * (self._task[ue] * self._cycles[ue]) ** 2)

    def _all_savings(self, joint: bool) -> dict[int, Floats]:
        """Each UE's best saving with each neighbour: the pair's, or its own as the demander."""
        if not self.live:
            return {}
        counts = [len(self.heard[ue][0]) for ue in self.live]
        owners = np.repeat(self.live, counts)
        others, gains = (np.concatenate(part) for part in zip(*self.heard.values(), strict=True))
        savings_j = np.zeros(len(owners))
        for start in range(0, len(owners), _PAIRS_PER_BATCH):
            batch = slice(start, start + _PAIRS_PER_BATCH)
            savings_j[batch] = self._batch_j(owners[batch], others[batch], gains[batch], joint)
        return dict(zip(self.live, np.split(savings_j, np.cumsum(counts)[:-1]), strict=True))

    def _batch_j(self, own: Ints, other: Ints, gains: Floats, joint: bool) -> Floats:
        demands = self._dearer(own, other) if joint else True
        demander, provider = np.where(demands, own, other), np.where(demands, other, own)
        possible = self._serves[provider] & self._dearer(demander, provider)
        savings_j = np.zeros(len(gains))
        pairs = demander[possible], provider[possible], gains[possible]
        savings_j[possible] = self._saving_j(*pairs, joint)
        return savings_j

    def _saving_j(self, demander: Ints, provider: Ints, gains: Floats, joint: bool) -> Floats:
        slot_s, per_bit = self._radio.slot_s, self._cycles[demander]
        own, busy = self._task[demander] * per_bit, self._task[provider] * self._cycles[provider]
        a = self._capacitance[demander] / slot_s**2
        b = joint * self._capacitance[provider] / slot_s**2
        rate = np.log(2) / self.symbols
        first_bit_j = slot_s * self._radio.noise_w / gains * rate
        low = np.zeros(len(gains))
        width = np.minimum(self._task[demander], self.solo_bits(self._max_w[demander], gains))
        for _ in range(_BISECTIONS):
            width = width / 2
            moved = (low + width) * per_bit
            relief_j = 3 * per_bit * (a * (own - moved) ** 2 - b * (busy + moved) ** 2)
            low += width * (relief_j > first_bit_j * np.exp(rate * (low + width)))
        moved = low * per_bit
        kept, served = own - moved, busy + moved
        saving_j = a * moved * (own**2 + own * kept + kept**2)
        saving_j -= b * moved * (busy**2 + busy * served + served**2)
        return np.asarray(saving_j - slot_s * self.solo_power_w(low, gains))
