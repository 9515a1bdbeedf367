"""Holds the contended links against ns-3 and a closed form."""

import csv
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from emulation import run
from emulation.engines.contract import Environment
from emulation.radio.airtime import Delivery
from emulation.radio.channels import Channels
from emulation.radio.dcf import frame_ns
from emulation.radio.faults import Faults, FaultSettings
from emulation.radio.frame import Frame
from emulation.radio.link import PRESETS, Link
from emulation.radio.link_budget import LinkBudget
from emulation.radio.medium import Medium, MediumSettings
from emulation.scenario.network import build_network
from emulation.scenario.parts import part_of
from emulation.scenario.settings import Scenario
from protocol.node import EVERYONE, Phase

NS3 = Path(__file__).parent / "data" / "ns3.csv"
RUNS = 400
_STANDARD_ERRORS = 3

#: As in the ns-3 runs: no encryption, no processing, and no try after the seventh that counts.
_DROPPED_S = 60.0
_WIFI = replace(
    PRESETS["wifi"],
    sidelink=replace(
        PRESETS["wifi"].sidelink,
        header_bytes=36,
        broadcast_header_bytes=36,
        delay_s=0.0,
        retry_gap_s=_DROPPED_S,
    ),
)


@dataclass(frozen=True)
class Comparison:
    case: str
    ues: int
    reference: float
    measured: float
    tolerance: float

    @property
    def holds(self) -> bool:
        return abs(self.measured - self.reference) <= self.tolerance


def against_ns3(runs: int = RUNS, saturated_s: float = 4) -> Iterator[Comparison]:
    """Throughput may be 3% off, a burst's time and transmissions 8%, and a share 0.02."""
    for row in csv.DictReader(NS3.read_text(encoding="utf-8").splitlines()):
        ues, size, start = int(row["stations"]), int(row["frame_bytes"]) - 36, row["start"]
        if row["payload_mbps"]:
            mbps = float(row["payload_mbps"])
            measured = _saturated_mbps(ues, size, saturated_s)
            yield Comparison("`wifi`, saturated: Mb/s", ues, mbps, measured, 0.03 * mbps)
        elif row["received_share"]:
            share = np.mean([_broadcast_share(ues, size, start, seed) for seed in range(runs)])
            case = f"`wifi`, broadcasts {start}: share received"
            yield Comparison(case, ues, float(row["received_share"]), float(share), 0.02)
        else:
            means = np.mean([_burst(ues, size, start, seed) for seed in range(runs)], axis=0)
            figures = {"finish_ms": "ms", "transmissions": "transmissions"}
            for (column, unit), mean in zip(figures.items(), means, strict=True):
                case, reference = f"`wifi`, unicasts {start}: {unit}", float(row[column])
                yield Comparison(case, ues, reference, mean, 0.08 * reference)


def against_closed_form(runs: int = RUNS) -> Iterator[Comparison]:
    """A listener must be silent in the beacon's slot, and all others off its subchannel."""
    slots, subchannels = 40, 10
    link = _one_beacon(PRESETS["nr-mode2"], 0.02)
    for ues in (10, 50, 100, 300):
        expected = (1 - 1 / slots) * (1 - 1 / (slots * subchannels)) ** (ues - 2)
        shares = np.array([_discovered_share(link, ues, 30, seed) for seed in range(runs)])
        error = _STANDARD_ERRORS * shares.std(ddof=1) / runs**0.5
        case = "`nr-mode2`, one beacon in 20 ms: share received"
        yield Comparison(case, ues, expected, shares.mean(), error)


def against_no_horizon(ues: int = 40_000) -> Iterator[Comparison]:
    """Discovery at 100 UEs a hectare with a range of 30 m, against one with every interferer."""
    scenario = Scenario(ues=ues, side_m=10 * ues**0.5, range_m=30)
    network, faults = build_network(scenario), Faults(part_of(scenario, FaultSettings), ues)
    medium = Medium(part_of(scenario, MediumSettings), network)
    budget = medium.budget(scenario.signaling_transmit_w)
    environment = Environment(medium, PRESETS["nr-mode2"], faults, budget, scenario.seed)
    cut = environment.discovered(network.profiles, has_bs=False).discovery.heard_share
    budget.horizon_m = math.inf
    whole = environment.discovered(network.profiles, has_bs=False).discovery.heard_share
    yield Comparison("`nr-mode2`, far senders left out: `heard_share`", ues, whole, cut, 0.005)


def against_one_crowd(ues: int = 100, seeds: int = 5) -> Iterator[Comparison]:
    """Spatial reuse: a second crowd far away should hardly slow the first."""
    one, two = (
        1e3 * float(np.mean([proposals_s(crowds, ues, seed=seed) for seed in range(seeds)]))
        for crowds in (1, 2)
    )
    yield Comparison("`nr-mode2`, two crowds against one: ms", 2 * ues, one, two, 0.1 * one)


def proposals_s(crowds: int, ues: int, seed: int, **settings: Any) -> float:
    """The radio time of Irving's pairing, in equal crowds of a hectare that are 5 km apart."""
    drawn = np.random.default_rng(seed).random((ues, 3)).tolist()
    rows = [
        {"id": f"{crowd}-{ue}", "x_m": 100 * x + 5000 * crowd, "y_m": 100 * y, "task_bits": 1e6 * z}
        for crowd in range(crowds)
        for ue, (x, y, z) in enumerate(drawn)
    ]
    settings = {"scheme": "irving", "link": "nr-mode2", "range_m": 200, **settings}
    outcome = run(ue=rows, seed=seed, engine="sim", notify=lambda _: None, **settings).distributed
    assert outcome is not None
    return outcome.signaling.phases["roles"].radio_latency_s


def _saturated_mbps(ues: int, size: int, span_s: float) -> float:
    """Every station always has a frame for the sink. The first tenth is left to settle."""
    channels, deliveries = _channels(_WIFI, ues + 1, 0), list[Delivery]()
    frames = int(span_s / (frame_ns(size + 36) / 1e9) * min(1, 3 / ues))
    for ue in list(range(ues)) * frames:
        channels.send(_frame(ue, ues, size), 0.0, None, deliveries.append)
    channels.run(1.1 * span_s)
    return sum(each.arrived_s > 0.1 * span_s for each in deliveries) * 8 * size / span_s / 1e6


def _burst(ues: int, size: int, start: str, seed: int) -> tuple[float, int]:
    """The time until the last ACK, and the data frames sent."""
    channels = _channels(_WIFI, ues + 1, seed)
    now_s, free_s = _opening(channels, ues, start)
    for ue in range(ues):
        channels.send(_frame(ue, ues, size), now_s, None, lambda _: None)
    channels.run(_DROPPED_S)
    rows = channels.airtime.rows()
    last_ack_s = rows["end_s"][rows["sender"] == ues].max()
    return (last_ack_s - free_s) * 1e3, int((rows["receiver"] == ues).sum())


def _broadcast_share(ues: int, size: int, start: str, seed: int) -> float:
    if start == "uniform in 50 ms":
        return _discovered_share(_one_beacon(_WIFI, 0.05), ues, size, seed)
    channels, deliveries = _channels(_WIFI, ues + 1, seed), list[Delivery]()
    now_s, _ = _opening(channels, ues, start)
    for ue in range(ues):
        channels.send(
            _frame(ue, EVERYONE, size), now_s, np.delete(np.arange(ues), ue), deliveries.append
        )
    channels.run()
    return _share(deliveries)


def _discovered_share(link: Link, ues: int, size: int, seed: int) -> float:
    beacons = [_frame(ue, EVERYONE, size) for ue in range(ues)]
    near = [np.delete(np.arange(ues), ue) for ue in range(ues)]
    return _share(list(_channels(link, ues, seed).discover(beacons, near, bs=False).deliveries))


def _opening(channels: Channels, sink: int, start: str) -> tuple[float, float]:
    """When the stations get their frames, and when the medium is free for them."""
    if start == "on an idle medium":
        return 0.0, 0.0
    channels.send(_frame(sink, EVERYONE, 1000), 0.0, np.empty(0, np.int64), lambda _: None)
    channels.run(0.001)
    return 0.001, channels.next_s


def _share(deliveries: list[Delivery]) -> float:
    heard = sum(len(each.heard) for each in deliveries if each.heard is not None)
    return heard / (len(deliveries) * (len(deliveries) - 1))


def _one_beacon(link: Link, window_s: float) -> Link:
    assert link.contention is not None
    contention = replace(link.contention, discovery_s=window_s, beacon_repeats=1)
    return replace(link, contention=contention)


def _channels(link: Link, ues: int, seed: int) -> Channels:
    return Channels(
        link,
        Faults(part_of(Scenario(), FaultSettings), ues),
        LinkBudget(ues),
        np.random.default_rng(seed),
    )


def _frame(sender: int, receiver: int, size: int) -> Frame:
    return Frame(sender, sender, receiver, Phase.ROLES, 1, 0.0, 0.0, bytes(size))


def table() -> Iterator[list[str]]:
    """Each case at the size where it comes nearest to its tolerance. All must be within it."""
    yield ["Case", "UEs", "Reference", "mucc", "Off by", "Allowed"]
    by_case = defaultdict(list)
    for compare in (against_ns3, against_closed_form, against_one_crowd, against_no_horizon):
        for each in compare():
            if not each.holds:
                sys.exit(f"out of tolerance: {each}")
            by_case[each.case].append(each)
    for case, found in by_case.items():
        worst = max(found, key=lambda each: abs(each.measured - each.reference) / each.tolerance)
        off, allowed = worst.measured - worst.reference, float(f"{worst.tolerance:.2g}")
        figures = f"{worst.reference:.4g}", f"{worst.measured:.4g}", f"{off:+.2g}", f"{allowed:g}"
        yield [case, f"{worst.ues:,}", *figures]
