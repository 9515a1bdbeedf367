"""The protocol on preference lists that a user brings."""

from collections.abc import Mapping
from typing import Any

from agents.ue import Ue
from coordinator.centralized import Solution
from coordinator.decision import Decision
from coordinator.desk import Desk
from coordinator.solvers.sca import allocate
from coordinator.station import Station
from emulation.checker.lists import admission_violations, blocking_pairs, roommate_violations
from emulation.engines.contract import Engine, World
from emulation.engines.port import Port
from emulation.radio.faults import Faults
from emulation.radio.link import link_of
from emulation.results.log import Log
from emulation.results.schema import AdmissionsResult, Pairing, RoommatesResult
from emulation.runs import meter
from emulation.runs.describe import falsified_of, swaps_of
from emulation.runs.final_state import Ending
from emulation.runs.schemes import Scheme
from emulation.scenario.preferences import Admissions, Roommates
from emulation.scenario.settings import Scenario
from protocol.lists import GivenLists
from protocol.model import Radio
from protocol.node import BS
from protocol.procedure import Procedure

MatchResult = RoommatesResult | AdmissionsResult


def run_match(
    given: Roommates | Admissions, scenario: Scenario, engine: Engine
) -> tuple[MatchResult, Log]:
    """Match by messages, and compare the answer with the sequential solver's."""
    ids, radio = given.ids, Radio()
    if isinstance(given, Roommates):
        scheme, demanders = Scheme(("irving",)), range(0)
        lists = {ue: GivenLists(each) for ue, each in enumerate(given.lists)}
    else:
        scheme, demanders = Scheme(("gale-shapley", "swap")), range(given.demanders)
        lists = {
            ue: GivenLists(each, given.seats[ue], ue in demanders)
            for ue, each in enumerate(given.lists)
        }
    procedure = scheme.procedures(scenario)["distributed"]
    ports = [Port(BS, Station(radio, procedure, allocate, list(lists), demanders))]
    ports += [Port(ue, Ue(ue, own, radio, procedure)) for ue, own in lists.items()]
    world = World(None, link_of(scenario), Faults(scenario, len(ids)))
    ending = Ending(engine.play(ports, world, "distributed"), ids, procedure)

    decision, problems, agree = ending.decision, ending.problems, None
    if decision:
        if isinstance(given, Roommates):
            problems = list(roommate_violations(given, decision.partner, decision.left_out))
        else:
            problems = list(admission_violations(given, decision.matching, ending.falsified))
        problems += ending.misunderstandings()
        alone = solve_centrally(lists, procedure)
        agree = _answer(alone) == _answer(decision) and alone.falsified == ending.falsified
        if not agree:
            problems.append("the sequential solver gives another answer")
    common: dict[str, Any] = {
        "engine": scenario.engine,
        "seed": scenario.seed,
        "verdict": ("invalid" if problems else "valid") if decision else "incomplete",
        "problems": problems,
        "warnings": list(ending.warnings()),
        "agree": agree,
        "actors": engine.actors,
        "signaling": meter.signaling(ending.trace, ids, scenario, world.link),
        "wall": meter.wall(ending.trace, engine.startup_s),
    }
    return _result(given, ending, common), ending.trace.log


def solve_centrally(lists: Mapping[int, GivenLists], procedure: Procedure) -> Decision:
    """The centralized version's answer, with no messages."""
    desk = Desk(Station(Radio(), procedure, allocate), Radio(), procedure, allocate)
    desk.decision.demanders = tuple(ue for ue, own in lists.items() if own.demands)
    desk.decision.providers = tuple(ue for ue, own in lists.items() if not own.demands)
    Solution(desk, lists, {}).work_out()
    return desk.decision


def _answer(decision: Decision) -> object:
    return decision.partner, decision.left_out, decision.matching


def _result(given: Roommates | Admissions, ending: Ending, common: dict[str, Any]) -> MatchResult:
    ids, decision = given.ids, ending.decision or Decision()
    if isinstance(given, Roommates):
        pairing = ending.pairing()
        solvable = not pairing.left_out if pairing else None
        return RoommatesResult(**common, **vars(pairing or Pairing([], [], 0)), solvable=solvable)
    matching = decision.matching
    blocking = len(blocking_pairs(given, matching, {})) if decision.swaps_accepted else 0
    return AdmissionsResult(
        **common,
        matching={
            ids[ue]: ids[matching[ue]] if ue in matching else None
            for ue in range(given.demanders if ending.decision else 0)
        },
        falsified=falsified_of(ending, ids),
        swaps=swaps_of(decision, blocking),
    )
