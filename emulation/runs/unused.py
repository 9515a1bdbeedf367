"""The settings that a run does not use, each with what stands in its way."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from emulation.inputs.settings import CHANNELS
from emulation.inputs.wording import first_few
from emulation.radio.link import PRESETS, LinkSettings, link_of
from emulation.runs.schemes import SCHEMES, UserScheme
from emulation.scenario.parts import part_of
from emulation.scenario.settings import ChannelSettings, Scenario
from protocol.scheme import Scheme

#: Whether it applies, the settings or whole channels that it then leaves unused, and the cause.
#: A cause that starts with "on" first narrows what is left unchanged.
_Rule = tuple[object, str, str]

_DEFAULTS = Scenario()
_SWAP = "swap cabal_steps swap_refusals"
_SIGNALING_POWERS = " ".join(name for name in Scenario.model_fields if name.startswith("signaling"))
_CONTENTION = "discovery_s beacon_repeats selection_s min_sinr_db"
_PASSING_FAULTS = "loss duplicate reorder reorder_s partition_s partition_start_s slow_ues slow_s"
_OWN_COLUMNS = {
    "cycles_per_bit": "cycles_per_bit",
    "capacitance": "capacitance capacitance_decades",
    "max_power_w": "max_power_w",
    "quota": "quota",
    "battery_j": "battery_j",
    "battery_min_j": "battery_min_j",
}


def notices_of(runs: Iterable[tuple[Scenario, Scheme]]) -> list[str]:
    """For one run, or for those of a sweep: what was set to no effect in any of them."""
    causes: dict[str, str] = {}
    used: set[str] = set()
    others: dict[str, None] = {}
    for scenario, scheme in runs:
        unused = unused_settings(scenario, scheme)
        for name in _changed(scenario):
            if name in unused:
                causes.setdefault(name, unused[name])
            else:
                used.add(name)
        others |= dict.fromkeys(scheme.notices if isinstance(scheme, UserScheme) else ())
        others |= dict.fromkeys([*_lost_tasks(scenario), *_no_scheduler(scenario, scheme)])
        others |= dict.fromkeys([*_of_trace(scenario), *_weak_baseline(scenario, scheme)])
    return [*_worded({name: cause for name, cause in causes.items() if name not in used}), *others]


def notices_of_match(scenario: Scenario, swaps: bool) -> list[str]:
    """Lists have no network, and a match swaps only if it is asked to."""
    no_swap = not swaps, _SWAP, "roommates have no providers to swap"
    unused = _causes([no_swap, *_of_swap(scenario), *_of_host(scenario), *_of_air(scenario)])
    changed = _changed(scenario, Scenario(swap="off"))
    return _worded({name: unused[name] for name in changed if name in unused})


def unused_settings(scenario: Scenario, scheme: Scheme) -> dict[str, str]:
    """By dotted name, whatever their values. A limit that is merely not reached is in use."""
    return _causes(
        [
            *_of_scheme(scheme, scenario.quota),
            *_of_coordinator(scenario),
            *_of_swap(scenario),
            *_of_host(scenario),
            *_of_ues(scenario),
            *_of_gains(scenario),
            *_of_air(scenario),
        ]
    )


def _of_scheme(scheme: Scheme, quota: int) -> Iterator[_Rule]:
    for name in _SWAP.split():
        yield name not in scheme.parameters, name, "the scheme makes no swaps"
    yield (
        not scheme.discovery,
        f"link {' '.join(CHANNELS)} {_SIGNALING_POWERS} {_CONTENTION} {_PASSING_FAULTS} "
        "step_limit cut_links crash_bs crash_phase crash_notice_s coordinator failover "
        "battery_pays_signaling",
        "the scheme sends no messages",
    )
    yield (
        not scheme.discovery,
        "side_m speed_m_per_s max_power_w quota noise_w bandwidth_hz power_model "
        "path_loss_exponent fading range_m csi_error_db csi_bits",
        "on the energy spent: the scheme offloads nothing, so only the lower bound can change",
    )
    pairs = "only pairs" in scheme.promises
    yield pairs and quota, "quota", "the scheme forms only pairs, so any quota from 1 is the same"
    yield pairs, "power_model", "the scheme forms only pairs, so no channel is shared"
    yield not scheme.has_bs, "uplink downlink crash_bs coordinator failover", "the scheme has no BS"


def _of_coordinator(scenario: Scenario) -> Iterator[_Rule]:
    yield scenario.coordinator == "ue", "uplink downlink crash_bs failover", "there is no BS"
    safe = scenario.engine == "sim" and not scenario.crash_bs
    yield safe, "failover", "crash_bs is off, so the BS lives"


def _of_swap(scenario: Scenario) -> Iterator[_Rule]:
    yield scenario.swap == "off", "cabal_steps swap_refusals", "swap is off"
    yield scenario.swap == "always", "swap_refusals", "swap is always, so none is refused"


def _of_host(scenario: Scenario) -> Iterator[_Rule]:
    of_actors = "clock transport ports ues_per_actor stall_s"
    yield scenario.engine == "sim", of_actors, "sim runs on no actors"


def _of_ues(scenario: Scenario) -> Iterator[_Rule]:
    s, one_slot = scenario, scenario.planned_slots == 1

    def given(column: str) -> bool:
        return bool(s.ue) and all(getattr(row, column) is not None for row in s.ue)

    def each(column: str) -> list[Any]:
        own = [getattr(row, column) for row in s.ue] or [None]
        return [getattr(s, column) if value is None else value for value in own]

    yield not s.ue and s.gain is None, "ignore_columns", "there is no table"
    yield s.ue, "side_m", "the UEs are given, not drawn"
    traced = _traces_tasks(s)
    yield traced, "task_min_bits task_max_bits", "each row of the trace has its own task_bits"
    tasks = traced or (given("task_bits") and (one_slot or s.keep_tasks))
    yield tasks, "task_min_bits task_max_bits", "each UE has its own task_bits in the table"
    yield s.trace, "speed_m_per_s", "the trace moves the UEs"
    yield not s.trace, "trace_gap_s", "there is no trace"
    for column, names in _OWN_COLUMNS.items():
        yield given(column), names, f"each UE has its own {column} in the table"
    over_time = "speed_m_per_s keep_tasks battery_pays_signaling"
    if not s.trace or (s.trace_gap_s or 0) < s.trace.end_s:  # a longer one is merely not reached
        over_time += " trace_gap_s"
    yield one_slot, over_time, "there is one slot; slots sets their number"
    yield (
        one_slot and not any(each("battery_min_j")),
        "battery_j",
        "in one slot a charge only decides who may provide, and battery_min_j is 0",
    )
    unlimited = one_slot and set(each("battery_j")) == {None}
    yield unlimited, "battery_min_j", "battery_j is unlimited"
    low = round(s.low_battery_share * s.size)
    yield not low, "low_battery_share", f"it rounds to none of the {s.size:,} UEs"
    yield max(each("quota")) < 2, "power_model", "with no quota above 1, no channel is shared"
    faults = s.loss, s.duplicate, s.reorder, s.partition_s, s.slow_ues, s.crash, s.cut_links
    walks = s.speed_m_per_s and not (one_slot or s.trace)
    draws = (
        s.fading and s.gain is None, s.csi_error_db, low, walks, *faults, s.crash_bs,
        s.capacitance_decades and not given("capacitance"), PRESETS[s.link].contention,
    )  # fmt: skip
    yield (
        tasks and not any(draws),
        "seed",
        "on the network: its UEs, tasks and gains are all given, so seeds differ only under a "
        "scheme or link that draws at random",
    )


def _of_gains(scenario: Scenario) -> Iterator[_Rule]:
    if scenario.gain is None:
        return
    yield True, "path_loss_exponent fading", "the given gains take the place of the path-loss model"
    unplaced = scenario.ue and scenario.ue[0].x_m is None and not scenario.trace
    yield unplaced, "range_m speed_m_per_s", "the UEs have no positions, only gains"
    yield scenario.range_m is None, "side_m speed_m_per_s", "given gains hold at any distance"


def _of_air(scenario: Scenario) -> Iterator[_Rule]:
    s, link = scenario, link_of(part_of(scenario, LinkSettings))
    yield not s.reorder, "reorder_s", "reorder is 0"
    yield not s.reorder_s, "reorder", "reorder_s is 0"
    yield not s.partition_s, "partition_start_s", "partition_s is 0"
    yield not s.slow_ues, "slow_s", "slow_ues is 0"
    yield not s.slow_s, "slow_ues", "slow_s is 0"
    blows = s.crash or s.cut_links or s.crash_bs
    yield not blows, "crash_phase crash_notice_s", "crash, cut_links and crash_bs are all off"
    yield True, "uplink.broadcast_header_bytes", "nothing is broadcast on the uplink"
    instant = [name for name in CHANNELS if not getattr(link, name).slot_s]
    free = f"{_SIGNALING_POWERS} battery_pays_signaling"
    yield len(instant) == len(CHANNELS), free, "sending takes no time on this link"
    yield link.plain, "signaling_listen_w", f"{s.link} charges for blocks, not for time awake"
    yield not link.contention, _CONTENTION, f"nobody contends on {s.link}"
    yield s.link == "wifi", "sidelink.subchannels selection_s", "wifi backs off on one channel"
    for name in CHANNELS:
        yield name in instant, f"{name}.subchannels", "sending takes no time on this link"
        yield (
            not (s.loss or s.partition_s or (link.contention and name == "sidelink")),
            f"{name}.harq_gap_s {name}.harq_attempts {name}.retry_gap_s",
            "with no loss and no partition, nothing is sent again",
        )


def _traces_tasks(scenario: Scenario) -> bool:
    return scenario.trace is not None and not np.isnan(scenario.trace.tasks_bits).any()


def _lost_tasks(scenario: Scenario) -> Iterator[str]:
    given = any(row.task_bits is not None for row in scenario.ue)
    if given and _traces_tasks(scenario):
        yield "the table's task_bits have no effect: each row of the trace has its own"
    elif given and scenario.planned_slots > 1 and not scenario.keep_tasks:
        yield (
            "the table's tasks hold for the first slot only, and later ones were drawn at random "
            "between task_min_bits and task_max_bits; set keep_tasks=true to keep them"
        )


def _no_scheduler(scenario: Scenario, scheme: Scheme) -> Iterator[str]:
    bs_dies = scenario.failover and scenario.crash_bs
    alone = not scheme.has_bs or scenario.coordinator == "ue" or bs_dies
    link = PRESETS[scenario.link]
    if alone and scheme.discovery and link.sidelink.slot_s and not link.contention:
        yield (
            f"with no BS nobody is left to schedule, yet {scenario.link} was priced as if somebody "
            "did, with no collisions; on nr-mode2 the UEs pick their own slots"
        )


def _weak_baseline(scenario: Scenario, scheme: Scheme) -> Iterator[str]:
    if scheme is SCHEMES["random"] and (scenario.range_m is not None or scenario.gain is not None):
        yield (
            "random draws its pairs from the whole network and drops those out of range, so it is "
            "a weak baseline unless everyone hears everyone"
        )


def _of_trace(scenario: Scenario) -> Iterator[str]:
    if not (tracks := scenario.trace):
        return
    slot_s, gap_s = scenario.slot_s, scenario.trace_gap_s
    if scenario.slots > scenario.planned_slots:
        yield (
            f"the trace ends after {scenario.planned_slots:,} slots of {slot_s:g} s, so no more "
            "were played"
        )
    if scenario.planned_slots < (whole := tracks.slots(slot_s)):
        yield f"slots ends the run after {scenario.planned_slots:,} of the trace's {whole:,} slots"
    gaps = ~np.isnan(tracks.steps_s) & ~tracks.joined(gap_s)
    if gaps.any():
        limits_s = tracks.own_gaps_s[tracks.ues[gaps]] if gap_s is None else np.array([gap_s])
        limit = " to ".join(f"{each:g}" for each in sorted({limits_s.min(), limits_s.max()}))
        yield (
            f"a UE is absent between rows that are more than {limit} s apart (trace_gap_s); "
            f"such gaps in this trace: {np.count_nonzero(gaps):,}"
        )
    seldom = np.unique(tracks.ues[tracks.joined(None) & ~tracks.joined(tracks.common_gap_s)])
    if gap_s is None and seldom.size:
        yield (
            "these UEs have rows far less often than the rest, and count as present between "
            f"them unless trace_gap_s is set: {first_few([tracks.ids[ue] for ue in seldom])}"
        )
    present = {tracks.ids[ue] for ue in np.unique(tracks.stays(slot_s, gap_s)[0])}
    if missed := [ue for ue in scenario.ids if ue not in present]:
        yield f"the trace has these UEs at the time of no slot: {first_few(missed)}"


def _causes(rules: Iterable[_Rule]) -> dict[str, str]:
    """The first cause of each."""
    causes: dict[str, str] = {}
    for applies, names, cause in rules:
        for name in names.split() if applies else ():
            members = [f"{name}.{member}" for member in ChannelSettings.model_fields]
            for each in members if name in CHANNELS else [name]:
                causes.setdefault(each, cause)
    return causes


def _changed(scenario: Scenario, defaults: Scenario = _DEFAULTS) -> Iterator[str]:
    """A default is never remarked on, since a stored scenario lists them all."""
    for name, value in scenario:
        if name in CHANNELS:
            yield from (f"{name}.{member}" for member, each in value if each is not None)
        elif value != getattr(defaults, name):
            yield name


def _worded(causes: Mapping[str, str]) -> list[str]:
    names = defaultdict(list)
    for name, cause in causes.items():
        names[cause].append(name)
    return [
        f"{', '.join(each)} {'have' if each[1:] else 'has'} no effect"
        + (f" {cause}" if cause.startswith("on ") else f": {cause}")
        for cause, each in names.items()
    ]
