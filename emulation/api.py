"""`run` and `match`: from what the user gives to a result, and its folder."""

import json
import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from emulation.engines.choice import open_engine
from emulation.engines.contract import Progress, no_progress
from emulation.errors import InputError
from emulation.inputs.lists import load_lists
from emulation.inputs.scenarios import dump_scenario, load_scenario
from emulation.radio.link import link_of
from emulation.results import folder
from emulation.results.schema import Result
from emulation.results.storage import check_free, new_folder
from emulation.runs.match import MatchResult, run_match
from emulation.runs.schemes import SCHEMES, find_scheme
from emulation.runs.single import Run, count_links, run_network
from emulation.runs.slots import run_slots
from emulation.scenario.network import build_network
from emulation.scenario.preferences import Admissions, Roommates
from emulation.scenario.settings import Scenario

File = str | os.PathLike[str]

#: The settings that mean something without a network.
_MATCH_SETTINGS = frozenset({
    "seed", "swap", "cabal_steps", "swap_refusals", "engine", "transport", "ues_per_actor",
    "stall_s", "slot_s", "link", "sidelink", "uplink", "downlink", "signaling_transmit_w",
    "signaling_receive_w", "loss", "duplicate", "reorder", "reorder_s", "partition_s",
    "partition_start_s", "slow_ues", "slow_s",
})  # fmt: skip


def warn(notice: str) -> None:
    warnings.warn(notice, stacklevel=2)


def run(
    scenario: File | Scenario | None = None,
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

    `scenario` is a TOML file, a table of UEs or a `Scenario`, and `settings` change it. With `out`
    the run folder is written. Bad input raises `InputError` before anything starts. A run that
    cannot finish still returns, with the verdict "incomplete".
    """
    loaded = load_scenario(scenario, settings, notify=notify, encoding=encoding)
    if out is not None:
        check_free(out, force=force)
    done = run_scenario(loaded, address, progress)
    if out is not None:
        progress("writing the run folder", 0, None)
        with new_folder(out, force=force) as path:
            _store_run(path, loaded, done)
    return done.result


def run_scenario(
    scenario: Scenario, address: str | None = None, progress: Progress = no_progress
) -> Run:
    scheme, network = find_scheme(scenario.scheme), build_network(scenario)
    links = count_links(scenario, network, scheme)
    with open_engine(scenario, links, "sca" in scheme.stages, address, progress) as engine:
        if scenario.slots > 1:
            return run_slots(scenario, network, scheme, engine, progress)
        return run_network(scenario, network, scheme, engine)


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
    given = load_lists(lists, notify=notify, encoding=encoding)
    defaults = {"engine": "sim", "swap": "off", "ues": len(given.ids)}
    scenario = load_scenario(None, settings, notify=notify, defaults=defaults)
    link_of(scenario)
    if idle := [name for name in settings if name.partition(".")[0] not in _MATCH_SETTINGS]:
        raise InputError(f"{idle[0]} is a setting of a network, and preference lists have none")
    if scenario.swap == "energy":
        raise InputError("lists carry no energy: swap must be always, no-provider-worse or off")
    if out is not None:
        check_free(out, force=force)
    with open_engine(scenario, sum(map(len, given.lists)), False, address, progress) as engine:
        result, log = run_match(given, scenario, engine)
    if out is not None:
        with new_folder(out, force=force) as path:
            (path / folder.LISTS).write_text(json.dumps(_as_document(given)), encoding="utf-8")
            folder.write_messages(path / folder.MESSAGES, {"distributed": log}, given.ids)
            _store(path, scenario, result)
    return result


def _store_run(path: Path, scenario: Scenario, done: Run) -> None:
    if scenario.scheme not in SCHEMES:
        (path / folder.SCHEME).write_bytes(Path(scenario.scheme).read_bytes())
        scenario = scenario.model_copy(update={"scheme": folder.SCHEME})
    folder.write_messages(path / folder.MESSAGES, done.logs, list(done.result.devices))
    _store(path, scenario, done.result)


def _store(path: Path, scenario: Scenario, result: folder.AnyResult) -> None:
    from emulation.report.page import write_report

    (path / folder.RESULT).write_text(result.to_json() + "\n", encoding="utf-8")
    (path / folder.SCENARIO).write_text(dump_scenario(scenario), encoding="utf-8")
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
