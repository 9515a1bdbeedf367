"""`explain`: from a run folder to its explanation."""

import os
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from emulation.engines.contract import Progress, no_progress
from emulation.errors import InputError
from emulation.explanation.energy import energy_of
from emulation.explanation.perfetto import trace_of
from emulation.explanation.reasons import reason_of
from emulation.explanation.replay import Replay, Request, replay
from emulation.explanation.schema import Explanation, PathStep, RecordedValue
from emulation.explanation.story import story_of
from emulation.results.folder import FINDING
from emulation.results.storage import write_atomic
from emulation.runs.critical_path import critical_path
from protocol.node import BS

_MAX_UNFINISHED = 3


def _warn(notice: str) -> None:
    warnings.warn(notice, stacklevel=2)


def explain(
    folder: str | os.PathLike[str],
    *,
    ue: str | int | None = None,
    centralized: bool = False,
    slot: int | None = None,
    perfetto: str | os.PathLike[str] | None = None,
    notify: Callable[[str], None] = _warn,
    progress: Progress = no_progress,
) -> Explanation:
    """Why a stored run or match took that long, cost that much, and left a UE as it did.

    It plays the folder's scenario again, and so runs the code of a scheme that is stored there.
    `ue` is an id. `slot` counts from 1, and is by default the last time slot that was played.
    With `perfetto`, that file is written in the Trace Event format.
    """
    if perfetto is not None and (Path(perfetto).is_dir() or not Path(perfetto).parent.is_dir()):
        raise InputError(f"{perfetto}: name a file in a folder that exists")
    request = Request(None if ue is None else str(ue), centralized, slot, perfetto is not None)
    again, differences = replay(Path(folder), request, notify, progress)
    if (finding := Path(folder, FINDING)).is_file():
        for problem in finding.read_text("utf-8", errors="replace").splitlines():
            if problem not in again.result.problems:
                notify(f"mucc fuzz found: {problem}")
    if differences:
        how = "; ".join(differences)
        notify(f"what follows explains a replay that differs from the stored run: {how}")
    path = _path(again)
    explanation = Explanation(
        version=again.version,
        slot=again.run_record.environment.slot + 1,
        verdict=again.result.verdict,
        problems=again.result.problems,
        differences=differences,
        radio_latency_s=again.signaling.radio_latency_s,
        critical_path=path,
        latency_s=_by_activity_s(path),
        energy_j=energy_of(again),
        records=[
            RecordedValue(time_s, again.id_of(node), name, value)
            for time_s, node, name, value in again.run_record.recorded
        ],
        unfinished=_unfinished(again),
        ue=None if request.ue is None else story_of(again, again.ids.index(request.ue)),
    )
    if perfetto is not None:
        write_atomic(perfetto, trace_of(again, explanation))
    return explanation


def _path(again: Replay) -> list[PathStep]:
    kinds = again.run_record.log["kind"]
    return [
        PathStep(
            step.from_s,
            step.to_s,
            step.what,
            None if step.node is None else again.id_of(step.node),
            step.message,
            None if step.message is None else again.kinds[kinds[step.message]],
        )
        for step in critical_path(again.run_record, again.signaling.radio_latency_s)
    ]


def _by_activity_s(path: list[PathStep]) -> dict[str, float]:
    totals_s: dict[str, float] = defaultdict(float)
    for step in path:
        totals_s[step.what] += step.to_s - step.from_s
    return dict(sorted(totals_s.items(), key=lambda item: -item[1]))


def _unfinished(again: Replay) -> list[str]:
    """The BS comes first, since the UEs that it leads wait for it in turn."""
    statuses = again.run_record.statuses
    stuck = [
        node for node in again.diaries if statuses[node].failure or statuses[node].ending.waiting
    ]
    stuck.sort(key=lambda node: node != BS)
    return [reason_of(again, node) for node in stuck[:_MAX_UNFINISHED]]
