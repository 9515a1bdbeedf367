"""The chain of events that ends last, with all of its time given to what was waited for.

docs/reference/results.md says what counts as each activity.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulation.engines.causes import DISCOVERY, START
from emulation.engines.contract import RunRecord
from emulation.results.log import LINKS, links
from emulation.results.schema import Signaling
from emulation.results.steps import Activity, Step, write_critical_paths, write_records
from protocol.node import BS

#: Times that differ by less differ only by rounding.
_ROUNDING_S = 1e-9


class _Hop(NamedTuple):
    """A row of the log, and when the next node on the path handled it."""

    row: int
    handled_s: float


def write_steps(
    folder: Path, versions: Mapping[str, tuple[RunRecord, Signaling]], ids: Sequence[str]
) -> None:
    """Each version's critical path and records."""
    paths, statuses = {}, {}
    for version, (run_record, signaling) in versions.items():
        paths[version] = critical_path(run_record, signaling.radio_latency_s)
        statuses[version] = run_record.recorded
    write_critical_paths(folder, paths, ids)
    write_records(folder, statuses, ids)


def critical_path(run_record: RunRecord, latency_s: float) -> list[Step]:
    """From 0 to `latency_s` with no gap. Steps that take no time are left out."""
    if not latency_s:
        return []
    chain = list(_chain_backwards(run_record, latency_s))[::-1]
    hops = [link for link in chain if isinstance(link, _Hop)]
    transmissions = _transmissions(run_record, [hop.row for hop in hops])
    path: list[Step] = []
    reached_s = 0.0
    for link in chain:
        steps = _split(run_record, link, transmissions) if isinstance(link, _Hop) else [link]
        for step in steps:
            to_s = min(step.to_s, latency_s)  # a deadline may end the run within a step
            if to_s > reached_s + _ROUNDING_S:
                path.append(step._replace(from_s=reached_s, to_s=to_s))
                reached_s = to_s
    if not path:
        return [Step(0.0, latency_s, "timers")]
    return [*path[:-1], path[-1]._replace(to_s=latency_s)]


def _chain_backwards(run_record: RunRecord, latency_s: float) -> Iterator[Step | _Hop]:
    log, causes = run_record.log, run_record.causes
    by_uid = np.argsort(log["uid"])
    uids = log["uid"][by_uid]
    trigger, node, at_s = _last_event(run_record, latency_s)
    while trigger not in (START, DISCOVERY):
        if trigger >= 0:
            row = int(by_uid[uids.searchsorted(trigger)])
            if causes.of_rows[row] == START:  # a beacon
                break
            yield _Hop(row, at_s)
            trigger = causes.of_rows[row]
            node, at_s = int(log["sender"][row]), float(log["sent_s"][row])
        else:
            delay = causes.delay(trigger)
            yield Step(delay.from_s, at_s, "timers" if delay.is_timer else "failure notices", node)
            trigger, node, at_s = delay.cause, delay.node, delay.from_s
    yield Step(0.0, at_s, "discovery")


def _last_event(run_record: RunRecord, latency_s: float) -> tuple[int, int, float]:
    """Its trigger, node and time: a UE finishes, or else the last message arrives."""
    for ue, status in run_record.statuses.items():
        if ue != BS and not status.dead:
            if status.finished_s == latency_s:
                return status.finished_by, ue, latency_s
            if status.decided_s == latency_s:
                return status.decided_by, ue, latency_s
    log = run_record.log
    late = np.flatnonzero(log["arrived_s"] >= latency_s)
    last = log[late[np.lexsort((-late, log["arrived_s"][late]))[0]]]
    return int(last["uid"]), int(last["receiver"]), float(last["arrived_s"])


def _transmissions(run_record: RunRecord, rows: list[int]) -> NDArray[np.void]:
    """Those of these rows of the log, by uid and then by time."""
    sent = run_record.airtime.rows()
    sent = sent[np.isin(sent["uid"], run_record.log["uid"][rows])]
    return sent[np.lexsort((sent["start_s"], sent["uid"]))]


def _split(run_record: RunRecord, hop: _Hop, transmissions: NDArray[np.void]) -> Iterator[Step]:
    """Only the end of each step counts, since it begins where the one before has ended."""
    environment, message = run_record.environment, run_record.log[hop.row]
    sender, sent_s = int(message["sender"]), float(message["sent_s"])
    link = LINKS[links(run_record.log[hop.row : hop.row + 1])[0]]
    delay_s = getattr(environment.link, link).delay_s

    def until(to_s: float, what: Activity) -> Step:
        return Step(sent_s, min(float(to_s), hop.handled_s), what, sender, hop.row)

    first, last = transmissions["uid"].searchsorted([message["uid"], message["uid"] + 1])
    own = transmissions[first:last]
    in_time = own["end_s"] <= hop.handled_s - delay_s + _ROUNDING_S
    own = own[in_time & (own["sender"] == sender)]  # not Wi-Fi's acknowledgements
    if message["slowed"]:
        yield until(sent_s + environment.faults.slow_s, "processing")
    _, first_tries = np.unique(own["block"], return_index=True)
    for first_try in own[np.sort(first_tries)]:
        yield until(first_try["start_s"], "queues")
        yield until(first_try["end_s"], "air")
    failed = any(message[name] for name in ("lost", "harq_failures", "collisions", "partitioned"))
    ended_s = own["end_s"].max(initial=sent_s)
    if not message["reordered"]:
        ended_s = hop.handled_s - delay_s
    yield until(ended_s, "retries" if failed else "queues")
    yield until(ended_s + delay_s, "processing")
    yield until(hop.handled_s, "queues")
