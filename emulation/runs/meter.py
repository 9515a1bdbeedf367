"""Every signaling and wall-time figure, from the log, the transmissions and each node's status."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from emulation.engines.contract import Environment, RunRecord
from emulation.engines.node_status import NodeStatus
from emulation.radio.link import Link
from emulation.results.log import FAULT_COLUMNS, LINKS, PHASE_NAMES, Log, links
from emulation.results.schema import ChannelLoad, Cost, Load, PhaseCost, Signaling, Wall
from emulation.runs.signaling_energy import (
    PowerSettings,
    block_energy_by_ue_j,
    block_energy_j,
    energy_by_state_j,
    time_by_state_s,
)
from protocol.codec import Codec
from protocol.model import Bools, Floats
from protocol.node import BS, EVERYONE, Phase

_QUANTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "max": 1.0}
_DECIDED = {"p50": 0.5, "p95": 0.95, "max": 1.0}
_LOAD_STEPS = 60


@dataclass(frozen=True)
class MeterSettings(PowerSettings):
    engine: str
    clock: str
    #: The time slot, in which the tasks are due.
    slot_s: float


def signaling(
    run_record: RunRecord,
    ids: Sequence[str],
    grouped: Collection[int],
    codec: Codec,
    settings: MeterSettings,
    link: Link,
) -> Signaling:
    log, statuses, nodes = run_record.log, run_record.statuses, len(ids) + run_record.has_bs
    on_link = links(log)
    latency_s = _latency_s(run_record, codec)
    rounds = _steps(log, log["round"])
    latencies_s = _steps(log, np.minimum(log["arrived_s"], latency_s))
    if len(log):  # the wait for a last timer falls to the last phase
        latencies_s[log["phase"].max()] += max(latency_s - log["arrived_s"].max(), 0)
    phases = {}
    for phase, name in enumerate(PHASE_NAMES):
        rows = log["phase"] == phase
        counts = np.bincount(log["kind"][rows]).tolist()
        kinds = {codec.names[kind]: count for kind, count in enumerate(counts) if count}
        phases[name] = PhaseCost(
            **asdict(_cost(log, rows)),
            rounds=int(rounds[phase]),
            radio_latency_s=float(latencies_s[phase]),
            kinds=kinds,
        )

    by_ue_s = (
        {} if link.simple or not len(log) else time_by_state_s(run_record, len(ids), latency_s)
    )
    awake_s = {state: float(each_s.sum()) for state, each_s in by_ue_s.items()}
    if awake_s:
        energy_j = energy_by_state_j(awake_s, settings, link)
    else:
        energy_j = block_energy_j(log, settings, link)
    *ues, bs = _loads(log, len(ids), run_record.has_bs)
    traffic = [load.sent_messages + load.received_messages for load in ues]
    ending = _marked(log, codec, "ENDS_PHASE", True)
    faults = {name: int(log[name].sum()) for name in FAULT_COLUMNS}
    faults["crashes"] = nodes - sum(not status.dead for status in statuses.values())
    faults["cut_links"] = sum(len(status.lost_peers) for status in statuses.values())
    faults["refused"] = sum(len(status.refusals) for status in statuses.values())
    return Signaling(
        **asdict(_cost(log, np.ones(len(log), dtype=np.bool_))),
        rounds=int(log["round"].max(initial=0)),
        radio_latency_s=latency_s,
        fits_slot=run_record.finished and latency_s <= settings.slot_s,
        energy_j=energy_j,
        phases=phases,
        kinds={codec.names[k]: _cost(log, log["kind"] == k) for k in np.unique(log["kind"])},
        links={name: _cost(log, on_link == index) for index, name in enumerate(LINKS)},
        termination=_cost(log, ending),
        ues=dict(zip(ids, ues, strict=True)),
        busiest_ue=ids[int(np.argmax(traffic))] if any(traffic) else None,
        bs=bs,
        faults=faults,
        complete=len(statuses) == nodes,
        host_ordered=settings.engine == "ray" and settings.clock == "free",
        decided_s=_quantiles([_decided_s(statuses[ue]) for ue in grouped], _DECIDED),
        awake_s=awake_s,
        relayed=_cost(log, log["relayed"] > 0),
        load=_channel_load(run_record, link),
        termination_kinds=tuple(codec.names[kind] for kind in np.unique(log["kind"][ending])),
    )


def signaling_by_ue_j(
    run_record: RunRecord, codec: Codec, settings: MeterSettings, environment: Environment
) -> Floats:
    """Each UE's part of `Signaling.energy_j`."""
    if environment.link.simple or not len(run_record.log):
        return block_energy_by_ue_j(run_record.log, settings, environment)
    times_s = time_by_state_s(run_record, environment.budget.size, _latency_s(run_record, codec))
    return energy_by_state_j(times_s, settings, environment.link)


def wall(run_record: RunRecord, startup_s: float) -> Wall:
    """From the first send to the last."""
    log, statuses = run_record.log, run_record.statuses.values()
    steps_s = _steps(log, log["wall_s"] - log["wall_s"].min(initial=np.inf))
    solver_s = sum(status.ending.solver_s for status in statuses)
    delays_s = np.concatenate([np.empty(0), *(status.ending.delays_s for status in statuses)])
    return Wall(
        startup_s=startup_s,
        negotiation_s=max(float(steps_s.sum()) - solver_s, 0.0),
        solver_s=solver_s,
        phases_s=dict(zip(PHASE_NAMES, steps_s.tolist(), strict=True)),
        message_s=_quantiles(delays_s, _QUANTILES),
    )


def _decided_s(status: NodeStatus) -> float:
    """When the UE got its Grant or Serve. `mucc match` sends neither, so then when it finished."""
    decided_s = status.finished_s if status.decided_s is None else status.decided_s
    assert decided_s is not None
    return decided_s


def _latency_s(run_record: RunRecord, codec: Codec) -> float:
    """Until the last UE has finished and the last message has come, unless a deadline is first."""
    ues = [status for ue, status in run_record.statuses.items() if ue != BS and not status.dead]
    done_s = max((max(each.finished_s or 0, each.decided_s or 0) for each in ues), default=0)
    deadlines_s = [end.deadline_s if (end := each.ending.conclusion) else None for each in ues]
    stop_s = max((math.inf if each is None else each for each in deadlines_s), default=math.inf)
    # A restart voids what came before it. All that follows it must arrive, even an earlier
    # broadcast that the last one overtook: a UE takes them in order.
    log = run_record.log
    restarted = log["epoch"][_marked(log, codec, "EPOCH", "restarts")].max(initial=0)
    arrived_s = log["arrived_s"][log["epoch"] >= restarted].max(initial=0)
    return float(max(done_s, min(arrived_s, stop_s)))


def _channel_load(run_record: RunRecord, link: Link) -> ChannelLoad | None:
    """In steps of whole radio slots, so that a full channel reads 1."""
    channels, end_s = [getattr(link, name) for name in LINKS], run_record.airtime.end_s
    in_use = channels if run_record.has_bs else [link.sidelink]
    radio_slot_s = max(channel.slot_s for channel in in_use)
    if not (end_s and radio_slot_s):
        return None
    step_s = math.ceil(end_s / radio_slot_s / _LOAD_STEPS) * radio_slot_s
    edges_s = np.arange(math.ceil(end_s / step_s - 1e-6) + 1) * step_s
    shares = [
        np.round(
            np.divide(run_record.airtime.on_air_s(index, edges_s), step_s * each.subchannels), 4
        )
        for index, each in enumerate(channels)
    ]
    sidelink, uplink, downlink = (sent.tolist() for sent, _ in shares)
    return ChannelLoad(step_s, sidelink, uplink, downlink, shares[0][1].tolist())


def _quantiles(values: Sequence[float] | Floats, shares: Mapping[str, float]) -> dict[str, float]:
    return {
        name: float(np.quantile(values, share)) for name, share in shares.items() if len(values)
    }


def _marked(log: Log, codec: Codec, mark: str, value: object) -> Bools:
    """The rows whose class of message has that mark."""
    return np.isin(log["kind"], [c for k, c in codec.codes.items() if getattr(k, mark, 0) == value])


def _cost(log: Log, rows: Bools) -> Cost:
    sums = (int(log[name][rows].sum()) for name in ("bytes", "air_bytes", "transmissions"))
    return Cost(int(rows.sum()), *sums, collisions=int(log["collisions"][rows].sum()))


def _steps(log: Log, column: Floats) -> Floats:
    """How far each phase takes the column's maximum past that of the phases before it."""
    ends = [column[log["phase"] == phase].max(initial=0) for phase in Phase]
    return np.diff(np.maximum.accumulate(np.array([0, *ends], dtype=np.float64)))


def _loads(log: Log, size: int, has_bs: bool) -> list[Load]:
    """Each UE's load, then the BS's, which is -1 and so comes last by the modulo.

    Beacons count as received by the BS, and other broadcasts by nobody.
    """
    senders, receivers = log["sender"] % (size + 1), log["receiver"].copy()
    receivers[(log["phase"] == Phase.DISCOVERY) & has_bs] = BS
    addressed = receivers != EVERYONE
    receivers = receivers[addressed] % (size + 1)
    columns = [
        np.bincount(senders, minlength=size + 1),
        np.bincount(senders, log["bytes"], size + 1),
        np.bincount(receivers, minlength=size + 1),
        np.bincount(receivers, log["bytes"][addressed], size + 1),
    ]
    return [Load(*row) for row in np.column_stack(columns).astype(np.int64).tolist()]
