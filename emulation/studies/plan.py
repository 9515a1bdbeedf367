"""The points of a sweep, each checked before any is run."""

import hashlib
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from pathlib import Path
from types import MappingProxyType
from typing import Any

from emulation.errors import InputError, RunError
from emulation.inputs import (
    Held,
    Source,
    dump_scenario,
    dump_trace,
    load_scenario,
    read_settings,
    revise,
    warn_of_units,
)
from emulation.runs.launch import run_scenario
from emulation.runs.notices import notices_of
from emulation.runs.parameters import check_parameters
from emulation.runs.schemes import SCHEMES, SchemeFile, UserScheme, find_scheme
from emulation.runs.single import count_links
from emulation.scenario.limits import MAX_LINKS
from emulation.scenario.settings import Scenario
from emulation.scenario.time_slots import fullest_network
from emulation.studies.table import SCENARIO_AXIS, Axes, Point, Row, figures_of, refused
from emulation.wording import Notices, Notify, shown
from protocol.scheme import Scheme

_MAX_RUNS = 1_000_000
#: These take effect as the files are read.
FILE_SETTINGS = ("table", "gains", "trace", "cpu_profile", "tx_power_dbm", "frames_per_s")
DEFAULTS = {"engine": "sim"}
#: Its run yields the lower bound. Unlike `local`, it loses the links that the optimum would.
_STAND_IN = "random"


@dataclass(frozen=True)
class Job:
    """One run. `files` is a user's scheme as it was when the sweep was planned."""

    name: str
    scenario: Scenario
    bound_only: bool
    files: SchemeFile | None
    #: The cluster for its actors, if it has any.
    address: str | None
    #: In a comparison, a scheme that cannot run on one scenario does not stop the others.
    may_refuse: bool = False

    def run(self) -> Row:
        scheme = find_scheme(self.scenario.scheme, self.files)
        if self.may_refuse and scheme.reach:
            try:
                count_links(self.scenario, fullest_network(self.scenario), scheme)
            except InputError as error:
                return refused(str(error))
        return figures_of(run_scenario(self.scenario, scheme, self.address).result, self.bound_only)


@dataclass(frozen=True)
class Plan:
    axes: Axes
    #: By the values of all axes but seed and scheme.
    scenarios: Mapping[Point, Scenario]
    #: Such values and a scheme, where the lower bound stands in for that scheme's optimum.
    past_reach: frozenset[tuple[Point, str]]
    #: The user's schemes, by the file's name.
    files: Mapping[str, SchemeFile]
    notices: list[str]

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @property
    def engines(self) -> set[str]:
        return {scenario.engine for scenario in self.scenarios.values()}

    def job(self, point: Point, address: str | None = None) -> Job:
        cell, (seed, scheme) = point[:-2], point[-2:]
        bound_only, files = (cell, scheme) in self.past_reach, self.files.get(scheme)
        chosen = _STAND_IN if bound_only else str(files.path) if files else scheme
        scenario = self.scenarios[cell].model_copy(update={"seed": seed, "scheme": chosen})
        name = ", ".join(f"{axis} {value}" for axis, value in zip(self.axes, point, strict=True))
        cluster = address if scenario.engine == "ray" else None
        return Job(name, scenario, bound_only, files, cluster, SCENARIO_AXIS in self.axes)

    def row(self, point: Point, figures: Row) -> Row:
        where = dict(zip(self.axes, point, strict=True))
        return where | {"ues": self.scenarios[point[:-2]].size} | figures

    def check_unchanged(self, point: Point) -> None:
        """A sweep goes on only with the code that it began with, so say at once if that is gone."""
        if files := self.files.get(point[-1]):
            now = [files.path, *files.modules.values()]
            if [path.read_bytes() if path.is_file() else b"" for path in now] != files.code:
                raise RunError(f"{files.path} was changed while the sweep ran")

    def changed_files(self) -> list[Path]:
        """Those that a scheme names. It may well write them itself, so they stop nothing."""
        named = (each for files in self.files.values() for each in files.contents.items())
        return [path for path, was in named if not path.is_file() or path.read_bytes() != was]

    def digest(self) -> str:
        """It changes with any setting, table or file of a scheme, and not with where they lie."""
        texts = (dump_scenario(scenario).encode() for scenario in self.scenarios.values())
        tracks = dict.fromkeys(scenario.trace for scenario in self.scenarios.values())
        traces = (dump_trace(each) for each in tracks if each)
        digest = hashlib.sha256()
        schemes = (files.contents.values() for files in self.files.values())
        for text in itertools.chain(texts, traces, *schemes):
            digest.update(hashlib.sha256(text).digest())
        return digest.hexdigest()


def make_plan(
    source: Source,
    settings: Mapping[str, object],
    vary: Mapping[str, object],
    seeds: int,
    notify: Notify,
    encoding: str | None = None,
    stored: Mapping[Point, Path] = MappingProxyType({}),
) -> Plan:
    """Every value in `vary` with every other, for `seeds` seeds counted from the scenario's.

    `stored` has scenarios that stand in for the varied files, by those files' names.
    """
    seeds = counted("seeds", seeds)
    if twice := settings.keys() & vary.keys():
        raise InputError(f"{min(twice)} is both set and varied")
    varied = {name: axis_values(name, values) for name, values in vary.items()}
    check_size(seeds * math.prod(map(len, varied.values())))
    notices = Notices(notify)
    firsts = {name: values[0] for name, values in varied.items()}

    def load(files: Mapping[str, object], changes: Mapping[str, object]) -> Scenario:
        """UEs and gains are read together, since each shapes how the other is understood."""
        origin, given = source, {**settings, **firsts, **files, **changes}
        if copy := stored.get(tuple(files.values())):
            origin, given = copy, {name: given[name] for name in given if name not in files}
        return load_scenario(origin, given, notify=notices, encoding=encoding, defaults=DEFAULTS)

    @cache
    def read(**files: object) -> Scenario:
        return load(files, {})

    first_files = {name: value for name, value in firsts.items() if name in FILE_SETTINGS}
    base = read(**first_files)
    revise(base, {"seed": base.seed + seeds - 1})
    schemes = varied.pop("scheme", [base.scheme])
    found = schemes_by_label(schemes)

    varied = {"ues": [base.size]} | varied
    seed_values = range(base.seed, base.seed + seeds)
    scenarios, past_reach = {}, set()
    for cell in itertools.product(*varied.values()):
        changes = dict(zip(varied, cell, strict=True))
        files = {name: changes.pop(name) for name in varied if name in FILE_SETTINGS}
        # Each job sets its own scheme, and a path here would tie the digest to one folder.
        shared = read(**files).model_copy(update={"scheme": Scenario().scheme})
        if shared.ue and shared.size != base.size:
            raise InputError(
                f"with {_named(files)} the network has {shared.size:,} UEs, but with "
                f"{_named(first_files)} it has {base.size:,}; the files of one sweep need the "
                "same number of UEs, so run a sweep for each size"
            )
        try:
            scenario = scenarios[cell] = _at_point(shared, changes, notices)
        except InputError:
            load(files, changes)  # fails too, and names the line of the user's file
            raise
        check_links(scenario, seed_values)
        check_parameters(found.values(), scenario)
        for label, scheme in found.items():
            if not scheme.reach or scheme.reach(fullest_network(scenario).profiles):
                continue
            past_reach.add((cell, label))
            if scenario.planned_slots > 1:
                raise InputError(
                    f"{scenario.size:,} UEs are past the reach of the {label} scheme, and its "
                    "lower bound holds for one slot only"
                )
    last_seed = (each.model_copy(update={"seed": seed_values[-1]}) for each in scenarios.values())
    notices(*notices_of(itertools.product(last_seed, found.values())))
    axes: Axes = {**varied, "seed": list(seed_values), "scheme": list(found)}
    return Plan(axes, scenarios, frozenset(past_reach), own_files(found), notices.given)


def check_size(runs: int) -> None:
    if runs > _MAX_RUNS:
        raise InputError(f"that is {runs:,} runs, past the limit of {_MAX_RUNS:,} in one sweep")


def own_files(schemes: Mapping[str, Scheme]) -> dict[str, SchemeFile]:
    return {label: each.files for label, each in schemes.items() if isinstance(each, UserScheme)}


def counted(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {shown(value)}")
    return int(value)


def _named(files: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={'none' if file is None else file}" for name, file in files.items())


def _at_point(shared: Scenario, changes: Mapping[str, object], notify: Notify) -> Scenario:
    """What the points share has had its notices, which say where the user wrote it."""
    for name, value in changes.items():
        warn_of_units(name, [value], lambda _: "settings", notify)
    return revise(shared, changes)


def axis_values(name: str, given: object) -> list[Any]:
    """One value or many, each as the setting's type."""
    if name == "seed":
        raise InputError("seed is not varied: give the first seed, and the number of seeds")
    if name in ("ue", "gain"):
        raise InputError(f"{name} holds rows, so it cannot be varied; vary table or gains")
    if name == "cpu_table":
        raise InputError("cpu_table holds rows, so it cannot be varied; vary cpu_profile")
    if name == "ignore_columns":
        raise InputError("ignore_columns is a list, so it cannot be varied")
    if name.partition(".")[0] == "column":
        raise InputError("column says how to read a file, and cannot be varied; give --column")
    many = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    values: list[Any] = []
    for each in many:
        if isinstance(each, str) and not each:
            example = "a.csv,b.csv" if name in ("table", "gains", "trace") else "VALUE,VALUE"
            raise InputError(f"{name}: a value is empty; write it as --vary {name}={example}")
        (setting,) = read_settings({name: "none" if each is None else each}).values()
        value = setting.value
        if isinstance(value, Held):
            if not isinstance(value.data, Path):
                raise InputError(f"{name} is varied over files, whose names label the results")
            value = os.fspath(value.data)
        if isinstance(value, str) and not value.isprintable():
            raise InputError(f"{name}: {shown(value)} holds a character that cannot be printed")
        if value in values:
            raise InputError(f"{name}: {shown(each)} is given twice")
        values.append(value)
    if not values:
        raise InputError(f"{name}: give at least one value")
    return values


def schemes_by_label(names: list[str]) -> dict[str, Scheme]:
    schemes = {}
    for name in names:
        if (label := Path(name).name) in schemes:
            raise InputError(f"two schemes are called {label}; give their files different names")
        schemes[label] = find_scheme(name)
    return schemes


def check_links(scenario: Scenario, seeds: range) -> None:
    # Only a network that could pass the limit on links needs a look at every seed.
    for seed in seeds if scenario.size**2 > MAX_LINKS else seeds[:1]:
        drawn = scenario.model_copy(update={"seed": seed})
        count_links(drawn, fullest_network(drawn), SCHEMES[_STAND_IN])
