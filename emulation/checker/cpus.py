"""Real CPUs, worked out anew from their tables."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from emulation.scenario.network import Network
from protocol.costs.real_cpu import LATE_CYCLE_J
from protocol.model import CpuTable, Floats, Ints, Profiles

_SLACK = 1e-9


class Cpus:
    """Arrays and methods go by the UEs' indices."""

    def __init__(self, network: Network) -> None:
        ues, radio = Profiles.of(network.profiles), network.radio
        tables = radio.cpu_profiles[1:]
        self._table = ues.cpu_profile
        self._capacitance = np.where(self._table == 0, ues.capacitance, 0.0)
        self._top_hz = np.array([1e30, *(table.frequency_hz[-1] for table in tables)])[self._table]
        self.cap_hz = np.minimum(ues.max_frequency_hz, self._top_hz)
        self.deadline_s = np.minimum(ues.task_deadline_s, radio.slot_s)
        # Table k lies from 2k to 2k + 1 on one axis, on which the paper's CPU draws nothing.
        curves = [_least_power(index, table) for index, table in enumerate(tables, 1)]
        self._axis, self._power_w = np.concatenate([[[0.0, 1.0], [0.0, 0.0]], *curves], axis=1)

    def power_w(self, ues: int | Ints, frequency_hz: float | Floats) -> Floats:
        position = 2 * self._table[ues] + frequency_hz / self._top_hz[ues]
        cube_w = self._capacitance[ues] * frequency_hz * frequency_hz * frequency_hz
        return np.asarray(np.interp(position, self._axis, self._power_w) + cube_w)

    def late_price_j(self, ues: Ints) -> Floats:
        """What schemes count for a late cycle: the fixed price, on top of the last one on time."""
        cap_hz = self.cap_hz[ues]
        piece = self._axis.searchsorted(2 * self._table[ues] + cap_hz / self._top_hz[ues]) - 1
        slope_j = (np.diff(self._power_w) / np.diff(self._axis))[piece] / self._top_hz[ues]
        return np.asarray(LATE_CYCLE_J + slope_j + 3 * self._capacitance[ues] * cap_hz**2)

    def run(self, ue: int, parts: Mapping[int, float]) -> tuple[float, set[int]]:
        """A UE's energy for the cycles that it runs for each owner, and whose are late.

        The densest set of the earliest deadlines runs at one speed, and then the rest likewise.
        """
        jobs = sorted(
            (self.deadline_s[owner], owner != ue, owner) for owner in parts if parts[owner]
        )
        now_s, energy_j, late = 0.0, 0.0, set()
        while jobs:
            cycles = np.cumsum([parts[owner] for _, _, owner in jobs])
            density_hz = cycles / np.maximum([due_s - now_s for due_s, _, _ in jobs], 1e-200)
            count = int(density_hz.argmax()) + 1
            speed_hz = min(float(density_hz.max()), float(self.cap_hz[ue]))
            for (due_s, _, owner), done in zip(jobs[:count], cycles, strict=False):
                if now_s + done / speed_hz > due_s * (1 + _SLACK):
                    late.add(owner)
            took_s = float(cycles[count - 1]) / speed_hz
            energy_j += took_s * float(self.power_w(ue, speed_hz))
            now_s, jobs = now_s + took_s, jobs[count:]
        return energy_j, late


def _least_power(index: int, table: CpuTable) -> Floats:
    """At each of a table's frequencies, the least power of any mix of two steps, or with sleep."""
    frequency_hz, power_w = np.array([(0.0, *table.frequency_hz), (0.0, *table.power_w)])
    least_w = power_w.copy()
    for low, high in combinations(range(len(power_w)), 2):
        mix_w = np.interp(frequency_hz[low:high], frequency_hz[[low, high]], power_w[[low, high]])
        least_w[low:high] = np.minimum(least_w[low:high], mix_w)
    return np.array([2 * index + frequency_hz / frequency_hz[-1], least_w])
