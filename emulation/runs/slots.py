"""Many time slots on one engine: new tasks and fading, movement, and batteries that drain."""

from dataclasses import replace

import numpy as np

from emulation.engines.contract import Engine, Progress
from emulation.results.schema import Slot, Slots
from emulation.runs.single import Run, run_network
from emulation.scenario.draws import stream
from emulation.scenario.network import Network, draw_tasks_bits
from emulation.scenario.settings import Scenario
from protocol.model import Floats, Profiles, compute_energy_j
from protocol.scheme import Scheme


def run_slots(
    scenario: Scenario, first: Network, scheme: Scheme, engine: Engine, progress: Progress
) -> Run:
    """The paper's pipeline: a task is negotiated and sent in one slot, and computed in the next.

    So a UE decides on a battery that has not yet paid for the work it accepted a slot before.
    """
    network, battery_j = first, first.battery_j
    owed_j = gain_j = np.zeros(scenario.size)
    history: list[Slot] = []
    warnings: list[str] = []
    for slot in range(scenario.slots):
        progress("slots", slot, scenario.slots)
        if slot:
            network = _next_slot(scenario, first, network, battery_j)
        run = run_network(scenario, network, scheme, engine)
        result = run.result
        warnings += [f"slot {slot + 1}: {warning}" for warning in result.warnings]
        if result.verdict != "valid" or run.spent is None:
            break
        # A UE that crashed is in no group, so it pays for its own task, as in the baseline.
        sending_j, computing_j, local_j = (
            run.spent.sending_j,
            run.spent.computing_j,
            _local_j(network),
        )
        battery_j, owed_j = battery_j - owed_j - sending_j, computing_j
        gain_j = gain_j + local_j - sending_j - computing_j
        history.append(
            Slot(
                energy_j=float((sending_j + computing_j).sum()),
                local_energy_j=float(local_j.sum()),
                messages=next(iter(result.outcomes.values())).signaling.messages,
                barred=sum(not profile.may_provide for profile in network.profiles),
                lowest_battery_j=max(float((battery_j - owed_j).min()), 0.0),
            )
        )
        if (battery_j <= owed_j).any():
            break
    left_j = np.maximum(battery_j - owed_j, 0)
    slots = Slots(
        lifetime_slots=None if left_j.all() else max(len(history) - 1, 0),
        local_lifetime_slots=_local_lifetime(scenario, first),
        gain_j=dict(zip(first.ids, gain_j.tolist(), strict=True)),
        battery_j=dict(zip(first.ids, left_j.tolist(), strict=True)),
        history=history,
    )
    problems = [f"slot {network.slot + 1}: {problem}" for problem in result.problems]
    return replace(run, result=replace(result, slots=slots, warnings=warnings, problems=problems))


def _next_slot(scenario: Scenario, first: Network, last: Network, battery_j: Floats) -> Network:
    slot = last.slot + 1
    tasks_bits, may = _tasks_bits(scenario, first, slot).tolist(), battery_j >= last.battery_min_j
    profiles = tuple(
        replace(profile, task_bits=bits, may_provide=allowed)
        for profile, bits, allowed in zip(last.profiles, tasks_bits, may.tolist(), strict=True)
    )
    positions_m = _positions_m(scenario, first, slot)
    return replace(last, slot=slot, profiles=profiles, battery_j=battery_j, positions_m=positions_m)


def _tasks_bits(scenario: Scenario, first: Network, slot: int) -> Floats:
    if slot and not scenario.keep_tasks:
        return draw_tasks_bits(scenario, slot)
    return np.array([profile.task_bits for profile in first.profiles])


def _positions_m(scenario: Scenario, first: Network, slot: int) -> Floats:
    """Each UE keeps its height and a drawn heading, and bounces off the edges of the area."""
    if not scenario.speed_m_per_s:
        return first.positions_m
    start_m, heights_m = np.hsplit(first.positions_m, [2])
    heading = stream(scenario.seed, "heading").uniform(0, 2 * np.pi, len(start_m))
    way_m = scenario.speed_m_per_s * scenario.slot_s * slot
    low_m, high_m = (start_m.min(0), start_m.max(0)) if scenario.ue else (0.0, scenario.side_m)
    span_m = np.maximum(np.subtract(high_m, low_m), 1e-9)
    free_m = start_m - low_m + way_m * np.column_stack([np.cos(heading), np.sin(heading)])
    return np.hstack([low_m + span_m - np.abs(free_m % (2 * span_m) - span_m), heights_m])


def _local_j(network: Network, tasks_bits: Floats | None = None) -> Floats:
    ues = Profiles.of(network.profiles)
    cycles = ues.cycles if tasks_bits is None else tasks_bits * ues.cycles_per_bit
    return compute_energy_j(ues.capacitance, cycles, network.radio)


def _local_lifetime(scenario: Scenario, first: Network) -> int | None:
    battery_j = first.battery_j
    for slot in range(scenario.slots):
        battery_j = battery_j - _local_j(first, _tasks_bits(scenario, first, slot))
        if (battery_j <= 0).any():
            return slot
    return None
