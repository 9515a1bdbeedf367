"""What the scripts need to draw the map of a run at any zoom and at any radio time."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from emulation.report.crashes import as_json, crashes_of
from emulation.report.holds import coordinator_of, held_until_s, tells_holds
from emulation.report.maps import shapes_of
from emulation.report.messages import kind_names
from emulation.report.network_map import NetworkMap
from emulation.report.sequence import packed_columns
from emulation.report.stored import signalings
from emulation.results.log import Log
from emulation.results.schema import Result

_NOBODY = -1


def map_data(result: Result, drawn: NetworkMap, log: Log, whole_log: bool) -> dict[str, Any]:
    """Of the first version. With only a part of its log in the page, no message is drawn."""
    version, outcome = next(iter(result.outcomes.items()))
    index_of = {ue: index for index, ue in enumerate(result.devices)}
    roles, kinds = list(drawn.shapes), kind_names(signalings(result))
    parents = {index_of[ue]: index_of[parent] for ue, parent in outcome.parents.items()}
    by_demander = {each.demander: each for each in outcome.offloads}
    offloads = [by_demander.get(ue) for ue in index_of]
    granted_s = [each.granted_s if each else None for each in offloads]
    integers = {
        "role": [roles.index(mark.role) for mark in drawn.marks],
        "provider": [index_of[each.provider] if each else _NOBODY for each in offloads],
    }
    floats: dict[str, Any] = {
        "x": drawn.positions[:, 0],
        "y": drawn.positions[:, 1],
        "bits": [each.bits if each else 0 for each in offloads],
        "granted_ms": [math.nan if s is None else round(s, 9) * 1e3 for s in granted_s],
    }
    with_holds = whole_log and tells_holds(kinds)
    if with_holds:
        floats["held_until_ms"] = held_until_s(log, kinds, coordinator_of(parents)) * 1e3
    crashes = crashes_of(result, version)
    last_s = [outcome.signaling.radio_latency_s, float(log["arrived_s"].max(initial=0))]
    x, y = drawn.frame.x, drawn.frame.y
    assert y is not None
    return {
        "version": version,
        "roles": roles,
        "shapes": shapes_of([*roles, "undecided"]),
        "axes": [[x.low, x.high], [y.low, y.high]] if drawn.positions_known else None,
        "coordinators": [index_of[ue] for ue in outcome.coordinators],
        "branches": list(parents.items()),
        "lost_links": _indices(result.lost_links, index_of),
        "crashes": as_json(crashes),
        "end_ms": max([*last_s, *filter(None, crashes.values())]) * 1e3,
        "with_messages": whole_log and len(log) > 0,
        "with_holds": with_holds,
        **packed_columns(integers, floats),
    }


def _indices(links: Iterable[tuple[str, str]], index_of: Mapping[str, int]) -> list[list[int]]:
    return [[index_of[one], index_of[other]] for one, other in links]
