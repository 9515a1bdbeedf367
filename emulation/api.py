"""`run`, `match`, `sweep` and `compare`: from what the user gives to a result and its folder."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emulation.engines.choice import notices_of_address, open_engine
from emulation.engines.contract import EngineNeeds, EngineSettings, Progress, no_progress
from emulation.engines.garbage import fewer_collections
from emulation.errors import InputError
from emulation.inputs import SCENARIO, File, Source, load_lists, load_scenario, scenario_files
from emulation.results import folder
from emulation.results.schema import Result
from emulation.results.snapshots import write_snapshots
from emulation.results.storage import check_free, new_folder
from emulation.results.tables import write_tables
from emulation.runs.critical_path import write_steps
from emulation.runs.judge import Run
from emulation.runs.launch import run_scenario
from emulation.runs.match import KINDS, MatchResult, run_match
from emulation.runs.notices import notices_of, notices_of_match
from emulation.runs.parameters import check_parameters
from emulation.runs.schemes import OBJECT, UserScheme, find_scheme
from emulation.scenario.parts import part_of
from emulation.scenario.preferences import Admissions, Roommates
from emulation.scenario.settings import Scenario
from emulation.wording import Notices
from protocol.scheme import Scheme

if TYPE_CHECKING:
    from emulation.studies.sweep import Sweep

_SEEDS = 10
#: The settings that mean something without a network.
_MATCH_SETTINGS = frozenset({
    "seed", "swap", "cabal_steps", "swap_refusals", "engine", "transport", "ues_per_actor",
    "clock", "ports", "stall_s", "slot_s", "link", "sidelink", "uplink", "downlink",
    "signaling_transmit_w", "signaling_receive_w", "signaling_listen_w", "selection_s",
    "min_sinr_db", "loss", "duplicate", "reorder", "reorder_s", "partition_s", "partition_start_s",
    "slow_ues", "slow_s",
})  # fmt: skip


def warn(notice: str) -> None:
    warnings.warn(notice, stacklevel=2)


def run(
    scenario: Source = None,
    *,
    out: File | None = None,
    force: bool = False,
    address: str | None = None,
    encoding: str | None = None,
    notify: Callable[[str], None] = warn,
    progress: Progress = no_progress,
    **settings: Any,
) -> Result:
    """Run one network, distributed and centralized.

    `scenario` is a TOML file, a table of UEs, a DataFrame or a `Scenario`, and `settings` change
    it. `scheme` may also be a `Scheme`. With `out` the run folder is written. Bad input
    raises `InputError` before anything starts.
    A run that cannot finish still returns, with the verdict "incomplete".
    """
    notices = Notices(notify)
    scheme = settings.get("scheme")
    if isinstance(scheme, Scheme):
        settings["scheme"] = OBJECT
    loaded = load_scenario(scenario, settings, notify=notices, encoding=encoding)
    if not isinstance(scheme, Scheme):
        scheme = find_scheme(loaded.scheme)
    check_parameters([scheme], loaded)
    notices(*notices_of([(loaded, scheme)]))
    if loaded.engine == "ray":
        notices(*notices_of_address(address))
    if out is not None:
        check_free(out, force=force)
    done = run_scenario(loaded, scheme, address, progress)
    done = replace(done, result=replace(done.result, notices=notices.given))
    if out is not None:
        progress("writing the run folder", 0, None)
        with new_folder(out, force=force) as path:
            _store_run(path, loaded, scheme, done)
    return done.result


def match(
    lists: File | Mapping[str, Any],
    *,
    out: File | None = None,
    force: bool = False,
    address: str | None = None,
    encoding: str | None = None,
    notify: Callable[[str], None] = warn,
    progress: Progress = no_progress,
    **settings: Any,
) -> MatchResult:
    """Run the protocol on preference lists: a JSON file, or a mapping of the same shape.

    The other arguments are those of `run`. Here `engine` defaults to "sim" and `swap` to "off".
    """
    notices = Notices(notify)
    given = load_lists(lists, notify=notices, encoding=encoding)
    defaults = {"engine": "sim", "swap": "off", "ues": len(given.ids)}
    scenario = load_scenario(None, settings, notify=notices, defaults=defaults)
    if idle := [name for name in settings if name.partition(".")[0] not in _MATCH_SETTINGS]:
        raise InputError(f"{idle[0]} is a setting of a network, and preference lists have none")
    if scenario.swap == "energy":
        raise InputError("lists carry no energy: swap must be always, no-provider-worse or off")
    notices(*notices_of_match(scenario, swaps=isinstance(given, Admissions)))
    if scenario.engine == "ray":
        notices(*notices_of_address(address))
    if out is not None:
        check_free(out, force=force)
    needs = EngineNeeds(sum(map(len, given.lists)), solves=False)
    with open_engine(part_of(scenario, EngineSettings), needs, address, progress) as engine:
        result, record = run_match(given, scenario, engine)
    result = replace(result, notices=notices.given)
    if out is not None:
        with new_folder(out, force=force) as path:
            (path / folder.LISTS).write_text(json.dumps(_as_document(given)), encoding="utf-8")
            folder.write_messages(
                path / folder.MESSAGES, {"distributed": record.log}, given.ids, KINDS
            )
            write_steps(path, {"distributed": (record, result.signaling)}, given.ids)
            _store(path, scenario, result)
    return result


def sweep(
    scenario: Source = None,
    *,
    ues: int | Iterable[int | str] | None = None,
    scheme: File | Iterable[File] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | None = None,
    jobs: int | None = None,
    out: File | None = None,
    force: bool = False,
    address: str | None = None,
    encoding: str | None = None,
    notify: Callable[[str], None] = warn,
    progress: Progress = no_progress,
    **settings: Any,
) -> "Sweep":
    """Run every size, scheme and value in `vary` with every other, on the same networks.

    `seeds` (10) counts from the setting `seed`, and `jobs` is the number of processes, by default
    one for each core, of the cluster at `address` if there is one. With `out` the folder is
    written, and a sweep that was stopped there goes on. The other arguments are those of `run`,
    but `engine` defaults to "sim".

    If `scenario` is the folder of a stored sweep, that sweep is repeated whole.
    """
    from emulation.report.studies.pages import publish
    from emulation.studies.executor import Executor
    from emulation.studies.plan import make_plan
    from emulation.studies.repeat import notices_of_source, repeat_sweep
    from emulation.studies.sweep import run_sweep

    if not isinstance(vary, Mapping | None):
        raise InputError("vary maps settings to their values, as in {'quota': [1, 2]}")
    varied: dict[str, object] = dict(vary or {})
    for name, values in (("ues", ues), ("scheme", scheme)):
        if values is not None:
            if name in varied:
                raise InputError(f"{name} is both set and varied")
            varied[name] = values
    path = None if out is None else Path(out)
    executor = Executor(path, force, jobs, address, notify, progress, publish)

    if isinstance(scenario, str | os.PathLike) and os.path.isdir(scenario):
        changes = [*varied, *settings] if seeds is None else ["seeds"]
        if changes:
            raise InputError(
                f"{scenario} is a folder, and a stored sweep is repeated as it was, so leave out "
                f"{changes[0]}; for a new sweep with its settings, give {Path(scenario, SCENARIO)}"
            )
        return repeat_sweep(Path(scenario), executor, encoding)

    notices = Notices(notify)
    notices(*notices_of_source(scenario))
    seeds = _SEEDS if seeds is None else seeds
    plan = make_plan(scenario, settings, varied, seeds, notices, encoding)
    return run_sweep(replace(plan, notices=notices.given), executor)


def compare(
    schemes: File | Iterable[File],
    on: File | Iterable[File] | None = None,
    *,
    seeds: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    out: File | None = None,
    force: bool = False,
    address: str | None = None,
    encoding: str | None = None,
    notify: Callable[[str], None] = warn,
    progress: Progress = no_progress,
) -> "Sweep":
    """Rank schemes, as a list or as "A,B", on each scenario. The result's `ranking` says who wins.

    `on` has names of standard scenarios, by default all of them, or files. The other arguments
    are those of `sweep`.
    """
    from emulation.report.studies.pages import publish
    from emulation.studies.compare import plan_comparison, scenarios_by_label
    from emulation.studies.executor import Executor
    from emulation.studies.sweep import run_sweep

    if isinstance(schemes, str):
        schemes = [name.strip() for name in schemes.split(",") if name.strip()]
    seeds = _SEEDS if seeds is None else seeds
    plan = plan_comparison(schemes, scenarios_by_label(on), seed, seeds, notify, encoding)
    path = None if out is None else Path(out)
    return run_sweep(plan, Executor(path, force, jobs, address, notify, progress, publish))


@fewer_collections()
def _store_run(path: Path, scenario: Scenario, scheme: Scheme, done: Run) -> None:
    if isinstance(scheme, UserScheme):
        main, files = scheme.files.stored_as(folder.SCHEME)
        for name, content in files.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(content)
        scenario = scenario.model_copy(update={"scheme": main})
    folder.write_messages(path / folder.MESSAGES, done.logs, list(done.result.devices), done.kinds)
    write_steps(path, done.metered, list(done.result.devices))
    write_tables(path, done.result, scenario.slot_s)
    if done.snapshots:
        write_snapshots(path, done.snapshots)
    _store(path, scenario, done.result)


def _store(path: Path, scenario: Scenario, result: folder.AnyResult) -> None:
    from emulation.report.page import write_report

    (path / folder.RESULT).write_text(result.to_json() + "\n", encoding="utf-8")
    for name, content in scenario_files(scenario).items():
        (path / name).write_bytes(content)
    write_report(path)


def _as_document(given: Roommates | Admissions) -> dict[str, object]:
    ids = given.ids
    lists = [(name, [ids[ue] for ue in each]) for name, each in zip(ids, given.lists, strict=True)]
    if isinstance(given, Roommates):
        return {"kind": "roommates", "preferences": dict(lists)}
    return {
        "kind": "admissions",
        "demanders": dict(lists[: given.demanders]),
        "providers": dict(lists[given.demanders :]),
        "capacities": dict(list(zip(ids, given.seats, strict=True))[given.demanders :]),
    }
