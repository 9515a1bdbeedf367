"""The record of every transmission, and what follows from it: channel load and time awake."""

import struct
from collections import defaultdict
from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.model import Bools, Floats, Ints
from protocol.node import BS, EVERYONE

#: `link` is a place in `LINKS`, and `since_s` the time from which the sender had the message.
#: `collided` is the share of its listeners that lost it to another transmission.
_COLUMNS = {
    "link": "B", "sender": "i", "receiver": "i", "since_s": "d", "start_s": "d", "end_s": "d",
    "collided": "f",
}  # fmt: skip
TRANSMISSION = struct.Struct("=" + "".join(_COLUMNS.values()))
STATES = ("sending", "receiving", "listening")
_SPANS_PER_BATCH = 2**19


class Passage(NamedTuple):
    """One copy of a frame through the air. `heard` is None if all its listeners have it."""

    arrived_s: float
    transmissions: int
    air_bytes: int
    lost: int = 0
    harq_failures: int = 0
    collisions: int = 0
    heard: Ints | None = None


class Airtime:
    def __init__(self) -> None:
        #: Packed `TRANSMISSION`s.
        self.sent = bytearray()
        #: The UEs that take in a broadcast, by its start and end.
        self.taken: defaultdict[tuple[float, float], list[Ints]] = defaultdict(list)

    def copy(self) -> "Airtime":
        copy = Airtime()
        copy.sent += self.sent
        copy.taken.update((span, list(ues)) for span, ues in self.taken.items())
        return copy

    def rows(self) -> NDArray[np.void]:
        return np.frombuffer(bytes(self.sent), np.dtype(list(_COLUMNS.items())))

    @property
    def end_s(self) -> float:
        return float(self.rows()["end_s"].max(initial=0))

    def on_air_s(self, link: int, edges_s: Floats) -> tuple[Floats, Floats]:
        """A link's air time between each two edges, and the part of it that collided."""
        rows = self.rows()
        rows = rows[rows["link"] == link]
        times_s = np.concatenate([[0.0], rows["start_s"], rows["end_s"]])
        order = np.argsort(times_s, kind="stable")

        def between_edges(weights: Floats) -> Floats:
            at_once = np.cumsum(np.concatenate([[0.0], weights, -weights])[order])
            so_far_s = np.cumsum(np.append(0.0, at_once[:-1] * np.diff(times_s[order])))
            parts_s: Floats = np.diff(np.interp(edges_s, times_s[order], so_far_s))
            return parts_s.clip(min=0)

        return between_edges(np.ones(len(rows))), between_edges(rows["collided"].astype(float))

    def radio_time(
        self, awake: Sequence[tuple[int, float, float]], dead: Bools, stopped_s: Floats
    ) -> Floats:
        """The time that each UE spends in each of `STATES`, until its deadline has `stopped` it.

        It is `awake` in these spans, the last of which ends as it finishes or dies, and while it
        has something to send. Asleep, it wakes for what is addressed to it, and for the BS.
        Sending comes before receiving, and several things at once count once.
        """
        size, rows = len(dead), self.rows()
        who, from_s, until_s = np.array(awake).reshape(-1, 3).T
        finished_s = np.zeros(size)
        np.maximum.at(finished_s, who.astype(np.int64), until_s)
        own, addressed = rows[rows["sender"] >= 0], rows[rows["receiver"] >= 0]
        to = addressed["receiver"]
        addressed = addressed[~dead[to] | (addressed["start_s"] < finished_s[to])]
        of_bs = rows[(rows["sender"] == BS) & (rows["receiver"] == EVERYONE)]
        waking = set(of_bs[["start_s", "end_s"]].tolist())
        spans = [  # UE, start, end, and the state's place in `STATES`
            (own["sender"], own["start_s"], own["end_s"], 0),
            (addressed["receiver"], addressed["start_s"], addressed["end_s"], 1),
            (*self._broadcasts(finished_s, dead, waking), 1),
            (own["sender"], own["since_s"], own["start_s"], 2),
            (who.astype(np.int64), from_s, until_s, 2),
        ]
        states = np.repeat([span[3] for span in spans], [len(span[0]) for span in spans])
        ues, starts_s, ends_s = (np.concatenate([span[n] for span in spans]) for n in range(3))
        starts_s, ends_s = (np.minimum(each, stopped_s[ues]) for each in (starts_s, ends_s))
        times_s, batches = np.zeros((3, size)), len(ues) // _SPANS_PER_BATCH + 1
        batch_of = ues % batches
        for batch in range(batches):
            part = np.flatnonzero(batch_of == batch)
            times_s += _first_state_s(ues[part], starts_s[part], ends_s[part], states[part], size)
        return times_s

    def _broadcasts(
        self, finished_s: Floats, dead: Bools, waking: Set[tuple[float, float]]
    ) -> tuple[Ints, Floats, Floats]:
        takers = [np.empty(0, np.int64)]
        for span_s, audiences in self.taken.items():
            ues = distinct(audiences)
            takes = span_s[0] < finished_s[ues]
            takers.append(ues[takes | ~dead[ues] if span_s in waking else takes])
        spans_s = np.array([(0.0, 0.0), *self.taken]).repeat([len(ues) for ues in takers], axis=0)
        return np.concatenate(takers), spans_s[:, 0], spans_s[:, 1]


def distinct(audiences: Sequence[Ints]) -> Ints:
    """`np.unique` hashes, which takes several times as long on such short arrays."""
    if len(audiences) == 1:
        return audiences[0]
    ues = np.sort(np.concatenate(audiences))
    return np.append(ues[:1], ues[1:][ues[1:] != ues[:-1]])


def _first_state_s(ues: Ints, starts_s: Floats, ends_s: Floats, states: Ints, size: int) -> Floats:
    """For each state and UE, the time that a span of it covers, and none of an earlier state."""
    ues, states, times_s = np.tile(ues, 2), np.tile(states, 2), np.append(starts_s, ends_s)
    order = np.lexsort((times_s, ues))
    ues, states, steps = ues[order], states[order], np.where(order < len(starts_s), 1, -1)
    left_s, totals_s = np.diff(times_s[order], append=0.0), np.zeros((3, size))
    for state in range(3):
        covered = np.cumsum(steps * (states == state)) > 0
        totals_s[state] = np.bincount(ues, left_s * covered, size)
        left_s[covered] = 0.0
    return totals_s
