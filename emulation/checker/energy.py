"""The checks on a plan's energy and deadlines, as planned and as carried out."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from emulation.checker.physics import Physics
from emulation.results.schema import Offload, Outcome
from protocol.model import Floats

_SLACK = 1e-9
#: The checker's own code for a real CPU rounds otherwise than the meter's.
_REAL_SLACK = 1e-8


class EnergyChecker:
    def __init__(self, physics: Physics, number: Mapping[str, int]) -> None:
        self._physics, self._number, self._radio = physics, number, physics.network.radio
        self._slack = _SLACK if self._radio.has_papers_costs else _REAL_SLACK

    def limits(self, outcome: Outcome) -> Iterator[str]:
        """No provider's work is late, and its bursts fit the time slot."""
        offloads, radio, ids = outcome.offloads, self._radio, self._physics.network.ids
        bits = [each.bits for each in offloads]
        for provider in self._computing(offloads, bits)[2] if radio.cpu_profiles else ():
            yield f"provider {ids[provider]} has more work than it can do in time"
        if radio.task_radio == "burst":
            lengths_s = self._lengths_s(offloads, bits, measured=True)
            for name, total_s in _by_provider(offloads, lengths_s).items():
                if total_s > radio.slot_s * (1 + _SLACK):
                    yield f"the bursts to provider {name} take {total_s:.6g} s, past the time slot"

    def planned(self, outcome: Outcome) -> Iterator[str]:
        """Eq. 14. A UE that has lied sends no more bits than it has, and at no more power."""
        offloads, radio, profiles = outcome.offloads, self._radio, self._physics.network.profiles
        demanders = [profiles[self._number[each.demander]] for each in offloads]
        both = list(zip(offloads, demanders, strict=True))
        bits = [min(each.bits, demander.task_bits) for each, demander in both]
        energy_j = self._computing(offloads, bits)[0]
        if radio.task_radio == "burst":
            on_air_s = float(self._lengths_s(offloads, bits, measured=True).sum())
            energy_j += (radio.transmit_w + radio.receive_w) * on_air_s
        else:
            energy_j += radio.slot_s * sum(min(each.power_w, ue.max_power_w) for each, ue in both)
        if not math.isclose(outcome.energy_j or 0, energy_j, rel_tol=self._slack):
            yield f"the energy is {energy_j} J, not the stated {outcome.energy_j} J"

    def carried_out(self, outcome: Outcome) -> Iterator[str]:
        """No burst carries more than was granted or than it had time for, and all is paid for."""
        offloads, radio, stated = outcome.offloads, self._radio, outcome.carried_out
        if stated is None:
            return
        sent_bits = [each.sent_bits or 0.0 for each in offloads]
        lengths_s = self._lengths_s(offloads, sent_bits, measured=False)
        for each, bits, length_s in zip(offloads, sent_bits, lengths_s.tolist(), strict=True):
            left_s = max(radio.slot_s - (each.granted_s or 0.0), 0.0)
            if not 0 <= bits <= each.bits or length_s > left_s + _SLACK * radio.slot_s:
                yield f"demander {each.demander} cannot have sent {bits} bits"
        energy_j, late, _ = self._computing(offloads, sent_bits)
        energy_j += (radio.transmit_w + radio.receive_w) * float(lengths_s.sum())
        if not math.isclose(stated.energy_j, energy_j, rel_tol=self._slack):
            yield f"the energy carried out is {energy_j} J, not the stated {stated.energy_j} J"
        if stated.late_tasks != len(late):
            yield f"{len(late)} tasks are late when carried out, not the stated {stated.late_tasks}"

    def _computing(
        self, offloads: Sequence[Offload], bits: Sequence[float]
    ) -> tuple[float, set[int], list[int]]:
        """The energy of all CPUs, the UEs whose tasks are late, and the providers that are."""
        physics, profiles = self._physics, self._physics.network.profiles
        parts = {ue: {ue: profiles[ue].cycles} for ue in physics.live}
        providers = set()
        for offload, moved_bits in zip(offloads, bits, strict=True):
            demander, provider = self._number[offload.demander], self._number[offload.provider]
            if moved_bits:
                parts[provider][demander] = moved_bits * profiles[demander].cycles_per_bit
                parts[demander][demander] -= parts[provider][demander]
                providers.add(provider)
        total_j, all_late, overloaded = 0.0, set[int](), []
        for ue, own_parts in parts.items():
            energy_j, late = physics.computing(ue, own_parts)
            total_j += energy_j
            all_late |= late
            if late and ue in providers:
                overloaded.append(ue)
        return total_j, all_late, overloaded

    def _lengths_s(
        self, offloads: Sequence[Offload], bits: Sequence[float], measured: bool
    ) -> Floats:
        medium = self._physics.medium
        demanders = np.array([self._number[each.demander] for each in offloads], np.int64)
        providers = np.array([self._number[each.provider] for each in offloads], np.int64)
        gains = (medium.measured_gains if measured else medium.true_gains)(demanders, providers)
        rates = self._physics.burst_bits_per_s(demanders, gains)
        return np.array(bits, np.float64) / np.maximum(rates, 1e-100)


def _by_provider(offloads: Sequence[Offload], values: Floats) -> dict[str, float]:
    totals: defaultdict[str, float] = defaultdict(float)
    for offload, value in zip(offloads, values.tolist(), strict=True):
        totals[offload.provider] += value
    return totals
