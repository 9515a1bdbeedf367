"""`compare`: the plan of a sweep whose points are whole scenarios."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from emulation.errors import InputError
from emulation.inputs import File, load_scenario, revise, standard_files, standard_names
from emulation.runs.notices import notices_of
from emulation.runs.parameters import check_parameters
from emulation.scenario.settings import Scenario
from emulation.studies.plan import (
    DEFAULTS,
    Plan,
    axis_values,
    check_links,
    check_size,
    counted,
    own_files,
    schemes_by_label,
)
from emulation.studies.table import SCENARIO_AXIS, Axes, Point
from emulation.wording import Notices, Notify, first_few, shown, suggestion


def scenarios_by_label(on: File | Iterable[File] | None) -> dict[str, Path]:
    """A standard scenario is labelled with its version, and a user's with its file's name."""
    standard, newest = standard_files(), standard_names()
    if on is None:
        on = list(newest)
    given = list(on) if isinstance(on, Iterable) and not isinstance(on, str) else [on]
    if not given:
        raise InputError("on: give at least one scenario")
    found = [_find(each, standard, newest) for each in given]
    uses = Counter(label for label, _ in found)
    paths: dict[str, Path] = {}
    for label, path in found:
        if any(path.samefile(other) for other in paths.values()):
            raise InputError(f"the scenario {label} is given twice")
        if uses[label] > 1:
            label = str(path)
        if not label.isprintable():
            raise InputError(f"{shown(label)} holds a character that cannot be printed")
        paths[label] = path
    return paths


def _find(
    given: object, standard: Mapping[str, Path], newest: Mapping[str, str]
) -> tuple[str, Path]:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"a scenario to compare on is a name or a file, not {shown(given)}")
    if isinstance(given, str) and (name := newest.get(given, given)) in standard:
        return name, standard[name]
    path = Path(given)
    if not os.path.isfile(path):
        raise InputError(
            f"{shown(os.fspath(given))} is neither a file nor a standard scenario"
            f"{suggestion(str(path), [*newest, *standard])}; those are {', '.join(newest)}"
        )
    passes_for_standard = path.name in standard or path.name in newest
    return (f"./{path.name}" if passes_for_standard else path.name), path


def plan_comparison(
    schemes: object,
    sources: Mapping[str, Path],
    seed: object,
    seeds: int,
    notify: Notify,
    encoding: str | None = None,
) -> Plan:
    """Every scheme on every scenario, for `seeds` seeds counted from `seed`."""
    seeds = counted("seeds", seeds)
    found = schemes_by_label(axis_values("scheme", schemes))
    check_size(seeds * len(found) * len(sources))
    first_seed = revise(Scenario(), {"seed": seed}).seed
    seed_values = range(first_seed, first_seed + seeds)
    scenarios: dict[Point, Scenario] = {}
    labels_by_notice: dict[str, list[str]] = defaultdict(list)
    for label, source in sources.items():
        own = Notices(lambda _: None)
        loaded = load_scenario(source, {}, notify=own, encoding=encoding, defaults=DEFAULTS)
        if loaded.seed not in (Scenario().seed, first_seed):
            own(f"its own seed is not used: all scenarios start from seed {first_seed} (--seed)")
        # Each job sets its own scheme, and a path here would tie the digest to one folder.
        scenario = loaded.model_copy(update={"scheme": Scenario().scheme, "seed": first_seed})
        try:
            with_last_seed = revise(scenario, {"seed": seed_values[-1]})
            check_links(scenario, seed_values)
            check_parameters(found.values(), scenario)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        own(*notices_of((with_last_seed, scheme) for scheme in found.values()))
        for notice in own.given:
            labels_by_notice[notice].append(label)
        scenarios[label,] = scenario

    notices = Notices(notify)
    for notice, labels in labels_by_notice.items():
        everywhere = len(labels) == len(sources)
        notices(notice if everywhere else f"on {first_few(labels)}: {notice}")
    axes: Axes = {SCENARIO_AXIS: list(sources), "seed": list(seed_values), "scheme": list(found)}
    return Plan(axes, scenarios, frozenset(), own_files(found), notices.given)
