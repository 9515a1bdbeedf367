"""The signaling energy by UE, by phase and by kind of message."""

import numpy as np

from emulation.engines.contract import RunRecord
from emulation.explanation.replay import Replay
from emulation.explanation.schema import Energy
from emulation.radio.airtime import STATES
from emulation.radio.frame import NO_UID
from emulation.results.log import PHASE_NAMES
from emulation.runs import signaling_energy
from emulation.scenario.parts import part_of
from protocol.model import Bools, Floats, Ints
from protocol.node import EVERYONE

#: No kind of message has a space in its name.
LISTENING = "idle listening"
_IDLE = STATES.index("listening")


def energy_of(replay: Replay) -> Energy:
    run_record, size = replay.run_record, len(replay.ids)
    log, environment = run_record.log, run_record.environment
    settings = part_of(replay.scenario, signaling_energy.PowerSettings)
    idle_by_phase_j = np.zeros(len(PHASE_NAMES))
    if environment.link.simple or not len(log):
        by_ue_j = signaling_energy.block_energy_by_ue_j(log, settings, environment)
        by_row_j = signaling_energy.block_energy_by_row_j(log, settings, environment.link)
    else:
        ues, from_s, to_s, states, uids = _intervals(
            run_record, size, replay.signaling.radio_latency_s
        )
        in_state = {name: (states == state) * 1.0 for state, name in enumerate(STATES)}
        power_w = signaling_energy.energy_by_state_j(in_state, settings, environment.link)
        spent_j, idle = power_w * (to_s - from_s), states == _IDLE
        by_ue_j = np.bincount(ues, spent_j, size).astype(float)
        by_uid = np.argsort(log["uid"])
        rows = by_uid[log["uid"][by_uid].searchsorted(uids[~idle])]
        by_row_j = np.bincount(rows, spent_j[~idle], len(log)).astype(float)
        idle_by_phase_j = _by_phase_j(replay, from_s[idle], to_s[idle], power_w[idle])
    by_phase_j = np.bincount(log["phase"], by_row_j, len(PHASE_NAMES)) + idle_by_phase_j
    by_kind_j = np.bincount(log["kind"], by_row_j)
    by_kind = {replay.kinds[kind]: float(by_kind_j[kind]) for kind in np.unique(log["kind"])}
    if idle_by_phase_j.any():
        by_kind[LISTENING] = float(idle_by_phase_j.sum())
    return Energy(
        by_ue=dict(zip(replay.ids, by_ue_j.tolist(), strict=True)),
        by_phase=dict(zip(PHASE_NAMES, by_phase_j.tolist(), strict=True)),
        by_kind=by_kind,
    )


def _intervals(
    run_record: RunRecord, size: int, latency_s: float
) -> tuple[Ints, Floats, Floats, Ints, Ints]:
    """Each UE's time, cut so that none counts twice: UE, start, end, state, and a frame's uid."""
    given = signaling_energy.radio_spans(run_record, size, latency_s)
    ues, starts_s, ends_s, states, uids = run_record.airtime.spans(*given, with_uids=True)
    _name_broadcasts(run_record, starts_s, ends_s, uids, (uids == NO_UID) & (states != _IDLE))
    count = len(ues)
    times_s = np.append(starts_s, ends_s)
    edges = np.lexsort((times_s, np.tile(ues, 2)))
    spans, opens, times_s = edges % count, edges < count, times_s[edges]
    # Of the open spans of a state, the one that ends last is open for sure.
    by_end = np.lexsort((ends_s, ues))
    rank = np.argsort(by_end)
    covering = np.full(len(edges), -1)
    for state in reversed(range(len(STATES))):  # an earlier state overrides a later one
        own = states[spans] == state
        is_open = np.cumsum(np.where(opens, 1, -1) * own) > 0
        latest = np.maximum.accumulate(np.where(own & opens, rank[spans], 0))
        covering = np.where(is_open, by_end[latest], covering)
    kept = np.flatnonzero(covering >= 0)
    span = covering[kept]
    return ues[span], times_s[kept], times_s[kept + 1], states[span], uids[span]


def _name_broadcasts(
    run_record: RunRecord, starts_s: Floats, ends_s: Floats, uids: Ints, unnamed: Bools
) -> None:
    """A UE pays once for the broadcasts that share a radio slot. That goes to the first sent."""
    sent = run_record.airtime.rows()
    sent = sent[sent["receiver"] == EVERYONE]
    slots = sent["start_s"] + 1j * sent["end_s"]  # complex numbers sort by start, then by end
    order = np.argsort(slots, kind="stable")
    found = slots[order].searchsorted(starts_s[unnamed] + 1j * ends_s[unnamed])
    uids[unnamed] = sent["uid"][order[found]]


def _by_phase_j(replay: Replay, from_s: Floats, to_s: Floats, power_w: Floats) -> Floats:
    """Listening counts under the phase that is charged for that part of the latency."""
    lengths_s = [replay.signaling.phases[name].radio_latency_s for name in PHASE_NAMES]
    edges_s = np.cumsum([0.0, *lengths_s])
    edges_s[replay.run_record.log["phase"].max() + 1 :] = np.inf
    until_edge_j = [power_w @ (edge_s.clip(from_s, to_s) - from_s) for edge_s in edges_s]
    return np.diff(until_edge_j)
