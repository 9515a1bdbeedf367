"""Plays the scenario of a run folder again, and says where that differs from what is stored."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from emulation.engines.contract import Progress, RunRecord
from emulation.engines.node.addresses import AddressMap
from emulation.errors import InputError
from emulation.explanation.recorder import Diary, RecordingEngine
from emulation.inputs import SCENARIO, load_lists, load_scenario
from emulation.results.folder import LISTS, AnyResult, load_result
from emulation.results.schema import Outcome, Result, Signaling, SlotCost
from emulation.results.steps import node_id
from emulation.runs.final_state import FinalState
from emulation.runs.match import KINDS, run_match
from emulation.runs.parameters import check_parameters
from emulation.runs.schemes import SCHEMES, find_scheme
from emulation.runs.single import count_links, run_network
from emulation.runs.slots import run_slots
from emulation.scenario.network import build_network
from emulation.scenario.settings import Scenario
from emulation.scenario.time_slots import fullest_network
from emulation.wording import Notify, listed, shown
from protocol.node import BS, EVERYONE

#: A run that did not finish is watched whole up to this size, to say what each node waits for.
_MAX_WATCHED_UES = 2000


@dataclass(frozen=True)
class Request:
    ue: str | None
    centralized: bool
    slot: int | None
    watch_all: bool


@dataclass(frozen=True)
class Replay:
    """One version in one time slot. `ids` go by index, and `all_ids` by address."""

    scenario: Scenario
    version: str
    result: AnyResult
    signaling: Signaling
    state: FinalState
    kinds: Sequence[str]
    ids: Sequence[str]
    all_ids: Sequence[str]
    diaries: dict[int, Diary]

    @property
    def run_record(self) -> RunRecord:
        return self.state.run_record

    @property
    def outcome(self) -> Outcome | None:
        """A match has none."""
        return self.result.outcomes[self.version] if isinstance(self.result, Result) else None

    def id_of(self, index: int) -> str:
        return "*" if index == EVERYONE else node_id(index, self.ids)

    def id_at(self, address: int) -> str:
        if BS <= address < len(self.all_ids):
            return node_id(address, self.all_ids)
        return f"address {address}"

    def name_of(self, index: int) -> str:
        return "the BS" if index == BS else f"UE {self.ids[index]}"


def replay(
    folder: Path, request: Request, notify: Notify, progress: Progress
) -> tuple[Replay, list[str]]:
    """The run again, and how it differs from the stored one."""
    if folder.is_dir() and (folder / "runs.csv").exists():
        raise InputError(f"{folder} holds a study; explain takes the folder of one run or match")
    stored = load_result(folder)
    version = _version(stored, request.centralized)
    slot = _slot(stored, request.slot)
    # Its notices were given when it was run.
    scenario = load_scenario(folder / SCENARIO, {"engine": "sim"}, notify=lambda _: None)
    given = None if isinstance(stored, Result) else load_lists(folder / LISTS, notify=notify)
    all_ids = given.ids if given else scenario.ids
    if request.ue is not None and request.ue not in all_ids:
        raise InputError(f"this run has no UE {shown(request.ue)}; it has {listed(all_ids)}")
    wanted = None if request.ue is None else all_ids.index(request.ue)
    stalled = stored.verdict == "incomplete" and len(all_ids) <= _MAX_WATCHED_UES
    everyone = request.watch_all or stalled
    engine = RecordingEngine(version, lambda address: everyone or address == wanted, progress)

    result: AnyResult
    kinds: Sequence[str]
    if given:
        result, run_record = run_match(given, scenario, engine)
        state = FinalState(run_record, all_ids, AddressMap())
        signaling, kinds, ids = result.signaling, KINDS, list(all_ids)
    else:
        if scenario.scheme not in SCHEMES:
            notify(f"this runs the code in {scenario.scheme}")
        scheme, network = find_scheme(scenario.scheme), fullest_network(scenario)
        check_parameters([scheme], scenario)
        count_links(scenario, network, scheme)
        if scenario.planned_slots > 1:
            run = run_slots(scenario, build_network(scenario), scheme, engine, progress, slot)
        else:
            run = run_network(scenario, network, scheme, engine)
        if version not in run.states:
            raise InputError(f"played again, the run ends before its {version} version")
        result, state, kinds, ids = (
            run.result,
            run.states[version],
            run.kinds,
            [*run.result.devices],
        )
        signaling = run.result.outcomes[version].signaling
    if request.ue is not None and request.ue not in ids:
        played = state.run_record.environment.slot + 1
        raise InputError(f"UE {request.ue} is away in time slot {played}; choose one with --slot")
    again = Replay(scenario, version, result, signaling, state, kinds, ids, all_ids, engine.diaries)
    return again, list(_differences(stored, again, slot))


def _version(stored: AnyResult, centralized: bool) -> str:
    versions = list(stored.outcomes) if isinstance(stored, Result) else ["distributed"]
    if not versions or (centralized and "centralized" not in versions):
        raise InputError("this run has no centralized version")
    return "centralized" if centralized else versions[0]


def _slot(stored: AnyResult, wanted: int | None) -> int | None:
    """From 0. None stands for the last one played, which the result describes in full."""
    if wanted is None:
        return None
    slots = stored.slots if isinstance(stored, Result) else None
    # A slot that is not valid ends the run, and is missing from the history.
    played = len(slots.history) + (stored.verdict != "valid") if slots else 1
    if type(wanted) is not int or not 1 <= wanted <= played:
        raise InputError(f"slot must be from 1 to {played}, not {shown(wanted)}")
    if slots and wanted <= len(slots.history) and slots.history[wanted - 1].ues == 0:
        raise InputError(f"no UE is present in time slot {wanted}")
    return None if wanted == played else wanted - 1


def _differences(stored: AnyResult, again: Replay, slot: int | None) -> Iterator[str]:
    now, version = again.signaling, again.version
    before: Signaling | SlotCost
    if slot is None:
        before = (
            stored.outcomes[version].signaling if isinstance(stored, Result) else stored.signaling
        )
        before_j = before.energy_j
        if stored.verdict != again.result.verdict:
            yield f"its verdict is {again.result.verdict}, not {stored.verdict}"
        if _groups(stored, version) != _groups(again.result, version):
            yield "its groups are others"
    else:
        assert isinstance(stored, Result) and stored.slots
        if version not in stored.slots.history[slot].versions:  # the first release stored less
            yield "the folder holds too little of this time slot to compare"
            return
        before = stored.slots.history[slot].versions[version]
        before_j = before.signaling_energy_j
    for name, was, value, unit in (
        ("count of messages", before.messages, now.messages, ""),
        ("count of bytes", before.bytes, now.bytes, ""),
        ("latency", before.radio_latency_s * 1e3, now.radio_latency_s * 1e3, " ms"),
        ("signaling energy", before_j, now.energy_j, " J"),
    ):
        if not math.isclose(was, value, rel_tol=1e-9):
            yield f"its {name} is {value:.10g}{unit}, not {was:.10g}{unit}"


def _groups(result: AnyResult, version: str) -> object:
    if isinstance(result, Result):
        return {each.demander: each.provider for each in result.outcomes[version].offloads}
    return result.pairs if result.kind == "roommates" else result.matching
