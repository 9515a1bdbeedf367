"""The protocol on preference lists that a user brings."""

from collections.abc import Mapping
from typing import Any

from agents.given import AdmissionsUe, RoommateUe
from coordinator.centralized import PaperPlanner
from coordinator.given import AdmissionsBs, RoommatesBs
from coordinator.solvers.sca import allocate
from emulation.checker.lists import admission_violations, blocking_pairs, roommate_violations
from emulation.engines.contract import Engine, Environment, RunRecord
from emulation.engines.garbage import fewer_collections
from emulation.engines.node.runner import NodeRunner
from emulation.engines.node.spec import NodeSpec
from emulation.radio.faults import Faults, FaultSettings
from emulation.radio.link import LinkSettings, link_of
from emulation.radio.link_budget import LinkBudget
from emulation.results.schema import AdmissionsResult, Pairing, RoommatesResult
from emulation.runs import meter
from emulation.runs.final_state import FinalState
from emulation.runs.parameters import SETTINGS
from emulation.scenario.parts import part_of
from emulation.scenario.preferences import Admissions, Roommates
from emulation.scenario.settings import Scenario
from emulation.wording import first_few
from protocol.claims import Decision
from protocol.codec import codec_of
from protocol.lists import GivenLists
from protocol.messages import PAPER
from protocol.model import Radio
from protocol.node import BS, Node, Setup
from protocol.program import load
from protocol.scheme import Scheme

#: The names of the kinds in the log of a match, by code.
KINDS = codec_of(*PAPER).names

MatchResult = RoommatesResult | AdmissionsResult


@fewer_collections()
def run_match(
    given: Roommates | Admissions, scenario: Scenario, engine: Engine
) -> tuple[MatchResult, RunRecord]:
    """Match by messages, and compare the answer with the sequential solver's."""
    ids, pairs = given.ids, isinstance(given, Roommates)
    if isinstance(given, Roommates):
        scheme, proposers = Scheme(RoommateUe, RoommatesBs, messages=PAPER), len(ids)
        lists = {ue: GivenLists(each) for ue, each in enumerate(given.lists)}
    else:
        scheme, proposers = Scheme(AdmissionsUe, AdmissionsBs, messages=PAPER), given.demanders
        lists = {
            ue: GivenLists(each, given.seats[ue], ue < proposers)
            for ue, each in enumerate(given.lists)
        }
    swap = {name: getattr(scenario, name) for name in SETTINGS}
    knows = {BS: {"proposers": proposers}} | {ue: {"lists": own} for ue, own in lists.items()}
    runners = [
        NodeRunner(NodeSpec(scheme, "distributed", _setup(address), swap | own, allocate, True))
        for address, own in knows.items()
    ]
    link = link_of(part_of(scenario, LinkSettings))
    faults = Faults(part_of(scenario, FaultSettings), len(ids))
    environment = Environment(None, link, faults, LinkBudget(len(ids)), scenario.seed)
    state = FinalState(engine.play(runners, environment, "distributed"), ids)

    decision, problems, agree = state.decision, state.problems, None
    if dead := [f"UE {ids[ue]}" for ue in sorted(state.dead)]:
        problems.insert(0, f"{first_few(dead)} died, and a match needs everyone on the lists")
    if finished := not problems:
        partner = decision.partner or {}
        if isinstance(given, Roommates):
            problems = list(roommate_violations(given, partner, decision.left_out))
        else:
            problems = list(admission_violations(given, decision.matching, state.falsified))
        problems += state.belief_mismatches(partner if pairs else decision.matching, pairs)
        alone = solve_centrally(lists, pairs, swap)
        agree = _answer(alone) == _answer(decision) and alone.falsified == state.falsified
        if not agree:
            problems.append("the sequential solver gives another answer")
    matched = {**(decision.partner or {}), **decision.matching} if finished else {}
    grouped = {*matched, *matched.values()}
    settings = part_of(scenario, meter.MeterSettings)
    common: dict[str, Any] = {
        "engine": scenario.engine,
        "seed": scenario.seed,
        "verdict": ("invalid" if problems else "valid") if finished else "incomplete",
        "problems": problems,
        "warnings": list(state.warnings()),
        "agree": agree,
        "actors": engine.actors,
        "signaling": meter.signaling(
            state.run_record, ids, grouped, scheme.codec, settings, environment.link
        ),
        "wall": meter.wall(state.run_record, engine.startup_s),
    }
    return _result(given, state, common), state.run_record


def solve_centrally(
    lists: Mapping[int, GivenLists], pairs: bool, swap: Mapping[str, object]
) -> Decision:
    """The centralized version's answer, with no messages."""
    planner = load(PaperPlanner, Node(_setup(BS), allocate), swap)
    planner.lists, planner.views = lists, {}
    if pairs:
        planner.pair_up()
    else:
        planner.decision.demanders = tuple(ue for ue, own in lists.items() if own.demands)
        planner.decision.providers = tuple(ue for ue, own in lists.items() if not own.demands)
        planner.associate()
    return planner.decision


def _setup(address: int) -> Setup:
    return Setup(address, None, Radio(), ())


def _answer(decision: Decision) -> object:
    return decision.partner, decision.left_out, decision.matching


def _result(
    given: Roommates | Admissions, state: FinalState, common: dict[str, Any]
) -> MatchResult:
    ids, decision = given.ids, Decision() if state.problems else state.decision
    if isinstance(given, Roommates):
        pairing = None if state.problems else state.pairing()
        solvable = not pairing.left_out if pairing else None
        return RoommatesResult(**common, **vars(pairing or Pairing([], [], 0)), solvable=solvable)
    matching = decision.matching
    blocking = len(blocking_pairs(given, matching, {})) if decision.swaps_accepted else 0
    return AdmissionsResult(
        **common,
        matching={
            ids[ue]: ids[matching[ue]] if ue in matching else None
            for ue in range(0 if state.problems else given.demanders)
        },
        falsified=state.named_falsified(),
        swaps=state.swaps(blocking),
    )
