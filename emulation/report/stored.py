"""A stored result, checked for what the page relies on and its types alone do not promise."""

import json
from collections.abc import Collection, Iterable
from pathlib import Path

from emulation.errors import InputError
from emulation.results.folder import RESULT, AnyResult, load_result
from emulation.results.log import LINKS, PHASE_NAMES
from emulation.results.schema import Result, Signaling, Wall
from emulation.wording import shown

# Past any physical figure, yet the charts can still add and scale such numbers.
MAX_MAGNITUDE = 1e200
_PHASES = [name for name in PHASE_NAMES if name != "election"]  # which older results lack


def read_result(folder: Path) -> AnyResult:
    result, path = load_result(folder), folder / RESULT

    def in_range(numeral: str) -> None:
        if not abs(float(numeral)) < MAX_MAGNITUDE:
            raise InputError(f"{path}: the number {shown(numeral)} is out of range")

    def all_known(field: str, names: Iterable[str], known: Collection[str]) -> None:
        for name in names:
            if name not in known:
                raise InputError(f"{path}: {field}: {shown(name)} is not part of this run")

    def all_present(field: str, names: Collection[str], needed: Iterable[str]) -> None:
        for name in needed:
            if name not in names:
                raise InputError(f"{path}: {field}: {shown(name)} is missing")

    try:
        text = json.dumps(result, default=vars, ensure_ascii=False).encode()
    except UnicodeEncodeError as error:
        raise InputError(f"{path}: it holds text that is not valid Unicode") from error
    json.loads(text, parse_float=in_range, parse_int=in_range, parse_constant=in_range)
    if not signalings(result):
        raise InputError(f"{path}: distributed and centralized are both null")
    ues = dict.fromkeys(ids(result))
    for (version, cost), wall in zip(signalings(result).items(), walls(result), strict=True):
        all_present(f"{version} signaling.phases", cost.phases, _PHASES)
        all_present(f"{version} signaling.links", cost.links, LINKS)
        all_present(f"{version} wall.phases_s", wall.phases_s, _PHASES)
        all_known(f"{version} signaling.busiest_ue", filter(None, [cost.busiest_ue]), cost.ues)
    if isinstance(result, Result):
        if not ues:
            raise InputError(f"{path}: devices: there is no UE")
        all_known("crashed", result.crashed, ues)
        all_known("lost_links", (ue for link in result.lost_links for ue in link), ues)
        for version, outcome in result.outcomes.items():
            ends = (ue for each in outcome.offloads for ue in (each.demander, each.provider))
            all_known(f"{version}.offloads", ends, ues)
            tree = [*outcome.coordinators, *outcome.parents, *outcome.parents.values()]
            all_known(f"{version}.parents", tree, ues)
        if result.slots:
            all_present("slots.gain_j", result.slots.gain_j, ues)
            all_present("slots.battery_j", result.slots.battery_j, result.slots.gain_j)
    return result


def signalings(result: AnyResult) -> dict[str, Signaling]:
    """By version. A match has only the distributed one."""
    if isinstance(result, Result):
        return {version: outcome.signaling for version, outcome in result.outcomes.items()}
    return {"distributed": result.signaling}


def walls(result: AnyResult) -> list[Wall]:
    if isinstance(result, Result):
        return [outcome.wall for outcome in result.outcomes.values()]
    return [result.wall]


def ids(result: AnyResult) -> list[str]:
    return list(result.devices if isinstance(result, Result) else result.signaling.ues)
