"""What each UE spends on signaling. docs/explanation/radio.md gives the rules."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

import numpy as np

from emulation.engines.contract import Environment, RunRecord
from emulation.engines.node_status import NodeStatus
from emulation.radio.airtime import STATES, Span
from emulation.radio.link import Link
from emulation.results.log import LINKS, Log, links
from protocol.model import Floats
from protocol.node import BS, EVERYONE

#: A UE must be awake for a slot of NR to hear anything. A shorter wake-up does not end its sleep.
_LEAST_AWAKE_S = 0.0005

_Amount = TypeVar("_Amount", float, Floats)


@dataclass(frozen=True)
class PowerSettings:
    signaling_transmit_w: float
    signaling_receive_w: float
    signaling_listen_w: float | None


def time_by_state_s(run_record: RunRecord, size: int, end_s: float) -> dict[str, Floats]:
    times_s = run_record.airtime.radio_time(*radio_spans(run_record, size, end_s))
    return dict(zip(STATES, times_s, strict=True))


def radio_spans(
    run_record: RunRecord, size: int, end_s: float
) -> tuple[list[Span], list[Span], Floats]:
    """When each UE is awake, when it waits for a message asleep, and from when it is off.

    A UE that never finished was awake until `end_s`. One whose log is lost is left out.
    """
    awake: list[Span] = []
    waiting: list[Span] = []
    died_s, expired_s = np.zeros(size), np.full(size, math.inf)
    for ue, status in run_record.statuses.items():
        if ue == BS:
            continue
        awake += ((ue, *span_s) for span_s in _awake_spans_s(status, end_s))
        if status.acted_on:
            waiting += ((ue, *span_s) for span_s in _waits_asleep_s(status))
        died_s[ue] = math.inf if status.died_s is None else status.died_s
        if status.expired_s is not None:
            expired_s[ue] = status.expired_s
    return awake, waiting, np.minimum(died_s, expired_s)


def energy_by_state_j(
    times_s: Mapping[str, _Amount], settings: PowerSettings, link: Link
) -> _Amount:
    receive_w, listen_w = settings.signaling_receive_w, settings.signaling_listen_w
    if listen_w is None:
        listen_w = receive_w * link.listen_share
    return (
        times_s["sending"] * settings.signaling_transmit_w
        + times_s["receiving"] * receive_w
        + times_s["listening"] * listen_w
    )


def block_energy_j(log: Log, settings: PowerSettings, link: Link) -> float:
    """On a simple link, a UE pays only for each block that it sends or receives."""
    return float(block_energy_by_row_j(log, settings, link).sum())


def block_energy_by_row_j(log: Log, settings: PowerSettings, link: Link) -> Floats:
    power_w = settings.signaling_receive_w * log["listeners"]
    power_w += settings.signaling_transmit_w * (log["sender"] != BS)
    spent_j: Floats = _air_s(log, link) * power_w
    return spent_j


def block_energy_by_ue_j(log: Log, settings: PowerSettings, environment: Environment) -> Floats:
    size, air_s = environment.budget.size, _air_s(log, environment.link)
    spent_j = np.zeros(size + 1)  # the BS, at -1, is left out
    heard_j = air_s * log["listeners"] * settings.signaling_receive_w
    to_all = log["receiver"] == EVERYONE
    np.add.at(spent_j, log["sender"], air_s * settings.signaling_transmit_w)
    np.add.at(spent_j, log["receiver"][~to_all], heard_j[~to_all])
    # A simple link counts a broadcast's listeners, and names none. So all in range share its cost.
    by_sender_j = np.bincount(log["sender"][to_all] % (size + 1), heard_j[to_all])
    for sender in np.flatnonzero(by_sender_j).tolist():
        near = environment.neighbours(sender) if sender < size else list(range(size))
        spent_j[near] += by_sender_j[sender] / len(near)
    return spent_j[:size]


def _awake_spans_s(status: NodeStatus, end_s: float) -> Iterator[tuple[float, float]]:
    until_s = next(each for each in (status.finished_s, status.died_s, end_s) if each is not None)
    edges_s = [0.0, *chain.from_iterable(status.sleeps_s), until_s]
    return zip(edges_s[::2], edges_s[1::2], strict=True)


def _waits_asleep_s(status: NodeStatus) -> Iterator[tuple[float, float]]:
    """From falling asleep to each message that reached it asleep, and that it acted after."""
    sleeps_s = list(status.sleeps_s)
    if status.finished_s is not None:
        sleeps_s.append((status.finished_s, math.inf))
    starts_s: list[float] = []
    ends_s: list[float] = []
    for slept_s, woke_s in sleeps_s:
        if not ends_s or slept_s >= ends_s[-1]:
            starts_s.append(slept_s)
            ends_s.append(0.0)
        ends_s[-1] = woke_s + _LEAST_AWAKE_S
    for message_s in (status.messages_s or [])[: status.acted_on]:
        sleep = bisect_right(starts_s, message_s) - 1
        if message_s < ends_s[sleep]:
            yield starts_s[sleep], message_s


def _air_s(log: Log, link: Link) -> Floats:
    slot_s: Floats = np.array([getattr(link, name).slot_s for name in LINKS])[links(log)]
    return slot_s * log["transmissions"].astype(np.float64)
