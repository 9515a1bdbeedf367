"""The UEs of one time slot: where they stand, and what each has to compute."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from emulation.scenario.cpus import ANY_PHONE, CUBE, phones, tables_of
from emulation.scenario.draws import stream
from emulation.scenario.settings import Scenario
from protocol.model import CpuTable, Floats, Ints, Profile, Radio


@dataclass(frozen=True)
class Network:
    """The radio, the engines and the checker number UEs by their index in `ids`."""

    ids: tuple[str, ...]
    #: x and y, and the height as a third column if any UE has one.
    positions_m: Floats
    profiles: tuple[Profile, ...]
    battery_j: Floats
    battery_min_j: Floats
    radio: Radio
    slot: int = 0
    #: False where only gains are known. All UEs are then at the origin.
    has_positions: bool = True
    #: While some UEs of a trace are away, the addresses of the others. Otherwise indices are.
    addresses: Ints | None = None

    @property
    def ues(self) -> Ints:
        """Each UE's address, ascending. Programs know it by that, in every slot."""
        return np.arange(len(self.ids)) if self.addresses is None else self.addresses

    def as_announced(self, lies: Mapping[int, Profile]) -> "Network":
        """As others take it to be. A UE that says that it may provide has the charge for that."""
        if not lies:
            return self
        battery_min_j = self.battery_min_j.copy()
        battery_min_j[[ue for ue, lie in lies.items() if lie.may_provide]] = 0
        profiles = tuple(lies.get(ue, own) for ue, own in enumerate(self.profiles))
        return replace(self, profiles=profiles, battery_min_j=battery_min_j)

    @property
    def coordinates_m(self) -> list[tuple[float | None, float | None, float | None]]:
        """Each UE's x, y and height, as a result states them."""
        if not self.has_positions:
            return [(None, None, None)] * len(self.ids)
        return [(x_m, y_m, z_m[0] if z_m else None) for x_m, y_m, *z_m in self.positions_m.tolist()]


def build_network(scenario: Scenario) -> Network:
    """Every UE, from what the scenario gives and else from its seed. A trace moves them later."""
    size, seed = scenario.size, scenario.seed

    def column(name: str, fallback: float | Floats) -> Floats:
        values = np.array(np.broadcast_to(fallback, size), dtype=np.float64)
        for ue, row in enumerate(scenario.ue):
            if (given := getattr(row, name)) is not None:
                values[ue] = given
        return values

    drawn_m = stream(seed, "positions").uniform(0, scenario.area_m, (size, 2))
    has_positions = not scenario.ue or scenario.ue[0].x_m is not None
    axes_m = [
        column("x_m", drawn_m[:, 0] * has_positions),
        column("y_m", drawn_m[:, 1] * has_positions),
    ]
    if has_positions and any(row.z_m is not None for row in scenario.ue):
        axes_m.append(column("z_m", 0))
    decades = scenario.capacitance_decades * stream(seed, "capacitance").uniform(-0.5, 0.5, size)
    charge_j, threshold_j = _batteries(scenario)
    battery_j, battery_min_j = column("battery_j", charge_j), column("battery_min_j", threshold_j)
    low = stream(seed, "low").permutation(size)[: round(scenario.low_battery_share * size)]
    battery_min_j[low] = np.where(battery_min_j[low] > 0, battery_min_j[low], 1.0)
    battery_j[low] = battery_min_j[low] / 2
    tables, cpu_profiles = _cpus(scenario)
    caps_hz = column("max_frequency_hz", scenario.max_frequency_hz or math.inf)
    deadlines_s = column("task_deadline_s", scenario.task_deadline_s or math.inf)
    deadlines_s[deadlines_s >= scenario.slot_s] = math.inf
    limited = len(tables) > 1 or np.isfinite([caps_hz, deadlines_s]).any()
    profiles = map(
        Profile,
        column("task_bits", draw_tasks_bits(scenario, 0)).tolist(),
        column("cycles_per_bit", scenario.cycles_per_bit).tolist(),
        column("capacitance", scenario.capacitance * 10.0**decades).tolist(),
        column("max_power_w", scenario.max_power_w).tolist(),
        column("quota", scenario.quota).astype(int).tolist(),
        (battery_j >= battery_min_j).tolist(),
        cpu_profiles,
        caps_hz.tolist(),
        deadlines_s.tolist(),
    )
    return Network(
        ids=scenario.ids,
        positions_m=np.column_stack(axes_m),
        profiles=tuple(profiles),
        battery_j=battery_j,
        battery_min_j=battery_min_j,
        radio=Radio(
            scenario.noise_w,
            scenario.slot_s,
            scenario.bandwidth_hz,
            scenario.power_model,
            scenario.csi_bits,
            scenario.task_radio,
            scenario.signaling_transmit_w,
            scenario.signaling_receive_w,
            cpu_profiles=tables if limited else (),
        ),
        has_positions=has_positions or scenario.trace is not None,
    )


def draw_tasks_bits(scenario: Scenario, slot: int) -> Floats:
    """Whole bits, uniform between the scenario's bounds."""
    bounds = scenario.task_min_bits, scenario.task_max_bits
    return np.round(stream(scenario.seed, "tasks", slot).uniform(*bounds, scenario.size))


def _cpus(scenario: Scenario) -> tuple[tuple[CpuTable, ...], list[int]]:
    """The tables in use, the paper's CPU first, and each UE's index among them."""
    names = [row.cpu_profile or scenario.cpu_profile for row in scenario.ue]
    names = names or [scenario.cpu_profile] * scenario.size
    if ANY_PHONE in names:
        drawn = stream(scenario.seed, "phones").choice(sorted(phones()), len(names)).tolist()
        names = [drawn[ue] if name == ANY_PHONE else name for ue, name in enumerate(names)]
    points = phones() | tables_of(scenario.cpu_table)
    tables = [CpuTable(CUBE)]
    for name in sorted({*names} - {CUBE}):
        frequencies_hz, powers_w = zip(*points[name], strict=True)
        tables.append(CpuTable(name, frequencies_hz, powers_w))
    index = {table.name: index for index, table in enumerate(tables)}
    return tuple(tables), [index[name] for name in names]


def _batteries(scenario: Scenario) -> tuple[float, float]:
    charge_j, threshold_j = (5.0, 1.0) if scenario.planned_slots > 1 else (math.inf, 0.0)
    return (
        charge_j if scenario.battery_j is None else scenario.battery_j,
        threshold_j if scenario.battery_min_j is None else scenario.battery_min_j,
    )
