"""A group's cost on real CPUs and either task radio, written anew, and a grid search over it."""

from itertools import combinations

import numpy as np

from emulation.scenario.cpus import phones
from protocol.model import CpuTable, Group, Profile, Radio

LATE_CYCLE_J = 1e-5
TABLES = (
    CpuTable("cube"),
    CpuTable("server", (1e9, 4e9), (0.0, 0.0)),
    *(CpuTable(name, *zip(*points, strict=True)) for name, points in phones().items()),
)


def cap_hz(ue):
    return min(ue.max_frequency_hz, *TABLES[ue.cpu_profile].frequency_hz[-1:], 1e20)


def power_w(ue, frequency_hz):
    """The least over every mix of two steps."""
    if not ue.cpu_profile:
        return ue.capacitance * frequency_hz**3
    _, steps_hz, steps_w = TABLES[ue.cpu_profile]
    least_w = np.full(np.shape(frequency_hz), np.inf)
    for (low_hz, low_w), (high_hz, high_w) in combinations(
        [(0, 0), *zip(steps_hz, steps_w, strict=True)], 2
    ):
        mix_w = np.interp(frequency_hz, [low_hz, high_hz], [low_w, high_w], np.inf, np.inf)
        least_w = np.minimum(least_w, mix_w)
    return least_w


def serving_j(provider, parts, slot_s):
    """`parts` are deadlines and cycles. The speeds are those of an isotonic regression."""
    parts = [(min(provider.task_deadline_s, slot_s), provider.cycles), *parts]
    ends_s = [0, *sorted({due_s for due_s, _ in parts})]
    due = [sum(cycles * (due_s <= end_s) for due_s, cycles in parts) for end_s in ends_s]
    energy_j = 0
    for now in range(1, len(ends_s)):
        speed_hz = np.min(
            [
                np.max(
                    [
                        (due[to] - due[start]) / (ends_s[to] - ends_s[start])
                        for to in range(now, len(ends_s))
                    ],
                    axis=0,
                )
                for start in range(now)
            ],
            axis=0,
        )
        in_time = speed_hz <= cap_hz(provider) * (1 + 1e-9)
        drawn_w = power_w(provider, np.clip(speed_hz, 0, cap_hz(provider)))
        energy_j += np.where(in_time, drawn_w * (ends_s[now] - ends_s[now - 1]), np.inf)
    return energy_j


def costs(group, radio, bits):
    """The energy and the late cycles for each column of `bits`. Infeasible energy is infinite."""
    energy_j, late, parts, bursts_s = 0, 0, [], 0
    for ue, gain, own_bits in zip(group.demanders, group.gains, bits, strict=True):
        due_s, kept = (
            min(ue.task_deadline_s, radio.slot_s),
            (ue.task_bits - own_bits) * ue.cycles_per_bit,
        )
        parts.append((due_s, own_bits * ue.cycles_per_bit))
        speed_hz = np.clip(kept / due_s, 0, cap_hz(ue))
        energy_j += power_w(ue, speed_hz) * np.maximum(due_s, kept / cap_hz(ue))
        late += np.maximum(kept - cap_hz(ue) * due_s, 0)
        if radio.task_radio == "burst":
            efficiency = min(7.4, np.log2(1 + ue.max_power_w * gain / radio.noise_w))
            bursts_s += own_bits / (radio.bandwidth_hz * efficiency)
        else:
            symbols, others = radio.slot_s * radio.bandwidth_hz, bits.sum(axis=0) - own_bits
            sent_w = (
                radio.noise_w / gain * (2 ** (own_bits / symbols) - 1) * 2 ** (others / symbols)
            )
            energy_j += np.where(
                sent_w <= ue.max_power_w * (1 + 1e-9), sent_w * radio.slot_s, np.inf
            )
    in_time = bursts_s <= (radio.slot_s - radio.elapsed_s) * (1 + 1e-9)
    energy_j += np.where(in_time, (radio.transmit_w + radio.receive_w) * bursts_s, np.inf)
    return energy_j + serving_j(group.provider, parts, radio.slot_s), late


def best_costs(group, radio):
    """On ever finer grids around the best point so far."""
    tasks_bits = np.array([ue.task_bits for ue in group.demanders])[:, None]
    side = np.linspace(-1, 1, {1: 201, 2: 31, 3: 11}[len(tasks_bits)])
    grid = np.array(np.meshgrid(*[side] * len(tasks_bits))).reshape(len(tasks_bits), -1)
    best, reach = 0 * tasks_bits, tasks_bits
    for _ in range(4 * len(tasks_bits)):
        bits = np.clip(best + reach * grid, 0, tasks_bits)
        energy_j, late = costs(group, radio, bits)
        column = np.argmin(energy_j + LATE_CYCLE_J * late)
        best, reach = bits[:, [column]], reach * 3 * (side[1] - side[0])
    return energy_j[column], late[column]


def random_group(rng, size, cpus, deadlines, task_radio):
    """The provider is on time by itself."""

    def ue(low_bits, high_bits):
        return Profile(
            round(rng.uniform(low_bits, high_bits)),
            cpu_profile=int(rng.integers(len(TABLES))) if cpus == "tables" else 0,
            max_frequency_hz=np.inf if cpus == "cube" else rng.choice([1.5e9, 2e9, np.inf]),
            task_deadline_s=rng.choice([0.08, 0.15, np.inf]) if deadlines else np.inf,
        )

    plain = cpus == "cube" and not deadlines
    radio = Radio(
        task_radio=task_radio,
        elapsed_s=rng.choice([0, 0.16]) * (task_radio == "burst"),
        cpu_profiles=() if plain else TABLES,
    )
    gains = tuple(10 ** rng.uniform(-8.3, -4, size))
    return Group(ue(0, 2.4e5), tuple(ue(3e5, 1e6) for _ in gains), gains), radio
