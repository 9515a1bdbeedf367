"""Every signaling and wall-time figure, worked out from the message log."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from emulation.engines.contract import Trace
from emulation.radio.link import Link
from emulation.results.log import FAULT_COLUMNS, LINKS, PHASE_NAMES, Log, links
from emulation.results.schema import Cost, Load, PhaseCost, Signaling, Wall
from protocol.codec import Codec
from protocol.model import Bools, Floats
from protocol.node import BS, EVERYONE, Phase

_QUANTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "max": 1.0}


@dataclass(frozen=True)
class MeterSettings:
    engine: str
    slot_s: float
    signaling_transmit_w: float
    signaling_receive_w: float


def signaling(
    trace: Trace, ids: Sequence[str], codec: Codec, settings: MeterSettings, link: Link
) -> Signaling:
    log, records, nodes = trace.log, trace.records, len(ids) + trace.has_bs
    on_link = links(log)
    latency_s = _latency_s(trace, codec)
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

    slot_s = np.array([getattr(link, name).slot_s for name in LINKS])[on_link]
    power_w = settings.signaling_receive_w * log["listeners"]
    power_w += settings.signaling_transmit_w * (log["sender"] != BS)
    *ues, bs = _loads(log, len(ids), trace.has_bs)
    traffic = [load.sent_messages + load.received_messages for load in ues]
    ending = _marked(log, codec, "ENDS_PHASE", True)
    faults = {name: int(log[name].sum()) for name in FAULT_COLUMNS}
    faults["crashes"] = nodes - sum(not record.died_in for record in records.values())
    faults["cut_links"] = sum(len(record.lost_peers) for record in records.values())
    faults["refused"] = sum(len(record.refusals) for record in records.values())
    return Signaling(
        **asdict(_cost(log, np.ones(len(log), dtype=np.bool_))),
        rounds=int(log["round"].max(initial=0)),
        radio_latency_s=latency_s,
        fits_slot=trace.finished and latency_s <= settings.slot_s,
        energy_j=float((log["transmissions"] * slot_s * power_w).sum()),
        phases=phases,
        kinds={codec.names[k]: _cost(log, log["kind"] == k) for k in np.unique(log["kind"])},
        links={name: _cost(log, on_link == place) for place, name in enumerate(LINKS)},
        termination=_cost(log, ending),
        ues=dict(zip(ids, ues, strict=True)),
        busiest_ue=ids[int(np.argmax(traffic))] if any(traffic) else None,
        bs=bs,
        faults=faults,
        complete=len(records) == nodes,
        host_ordered=settings.engine == "ray",
    )


def wall(trace: Trace, startup_s: float) -> Wall:
    """From the first send to the last."""
    log, records = trace.log, trace.records.values()
    steps_s = _steps(log, log["wall_s"] - log["wall_s"].min(initial=np.inf))
    solver_s = sum(record.solver_s for record in records)
    delays_s = np.concatenate([np.empty(0), *(record.delays_s for record in records)])
    return Wall(
        startup_s=startup_s,
        negotiation_s=max(float(steps_s.sum()) - solver_s, 0.0),
        solver_s=solver_s,
        phases_s=dict(zip(PHASE_NAMES, steps_s.tolist(), strict=True)),
        message_s={
            n: float(np.quantile(delays_s, q)) for n, q in _QUANTILES.items() if len(delays_s)
        },
    )


def _latency_s(trace: Trace, codec: Codec) -> float:
    """Until the last UE has the decision."""
    ues = {ue: record for ue, record in trace.records.items() if ue != BS and not record.died_in}
    done_s = max(
        (max(trace.finished_s.get(u, 0), trace.decided_s.get(u, 0)) for u in ues), default=0
    )
    if ues and all(each.conclusion and each.conclusion.had_deadline for each in ues.values()):
        return float(done_s)
    # A restart voids what came before it. All that follows it must arrive, even an earlier
    # broadcast that the last one overtook: a UE takes them in order.
    log = trace.log
    restarted = log["epoch"][_marked(log, codec, "EPOCH", "restarts")].max(initial=0)
    return float(log["arrived_s"][log["epoch"] >= restarted].max(initial=done_s))


def _marked(log: Log, codec: Codec, mark: str, value: object) -> Bools:
    """The rows whose class of message has that mark."""
    return np.isin(log["kind"], [c for k, c in codec.codes.items() if getattr(k, mark, 0) == value])


def _cost(log: Log, rows: Bools) -> Cost:
    sums = (int(log[name][rows].sum()) for name in ("bytes", "air_bytes", "transmissions"))
    return Cost(int(rows.sum()), *sums)


def _steps(log: Log, column: Floats) -> Floats:
    """How far each phase takes the column's maximum past that of the phases before it."""
    ends = [column[log["phase"] == phase].max(initial=0) for phase in Phase]
    return np.diff(np.maximum.accumulate(np.array([0, *ends], dtype=np.float64)))


def _loads(log: Log, size: int, has_bs: bool) -> list[Load]:
    """Each UE's load, then the BS's."""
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
