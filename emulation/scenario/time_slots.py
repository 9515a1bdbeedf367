"""The course of a run, slot by slot: who is there, where, and with what task."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from emulation.scenario.draws import stream
from emulation.scenario.network import Network, build_network, draw_tasks_bits
from emulation.scenario.settings import Scenario
from emulation.scenario.tracks import SlotState
from protocol.model import Floats


def slot_states(scenario: Scenario, everyone: Network) -> Iterator[SlotState]:
    """UEs go by their address, which is their index in `everyone`, and every task is known."""
    first_bits = np.array([profile.task_bits for profile in everyone.profiles])
    seen = np.zeros(len(first_bits), np.bool_)
    each = _traced(scenario) if scenario.trace else _walked(scenario, everyone)
    for slot, (ues, positions_m, bits) in enumerate(islice(each, scenario.planned_slots)):
        new, unknown = ~seen[ues], np.isnan(bits)
        seen[ues], first_bits[ues[new & ~unknown]] = True, bits[new & ~unknown]
        bits = np.where(new | scenario.keep_tasks, first_bits[ues], bits)
        if np.isnan(bits).any():
            bits = np.where(np.isnan(bits), draw_tasks_bits(scenario, slot)[ues], bits)
        yield SlotState(ues, positions_m, bits)


def network_at(everyone: Network, slot: int, slot_state: SlotState, battery_j: Floats) -> Network:
    """Those present, with their share of everyone's `battery_j`."""
    ues = slot_state.ues
    charge_j, threshold_j = battery_j[ues], everyone.battery_min_j[ues]
    each = ues.tolist(), slot_state.tasks_bits.tolist(), (charge_j >= threshold_j).tolist()
    return replace(
        everyone,
        ids=tuple(everyone.ids[ue] for ue in each[0]),
        positions_m=slot_state.positions_m,
        profiles=tuple(
            replace(everyone.profiles[ue], task_bits=bits, may_provide=may)
            for ue, bits, may in zip(*each, strict=True)
        ),
        battery_j=charge_j,
        battery_min_j=threshold_j,
        slot=slot,
        addresses=None if len(ues) == len(everyone.ids) else ues,
    )


def fullest_network(scenario: Scenario) -> Network:
    """That of the first slot with the most UEs, by which a run's needs are judged."""
    everyone = build_network(scenario)
    if not scenario.trace:
        return everyone
    _, first, last = scenario.trace.stays(scenario.slot_s, scenario.trace_gap_s)
    slots = np.arange(scenario.planned_slots)
    present = np.searchsorted(first, slots, "right") - np.searchsorted(np.sort(last), slots)
    slot = int(present.argmax())
    slot_state = next(islice(slot_states(scenario, everyone), slot, None))
    return network_at(everyone, slot, slot_state, everyone.battery_j)


def _traced(scenario: Scenario) -> Iterator[SlotState]:
    tracks = scenario.trace
    assert tracks is not None
    address_of = {name: address for address, name in enumerate(scenario.ids)}
    addresses = np.array([address_of[name] for name in tracks.ids])
    for ues, *rest in tracks.slot_states(
        scenario.planned_slots, scenario.slot_s, scenario.trace_gap_s
    ):
        order = np.argsort(addresses[ues])
        yield SlotState(addresses[ues][order], *(each[order] for each in rest))


def _walked(scenario: Scenario, everyone: Network) -> Iterator[SlotState]:
    """Each UE keeps its height and a drawn heading, and bounces off the edges of the area."""
    start_m, heights_m = np.hsplit(everyone.positions_m, [2])
    ues, unknown = np.arange(len(start_m)), np.full(len(start_m), np.nan)
    heading = stream(scenario.seed, "heading").uniform(0, 2 * np.pi, len(ues))
    ways = np.column_stack([np.cos(heading), np.sin(heading)])
    low_m, high_m = (start_m.min(0), start_m.max(0)) if scenario.ue else (0.0, scenario.area_m)
    span_m, positions_m = np.maximum(np.subtract(high_m, low_m), 1e-9), everyone.positions_m
    for slot in count():
        if way_m := scenario.speed_m_per_s * scenario.slot_s * slot:
            free_m = start_m - low_m + way_m * ways
            bounced_m = low_m + span_m - np.abs(free_m % (2 * span_m) - span_m)
            positions_m = np.hstack([bounced_m, heights_m])
        yield SlotState(ues, positions_m, unknown)
