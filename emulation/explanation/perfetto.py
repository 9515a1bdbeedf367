"""A replay in the Trace Event format, which ui.perfetto.dev opens."""

import json
from collections.abc import Iterator
from itertools import count

from emulation.explanation.replay import Replay
from emulation.explanation.schema import Explanation
from protocol.node import BS

TraceEvent = dict[str, object]

_NODES, _PATH = 1, 2
#: Handling takes no radio time, but an arrow needs a slice at each end.
_SLICE_US = 1


def trace_of(replay: Replay, explanation: Explanation) -> str:
    events = [*_tracks(replay), *_events(replay), *_path(explanation), *_counters(explanation)]
    return json.dumps({"traceEvents": events, "displayTimeUnit": "ms"}, allow_nan=False)


def _tracks(replay: Replay) -> Iterator[TraceEvent]:
    for pid, name in ((_NODES, "nodes"), (_PATH, "critical path")):
        yield {"ph": "M", "name": "process_name", "pid": pid, "tid": 0, "args": {"name": name}}
    for node in replay.diaries:
        name = "BS" if node == BS else replay.name_of(node)
        yield {"ph": "M", "name": "thread_name", "args": {"name": name}, **_track(node)}


def _events(replay: Replay) -> Iterator[TraceEvent]:
    """Each reception has an arrow of its own, so a broadcast has several."""
    rows = {uid: row for row, uid in enumerate(replay.run_record.log["uid"].tolist())}
    arrows: dict[int, list[int]] = {}
    numbers, ends = count(1), {}
    for node, diary in replay.diaries.items():
        for seen in diary.events:
            if seen.frame and seen.what == "receive":
                number = ends[node, seen.frame.uid] = next(numbers)
                arrows.setdefault(seen.frame.uid, []).append(number)
    for node, diary in replay.diaries.items():
        for seen in diary.events:
            at = {"ts": _microseconds(seen.time_s), **_track(node)}
            kind = replay.kinds[seen.frame.kind] if seen.frame else seen.label
            details: dict[str, object] = {}
            if seen.peer is not None:
                details["peer"] = replay.id_of(seen.peer)
            if seen.frame:
                details["message"] = rows[seen.frame.uid]
            yield {
                "ph": "X",
                "name": f"{seen.what} {kind}",
                "dur": _SLICE_US,
                "args": details,
                **at,
            }
            arrow = {"name": kind, "cat": "message", **at}
            if seen.frame and seen.what == "send":
                yield from ({"ph": "s", "id": n, **arrow} for n in arrows.get(seen.frame.uid, ()))
            elif seen.frame:
                yield {"ph": "f", "bp": "e", "id": ends[node, seen.frame.uid], **arrow}


def _path(explanation: Explanation) -> Iterator[TraceEvent]:
    for step in explanation.critical_path:
        from_us, to_us = _microseconds(step.from_s), _microseconds(step.to_s)
        yield {
            "ph": "X", "name": step.what, "ts": from_us, "dur": to_us - from_us, "pid": _PATH,
            "tid": _PATH, "args": {"node": step.node, "message": step.message},
        }  # fmt: skip


def _counters(explanation: Explanation) -> Iterator[TraceEvent]:
    for each in explanation.records:
        name, at_us = f"{each.name} of {each.node}", _microseconds(each.time_s)
        yield {"ph": "C", "name": name, "ts": at_us, "pid": _NODES, "args": {"value": each.value}}


def _track(node: int) -> TraceEvent:
    return {"pid": _NODES, "tid": node - BS + _PATH + 1}


def _microseconds(time_s: float) -> int:
    return round(time_s * 1e6)
