"""What a user should know of a run before reading its figures."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from emulation.radio.link import PRESETS
from emulation.runs.schemes import SCHEMES, UserScheme
from emulation.runs.unused import trace_has_tasks, unused_in_match, unused_settings
from emulation.scenario.settings import CHANNELS, Scenario
from emulation.wording import first_few
from protocol.scheme import Scheme

_DEFAULTS = Scenario()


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
        others |= dict.fromkeys(_other_notices(scenario, scheme))
    never_used = {name: cause for name, cause in causes.items() if name not in used}
    return [*_worded(never_used), *others]


def notices_of_match(scenario: Scenario, swaps: bool) -> list[str]:
    """A match swaps only if it is asked to, so there the default of `swap` is off."""
    unused = unused_in_match(scenario, swaps)
    changed = _changed(scenario, Scenario(swap="off"))
    return _worded({name: unused[name] for name in changed if name in unused})


def _other_notices(scenario: Scenario, scheme: Scheme) -> Iterator[str]:
    if isinstance(scheme, UserScheme):
        yield from scheme.notices
    yield from _lost_tasks(scenario)
    yield from _no_scheduler(scenario, scheme)
    yield from _of_trace(scenario)
    yield from _weak_baseline(scenario, scheme)


def _lost_tasks(scenario: Scenario) -> Iterator[str]:
    given = any(row.task_bits is not None for row in scenario.ue)
    if given and trace_has_tasks(scenario):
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
            f"a scheme with no BS ran on {scenario.link}, where a BS still schedules the radio and "
            "prevents collisions; for a network with no BS at all, use the link nr-mode2"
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


def _changed(scenario: Scenario, defaults: Scenario = _DEFAULTS) -> Iterator[str]:
    """A default is never remarked on, since a stored scenario lists them all."""
    for name, value in scenario:
        if name in CHANNELS:
            yield from (f"{name}.{member}" for member, each in value if each is not None)
        elif value != getattr(defaults, name):
            yield name


def _worded(causes: Mapping[str, str]) -> list[str]:
    """A cause that starts with "on" first narrows what is left unchanged."""
    by_cause = defaultdict(list)
    for name, cause in causes.items():
        by_cause[cause].append(name)
    notices = []
    for cause, names in by_cause.items():
        verb = "have" if len(names) > 1 else "has"
        joint = " " if cause.startswith("on ") else ": "
        notices.append(f"{', '.join(names)} {verb} no effect{joint}{cause}")
    return notices
