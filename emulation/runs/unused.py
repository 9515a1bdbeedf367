"""Tests the conditions under which settings have no effect, and gives the cause of each."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from emulation.radio.link import PRESETS, LinkSettings, link_of
from emulation.scenario.conditions import Unless
from emulation.scenario.cpus import ANY_PHONE, CUBE
from emulation.scenario.parts import part_of
from emulation.scenario.settings import CHANNELS, ChannelSettings, Scenario, UeRow, conditions_of
from protocol.scheme import Scheme

_NAMES = [
    *(name for name in Scenario.model_fields if name not in CHANNELS),
    *(f"{channel}.{member}" for channel in CHANNELS for member in ChannelSettings.model_fields),
]
_SETTINGS_BY_CONDITION = {
    condition: [name for name in _NAMES if condition in conditions_of(name)] for condition in Unless
}


class _Holds(NamedTuple):
    """A condition that holds: for all settings that list it, or `only` these or these channels'."""

    condition: Unless
    cause: str
    only: Collection[str] | None = None


def unused_settings(scenario: Scenario, scheme: Scheme) -> dict[str, str]:
    """By dotted name, whatever their values. A limit that is merely not reached is in use."""
    return _first_causes(
        _of_scheme(scheme, scenario),
        _of_swap(scenario),
        _of_host(scenario),
        _of_ues(scenario),
        _of_batteries(scenario),
        _of_gains(scenario),
        _of_faults(scenario),
        _of_link(scenario),
    )


def unused_in_match(scenario: Scenario, swaps: bool) -> dict[str, str]:
    return _first_causes(
        _of_match(scenario, swaps),
        _of_swap(scenario),
        _of_host(scenario),
        _of_faults(scenario),
        _of_link(scenario),
    )


def trace_has_tasks(scenario: Scenario) -> bool:
    return scenario.trace is not None and not np.isnan(scenario.trace.tasks_bits).any()


def _first_causes(*groups: Iterable[_Holds]) -> dict[str, str]:
    causes: dict[str, str] = {}
    for group in groups:
        for condition, cause, only in group:
            for name in _SETTINGS_BY_CONDITION[condition]:
                if only is None or name.partition(".")[0] in only:
                    causes.setdefault(name, cause)
    return causes


def _of_scheme(scheme: Scheme, scenario: Scenario) -> Iterator[_Holds]:
    undeclared = {*_SETTINGS_BY_CONDITION[Unless.NO_SWAPS]} - scheme.parameters.keys()
    yield _Holds(Unless.NO_SWAPS, "the scheme makes no swaps", undeclared)
    if not scheme.discovery:
        yield _Holds(Unless.NO_MESSAGES, "the scheme sends no messages")
        yield _Holds(
            Unless.NO_OFFLOADS,
            "on the energy spent: the scheme offloads nothing, so only the lower bound can change",
        )
    if "only pairs" in scheme.promises:
        pairs = "the scheme forms only pairs"
        if scenario.quota:
            yield _Holds(Unless.PAIRS_NEED_ONE_SEAT, f"{pairs}, so any quota from 1 is the same")
        yield _Holds(Unless.NO_SHARED_CHANNEL, f"{pairs}, so no channel is shared")
    if not scheme.has_bs:
        yield _Holds(Unless.SCHEME_LACKS_BS, "the scheme has no BS")
        yield _Holds(Unless.NO_BS, "the scheme has no BS")
    if scenario.task_radio == "burst":
        yield _Holds(Unless.NO_SHARED_CHANNEL, "a provider receives one burst at a time")
    if scenario.coordinator == "ue":
        yield _Holds(Unless.NO_BS, "there is no BS")
    if scenario.engine == "sim" and not scenario.crash_bs:
        yield _Holds(Unless.BS_LIVES, "crash_bs is off, so the BS lives")


def _of_match(scenario: Scenario, swaps: bool) -> Iterator[_Holds]:
    if not swaps:
        yield _Holds(Unless.NO_SWAPS, "roommates have no providers to swap")
    link = link_of(part_of(scenario, LinkSettings))
    if not any(getattr(link, name).slot_s for name in CHANNELS):
        yield _Holds(Unless.NO_BURSTS, "sending takes no time on this link")


def _of_swap(scenario: Scenario) -> Iterator[_Holds]:
    if scenario.swap == "off":
        yield _Holds(Unless.SWAP_OFF, "swap is off")
    if scenario.swap == "always":
        yield _Holds(Unless.NO_REFUSED_SWAPS, "swap is always, so none is refused")


def _of_host(scenario: Scenario) -> Iterator[_Holds]:
    if scenario.engine == "sim":
        yield _Holds(Unless.NO_ACTORS, "sim runs on no actors")


def _of_ues(scenario: Scenario) -> Iterator[_Holds]:
    trace = scenario.trace
    if scenario.ue:
        yield _Holds(Unless.UES_GIVEN, "the UEs are given, not drawn")
    elif scenario.gain is None:
        yield _Holds(Unless.NO_TABLE, "there is no table")
    if trace_has_tasks(scenario):
        yield _Holds(Unless.TASKS_GIVEN, "each row of the trace has its own task_bits")
    elif _table_has_tasks(scenario):
        yield _Holds(Unless.TASKS_GIVEN, "each UE has its own task_bits in the table")
    if trace:
        yield _Holds(Unless.TRACE_GIVEN, "the trace moves the UEs")
    else:
        yield _Holds(Unless.NO_TRACE, "there is no trace")
    for column in UeRow.model_fields:
        if _all_rows_give(scenario, column):
            cause = f"each UE has its own {column} in the table"
            yield _Holds(Unless.COLUMN_GIVEN, cause, [column])
            if column == "capacitance":
                yield _Holds(Unless.CAPACITANCES_GIVEN, cause)
    if CUBE not in _each_ues(scenario, "cpu_profile"):
        yield _Holds(Unless.NO_CUBE, "each CPU's power comes from its cpu_profile")
    if scenario.planned_slots == 1:
        cause = "there is one slot; slots sets their number"
        yield _Holds(Unless.ONE_SLOT, cause)
        if trace and (scenario.trace_gap_s or 0) < trace.end_s:  # a longer gap is never reached
            yield _Holds(Unless.ONE_SLOT_OF_TRACE, cause)
    if max(_each_ues(scenario, "quota")) < 2:
        yield _Holds(Unless.NO_SHARED_CHANNEL, "with no quota above 1, no channel is shared")
    if not _draws_anything(scenario):
        yield _Holds(
            Unless.NOTHING_DRAWN,
            "on the network: its UEs, tasks and gains are all given, so seeds differ only under a "
            "scheme or link that draws at random",
        )


def _of_batteries(scenario: Scenario) -> Iterator[_Holds]:
    if scenario.planned_slots == 1:
        if not any(_each_ues(scenario, "battery_min_j")):
            yield _Holds(
                Unless.NO_THRESHOLD,
                "in one slot a charge only decides who may provide, and battery_min_j is 0",
            )
        if set(_each_ues(scenario, "battery_j")) == {None}:
            yield _Holds(Unless.UNLIMITED_BATTERY, "battery_j is unlimited")
    if not _low_ues(scenario):
        yield _Holds(Unless.NOBODY_LOW, f"it rounds to none of the {scenario.size:,} UEs")


def _of_gains(scenario: Scenario) -> Iterator[_Holds]:
    if scenario.gain is None:
        return
    yield _Holds(Unless.GAINS_GIVEN, "the given gains take the place of the path-loss model")
    if scenario.ue and scenario.ue[0].x_m is None and not scenario.trace:
        yield _Holds(Unless.NO_POSITIONS, "the UEs have no positions, only gains")
    if scenario.range_m is None:
        yield _Holds(Unless.DISTANCE_IGNORED, "given gains hold at any distance")


def _of_faults(scenario: Scenario) -> Iterator[_Holds]:
    for name, condition in (
        ("reorder", Unless.NO_REORDER),
        ("reorder_s", Unless.NO_REORDER_TIME),
        ("partition_s", Unless.NO_PARTITION),
        ("slow_ues", Unless.NO_SLOW_UES),
        ("slow_s", Unless.NO_SLOW_TIME),
    ):
        if not getattr(scenario, name):
            yield _Holds(condition, f"{name} is 0")
    if not (scenario.crash or scenario.cut_links or scenario.crash_bs):
        yield _Holds(Unless.NO_PERMANENT_FAULTS, "crash, cut_links and crash_bs are all off")


def _of_link(scenario: Scenario) -> Iterator[_Holds]:
    link, preset = link_of(part_of(scenario, LinkSettings)), scenario.link
    yield _Holds(Unless.NO_BROADCASTS, "nothing is broadcast on the uplink", ["uplink"])
    instant = [name for name in CHANNELS if not getattr(link, name).slot_s]
    if len(instant) == len(CHANNELS):
        yield _Holds(Unless.INSTANT_LINK, "sending takes no time on this link")
    if link.simple:
        yield _Holds(Unless.PLAIN_LINK, f"{preset} charges for blocks, not for time awake")
    if not link.contention:
        yield _Holds(Unless.NO_CONTENTION, f"nobody contends on {preset}")
    if preset == "wifi":
        yield _Holds(Unless.WIFI, "wifi backs off on one channel")
        yield _Holds(Unless.ONE_CHANNEL, "wifi backs off on one channel", ["sidelink"])
    yield _Holds(Unless.INSTANT_CHANNEL, "sending takes no time on this link", instant)
    if not (scenario.loss or scenario.partition_s):
        scheduled = ["uplink", "downlink"] if link.contention else CHANNELS
        cause = "with no loss and no partition, nothing is sent again"
        yield _Holds(Unless.NO_RETRIES, cause, scheduled)


def _draws_anything(scenario: Scenario) -> bool:
    s = scenario
    draws_tasks = not (trace_has_tasks(s) or _table_has_tasks(s))
    draws_capacitance = s.capacitance_decades and not _all_rows_give(s, "capacitance")
    draws_cpus = draws_capacitance or ANY_PHONE in _each_ues(s, "cpu_profile")
    draws_gains = (s.fading and s.gain is None) or s.csi_error_db
    walks = s.speed_m_per_s and s.planned_slots > 1 and not s.trace
    transient_faults = s.loss or s.duplicate or s.reorder or s.partition_s or s.slow_ues
    permanent_faults = s.crash or s.cut_links or s.crash_bs
    of_ues = draws_tasks or draws_cpus or draws_gains or walks or _low_ues(s)
    return bool(of_ues or transient_faults or permanent_faults or PRESETS[s.link].contention)


def _table_has_tasks(scenario: Scenario) -> bool:
    """For every slot, and not only for the first."""
    kept = scenario.planned_slots == 1 or scenario.keep_tasks
    return kept and _all_rows_give(scenario, "task_bits")


def _all_rows_give(scenario: Scenario, column: str) -> bool:
    return bool(scenario.ue) and all(getattr(row, column) is not None for row in scenario.ue)


def _each_ues(scenario: Scenario, column: str) -> list[Any]:
    """The values that UEs have, from their rows or else from the setting of that name."""
    own = [getattr(row, column) for row in scenario.ue] or [None]
    return [getattr(scenario, column) if value is None else value for value in own]


def _low_ues(scenario: Scenario) -> int:
    return round(scenario.low_battery_share * scenario.size)
