"""The model with real CPUs, deadlines or bursts. Savings come from a search on the cost alone."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from emulation.checker.cpus import Cpus
from emulation.checker.physics import Physics
from emulation.radio.medium import Medium
from emulation.scenario.network import Network
from protocol.costs.pairs import EQUAL_SAVINGS, LEAST_SAVING
from protocol.model import Floats, Ints

_GOLDEN, _SECTIONS = (5**0.5 - 1) / 2, 52
_Links = Collection[tuple[int, int]]


def physics_of(network: Network, medium: Medium, dead: Collection[int], lost: _Links) -> Physics:
    kind = Physics if network.radio.has_papers_costs else RealPhysics
    return kind(network, medium, dead, lost)


class RealPhysics(Physics):
    """A saving is kept with a sign: positive where the UE demands, negative where it provides."""

    def __init__(
        self, network: Network, medium: Medium, dead: Collection[int], lost: _Links
    ) -> None:
        super().__init__(network, medium, dead, lost)
        self._cpus, self._own = Cpus(network), self._task * self._cycles
        everyone = np.arange(len(self._own))
        cpus = self._cpus
        speed_hz = np.minimum(self._own / cpus.deadline_s, cpus.cap_hz)
        self._alone_j = cpus.power_w(everyone, speed_hz) * np.maximum(
            cpus.deadline_s, self._own / cpus.cap_hz
        )
        self._late_price_j = cpus.late_price_j(everyone)
        # Tables make many savings exactly equal. With this added to each, the error of the search
        # stays inside the tolerance for ties, also where they are small.
        self._offset_j = 10 * float(self._alone_j.max(initial=0))

    def computing(self, ue: int, parts: Mapping[int, float]) -> tuple[float, set[int]]:
        return self._cpus.run(ue, parts)

    def pair_scores(self, ue: int) -> tuple[Ints, Floats]:
        others, savings_j = self._where_positive(ue, np.abs(self._savings(True)[ue]))
        return others, savings_j + self._offset_j

    def provider_scores(self, ue: int) -> tuple[Ints, Floats]:
        others, savings_j = self._where_positive(ue, -self._savings(True)[ue])
        return others, savings_j + self._offset_j

    def demander_scores(self, ue: int) -> tuple[Ints, Floats]:
        """A demander's own saving rises with the gain, and in bursts with the rate."""
        quality = self.heard[ue][1]
        if self._radio.task_radio == "burst":
            quality = self.burst_bits_per_s(ue, quality)
        return self._where_positive(ue, quality * (self._savings(True)[ue] > 0))

    def _batch_j(self, own: Ints, other: Ints, gains: Floats, joint: bool) -> Floats:
        """With unequal deadlines, the direction is the better one over a perfect link."""
        there_j, back_j = self._best_j(own, other, gains), self._best_j(other, own, gains)
        open_ = np.flatnonzero(self._cpus.deadline_s[own] != self._cpus.deadline_s[other])
        perfect = np.full(len(open_), 1e200)
        at_best_there_j = self._best_j(own[open_], other[open_], perfect)
        at_best_back_j = self._best_j(other[open_], own[open_], perfect)
        there_j[open_] *= at_best_there_j > at_best_back_j * (1 + EQUAL_SAVINGS)
        back_j[open_] *= at_best_back_j > at_best_there_j * (1 + EQUAL_SAVINGS)
        return there_j - back_j

    def _best_j(self, demander: Ints, provider: Ints, gains: Floats) -> Floats:
        most = self._most_cycles(demander, provider, gains)
        cost_j = self._cost_of(demander, provider, gains)
        before_j = cost_j(0 * most)
        # A tiny step can vanish in rounding, and a larger one can pass the optimum. So try both.
        after_j = np.minimum(cost_j(1e-9 * most), cost_j(1e-4 * most))
        pays = np.flatnonzero((most > 0) & (after_j < before_j))
        cost_j = self._cost_of(demander[pays], provider[pays], gains[pays])
        savings_j = np.zeros(len(gains))
        savings_j[pays] = before_j[pays] - _least(cost_j, most[pays])
        least_j = LEAST_SAVING * (self._alone_j[demander] + self._alone_j[provider])
        return np.where(savings_j > least_j, savings_j, 0.0)

    def _most_cycles(self, demander: Ints, provider: Ints, gains: Floats) -> Floats:
        cap_hz, busy = self._cpus.cap_hz[provider], self._own[provider]
        due_s, own_due_s = self._cpus.deadline_s[demander], self._cpus.deadline_s[provider]
        room = np.minimum(cap_hz * due_s, cap_hz * np.maximum(due_s, own_due_s) - busy)
        room *= self._serves[provider] & (busy <= cap_hz * own_due_s)
        if self._radio.task_radio == "burst":
            bits = self.burst_bits_per_s(demander, gains) * self._radio.slot_s
        else:
            bits = np.where(gains < 1e200, self.solo_bits(self._max_w[demander], gains), np.inf)
        cycles = np.minimum(bits, self._task[demander]) * self._cycles[demander]
        return np.asarray(np.minimum(cycles, room))

    def _cost_of(self, demander: Ints, provider: Ints, gains: Floats) -> Callable[[Floats], Floats]:
        """The pair's cost as a function of the cycles that move."""
        cpus, radio = self._cpus, self._radio
        held, busy, per_bit = self._own[demander], self._own[provider], self._cycles[demander]
        due_s, own_due_s = cpus.deadline_s[demander], cpus.deadline_s[provider]
        in_time, late_price_j = cpus.cap_hz[demander] * due_s, self._late_price_j[demander]
        early_s, last_s = np.minimum(due_s, own_due_s), np.maximum(due_s, own_due_s)
        cap_hz, staged = cpus.cap_hz[provider], (last_s > early_s).any()
        burst_j = (radio.transmit_w + radio.receive_w) / np.maximum(
            self.burst_bits_per_s(demander, gains) * per_bit, 1e-100
        )

        def cost_j(moved: Floats) -> Floats:
            on_time = np.minimum(held - moved, in_time)
            total_j = due_s * cpus.power_w(demander, on_time / due_s)
            total_j += (held - moved - on_time) * late_price_j
            first_hz = (busy + moved) / last_s
            if staged:
                first_hz = np.maximum(first_hz, np.where(due_s < own_due_s, moved, busy) / early_s)
                rest_s = np.maximum(last_s - early_s, 1e-100)
                rest_hz = np.clip((busy + moved - first_hz * early_s) / rest_s, 0, cap_hz)
                total_j += (last_s - early_s) * cpus.power_w(provider, rest_hz)
            total_j += early_s * cpus.power_w(provider, np.minimum(first_hz, cap_hz))
            if radio.task_radio == "burst":
                return np.asarray(total_j + burst_j * moved)
            sent_bits = moved / per_bit * (gains < 1e200)
            return np.asarray(total_j + radio.slot_s * self.solo_power_w(sent_bits, gains))

        return cost_j


def _least(cost_j: Callable[[Floats], Floats], most: Floats) -> Floats:
    """The least of convex functions from 0 to `most`, by golden-section search."""
    best, far, near = _GOLDEN * most, 0 * most, most
    best_j = cost_j(best)
    for _ in range(_SECTIONS):
        trial = best + (1 - _GOLDEN) * (far - best)
        trial_j = cost_j(trial)
        better = trial_j < best_j
        far, near = np.where(better, far, near), np.where(better, best, trial)
        best, best_j = np.where(better, trial, best), np.minimum(trial_j, best_j)
    return np.minimum(best_j, cost_j(most))
