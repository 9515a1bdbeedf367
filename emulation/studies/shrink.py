"""Makes a failing scenario smaller, in its faults and its UEs, for as long as it still fails."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from emulation.scenario.network import build_network
from emulation.scenario.settings import Scenario, UeRow

Changes = Mapping[str, Any]

#: These say what is tested, or which UEs there are.
_KEPT = {"format", "seed", "scheme", "param", "engine", "ues", "ue", "gain"}
_COUNTS = ("crash", "cut_links", "slow_ues")
#: The seed says whom a fault hits, and that changes when a UE is taken out.
_OTHER_SEEDS = 6
_MAX_TRIES, _MAX_TRIES_OF_A_HANG = 600, 12
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?"


def shrink(
    scenario: Scenario, problems: list[str], check: Callable[[Scenario], list[str]]
) -> tuple[Scenario, list[str]]:
    """The smallest scenario found in which `check` still finds the first of these problems."""
    wanted = symptom(problems[0])
    tries_left = _MAX_TRIES_OF_A_HANG if wanted.startswith("hang") else _MAX_TRIES
    if "computing" in wanted or "computed" in wanted:  # each try would take many seconds
        return scenario, problems

    def improves(changes: Changes) -> bool:
        nonlocal scenario, problems, tries_left
        if not tries_left:
            return False
        try:
            candidate = Scenario.model_validate(dict(scenario) | dict(changes))
        except ValidationError:
            return False
        tries_left -= 1
        found = check(candidate)
        if wanted not in map(symptom, found):
            return False
        scenario, problems = candidate, found
        return True

    if not scenario.ue:
        improves({"ue": _rows_of(scenario)})
    before = None
    while scenario != before:
        before = scenario
        for changes in _simpler_settings(scenario):
            improves(changes)
        while any(map(improves, _fewer_ues_or_faults(scenario))):
            pass
    return scenario, problems


def symptom(problem: str) -> str:
    """The problem without what a smaller network changes: who has it, and the numbers."""
    text = re.sub(_NUMBER, "#", re.sub(r" and [\d,]+ more", "", problem))
    return re.sub(r"UE #(?:, UE #)*", "UE", text)


def _rows_of(scenario: Scenario) -> tuple[UeRow, ...]:
    """The drawn UEs as a table, so that each stays as it is when another is taken out."""
    network = build_network(scenario)
    return tuple(
        UeRow(id=ue, x_m=x_m, y_m=y_m, task_bits=profile.task_bits)
        for ue, (x_m, y_m, _), profile in zip(
            network.ids, network.coordinates_m, network.profiles, strict=True
        )
    )


def _simpler_settings(scenario: Scenario) -> Iterator[Changes]:
    """Each setting at its default, which for a fault is none."""
    for name, field in Scenario.model_fields.items():
        value = getattr(scenario, name)
        if name not in _KEPT and value != field.default:
            yield {name: field.default}


def _fewer_ues_or_faults(scenario: Scenario) -> Iterator[Changes]:
    """Just two UEs. Then all but a half, all but a quarter, and so on. Then fewer faults."""
    rows = scenario.ue
    seeds = dict.fromkeys([scenario.seed, *range(_OTHER_SEEDS)])
    if len(rows) > 2:  # the most and the least loaded are the likeliest to deal with each other
        by_task = sorted(rows, key=lambda row: row.task_bits or 0)
        pair = tuple(row for row in rows if row in (by_task[0], by_task[-1]))
        yield from ({"seed": seed, **_only(scenario, pair)} for seed in seeds)
    for seed in seeds:
        count = len(rows) // 2
        while count:
            for first in range(0, len(rows), count):
                yield {"seed": seed, **_only(scenario, rows[:first] + rows[first + count :])}
            count //= 2
        for name in _COUNTS:
            yield from ({"seed": seed, name: fewer} for fewer in range(getattr(scenario, name)))


def _only(scenario: Scenario, rows: tuple[UeRow, ...]) -> Changes:
    ids = {row.id for row in rows}
    changes: dict[str, Any] = {"ue": rows, "ues": len(rows)}
    changes["crash"] = min(scenario.crash, max(len(rows) - 1, 1))
    changes["slow_ues"] = min(scenario.slow_ues, len(rows))
    if scenario.gain is not None:
        changes["gain"] = tuple(link for link in scenario.gain if ids.issuperset(link[:2]))
    return changes
