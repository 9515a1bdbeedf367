"""The record of every transmission, and what follows from it: channel load and time awake."""

import struct
from collections import defaultdict
from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulation.radio.frame import NO_UID
from protocol.model import Bools, Floats, Ints
from protocol.node import BS, EVERYONE

#: `link` is an index in `LINKS`, and `since_s` the time from which the sender had the message.
#: `collided` is the share of its listeners that lost it to another transmission.
#: `uid` is the frame's, and `block` says which of its blocks was sent.
_COLUMNS = {
    "link": "B", "sender": "i", "receiver": "i", "since_s": "d", "start_s": "d", "end_s": "d",
    "collided": "f", "uid": "q", "block": "I",
}  # fmt: skip
TRANSMISSION = struct.Struct("=" + "".join(_COLUMNS.values()))
STATES = ("sending", "receiving", "listening")
_SPANS_PER_BATCH = 2**19

#: A UE, and from when to when.
Span = tuple[int, float, float]
_Spans = tuple[Ints, Floats, Floats]


class Delivery(NamedTuple):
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
        self.broadcast_listeners: defaultdict[tuple[float, float], list[Ints]] = defaultdict(list)

    def copy(self) -> "Airtime":
        copy = Airtime()
        copy.sent += self.sent
        copy.broadcast_listeners.update(
            (span, list(ues)) for span, ues in self.broadcast_listeners.items()
        )
        return copy

    def rows(self) -> NDArray[np.void]:
        """A view, so nothing can be sent for as long as it is kept."""
        return np.frombuffer(memoryview(self.sent).toreadonly(), np.dtype(list(_COLUMNS.items())))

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

    def radio_time(self, awake: Sequence[Span], waiting: Sequence[Span], off_s: Floats) -> Floats:
        """The time that each UE spends in each of `STATES`.

        A UE listens while it is `awake`, `waiting` for a message asleep, or has something to send.
        It receives what is addressed to it and the BS's broadcasts until it is `off_s`, by death
        or deadline, and a neighbour's broadcasts while it is awake. What it has handed to its
        radio goes out in any case. Sending comes first, and several things at once count once.
        """
        size = len(off_s)
        ues, starts_s, ends_s, states, _ = self.spans(awake, waiting, off_s)
        times_s, batches = np.zeros((3, size)), len(ues) // _SPANS_PER_BATCH + 1
        batch_of = ues % batches
        for batch in range(batches):
            part = np.flatnonzero(batch_of == batch)
            times_s += _first_state_s(ues[part], starts_s[part], ends_s[part], states[part], size)
        return times_s

    def spans(
        self, awake: Sequence[Span], waiting: Sequence[Span], off_s: Floats, with_uids: bool = False
    ) -> tuple[Ints, Floats, Floats, Ints, Ints]:
        """What `radio_time` adds up: UE, start, end and state. They may overlap.

        On request, the last column has the uid of each frame that is sent, or received alone.
        """
        rows = self.rows()
        own, addressed = rows[rows["sender"] >= 0], rows[rows["receiver"] >= 0]
        addressed = addressed[addressed["start_s"] < off_s[addressed["receiver"]]]
        of_bs = rows[(rows["sender"] == BS) & (rows["receiver"] == EVERYONE)]
        waking = set(of_bs[["start_s", "end_s"]].tolist())
        awake_spans = _columns_of(awake)
        spans = [  # UE, start, end, and the state's index in `STATES`
            (own["sender"], own["start_s"], own["end_s"], 0),
            (addressed["receiver"], addressed["start_s"], addressed["end_s"], 1),
            (*self._broadcasts(awake_spans, off_s, waking), 1),
            (own["sender"], own["since_s"], own["start_s"], 2),
            (*awake_spans, 2),
            (*_columns_of(waiting), 2),
        ]
        states = np.repeat([span[3] for span in spans], [len(span[0]) for span in spans])
        ues, starts_s, ends_s = (np.concatenate([span[n] for span in spans]) for n in range(3))
        uids = np.full(len(ues) if with_uids else 0, NO_UID)
        if with_uids:
            uids[: len(own) + len(addressed)] = np.append(own["uid"], addressed["uid"])
        return ues, starts_s, ends_s, states, uids

    def _broadcasts(self, awake: _Spans, off_s: Floats, waking: Set[tuple[float, float]]) -> _Spans:
        """The blocks of broadcasts that each UE takes in. Those that are `waking` wake it."""
        audiences = [distinct(each) for each in self.broadcast_listeners.values()]
        counts = [len(audience) for audience in audiences]
        ues = np.concatenate([np.empty(0, np.int64), *audiences])
        starts_s, ends_s = (
            np.reshape(list(self.broadcast_listeners), (-1, 2)).repeat(counts, axis=0).T
        )
        wakes = np.array(
            [span_s in waking for span_s in self.broadcast_listeners], np.bool_
        ).repeat(counts)
        takes = (wakes & (starts_s < off_s[ues])) | _within(awake, ues, starts_s)
        return ues[takes], starts_s[takes], ends_s[takes]


def _columns_of(spans: Sequence[Span]) -> _Spans:
    ues, starts_s, ends_s = np.reshape(spans, (-1, 3)).T
    return ues.astype(np.int64), starts_s, ends_s


def _within(spans: _Spans, ues: Ints, times_s: Floats) -> Bools:
    """Whether each time is in a span of that UE. The spans are in order, and a UE's begin at 0."""
    owners, starts_s, ends_s = spans
    if not len(owners):
        return np.zeros(len(ues), np.bool_)
    # Complex numbers sort by their real part first, so this searches by UE and then by time.
    latest = np.searchsorted(owners + 1j * starts_s, ues + 1j * times_s, side="right") - 1
    inside: Bools = (owners[latest] == ues) & (times_s < ends_s[latest])
    return inside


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
