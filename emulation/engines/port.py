"""The link layer around one node, the same on both engines: codec, duplicates, log and crashes."""

import time
import traceback
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from emulation.radio.faults import Blow
from emulation.radio.frame import ADDRESS_BITS, Frame
from emulation.results.log import NO_CAUSE, SENT
from protocol.codec import CODES, CodecError, decode, encode
from protocol.model import Floats, Ints, Profile
from protocol.node import Node, Phase, Send, Wait, Window

#: A port's events are frames, by their uid, and these two.
WINDOW_EVENT = -1


def notice_event(dead: int) -> int:
    return -2 - dead


class Beacons(NamedTuple):
    """A discovery window as the medium hands it over."""

    senders: Ints
    payloads: Sequence[bytes]
    gains: Floats
    last_uid: int


class Stopwatch:
    """Adds up the time that a node spends in its solver."""

    seconds = 0.0


@dataclass(frozen=True)
class Record:
    """All that a port hands in at the end."""

    rows: bytes
    events: Sequence[int]
    delays_s: Sequence[float]
    died_in: Phase | None
    lost_peers: tuple[int, ...]
    refusals: tuple[str, ...]
    failure: str | None
    waiting: Wait | None
    conclusion: object
    solver_s: float


class Port:
    """A node that dies, or whose code fails, takes no further events."""

    def __init__(
        self, address: int, node: Node, blows: Sequence[Blow] = (), solver: Stopwatch | None = None
    ) -> None:
        self.address = address
        self.died_in: Phase | None = None
        self.failure: str | None = None
        self._node, self._blows, self._solver = node, list(blows), solver or Stopwatch()
        self._events: dict[int, None] = {}  # in order, and a set to tell duplicates by
        self._events_in = [0] * len(Phase)
        self._sequence = self._depth = 0
        self._deepest = NO_CAUSE
        self._rows = bytearray()
        self._delays_s = array("f")
        self._lost_peers: list[int] = []
        self._refusals: list[str] = []

    @property
    def finished(self) -> bool:
        return self._node.waiting_for() is None

    def start(self) -> list[Frame]:
        return self._frames(self._node.start(), NO_CAUSE, 0.0)

    def hear(self, beacons: Beacons, clock_s: float) -> list[Frame]:
        if beacons.last_uid != NO_CAUSE and not self._depth:
            self._depth, self._deepest = 1, beacons.last_uid
        self._events[WINDOW_EVENT] = None
        try:
            profiles = [decode(payload)[1] for payload in beacons.payloads]
            assert all(type(profile) is Profile for profile in profiles)
            sends = self._node.hear(Window(beacons.senders, profiles, beacons.gains))  # type: ignore[arg-type]
            return self._emit(sends, Phase.DISCOVERY, beacons.last_uid, clock_s)
        except Exception as error:
            return self._fail(error)

    def receive(self, frame: Frame, clock_s: float) -> list[Frame]:
        uid, sender, _, phase, depth, _, wall_s, payload = frame
        if uid in self._events or sender in self._lost_peers or self.died_in or self.failure:
            return []
        try:
            epoch, message = decode(payload)
        except CodecError as error:
            self._refusals.append(str(error))
            return []
        self._events[uid] = None
        self._delays_s.append(time.time() - wall_s)
        if depth > self._depth:
            self._depth, self._deepest = depth, uid
        try:
            return self._emit(self._node.receive(sender, epoch, message), phase, uid, clock_s)
        except Exception as error:
            return self._fail(error)

    def notice(self, dead: int, clock_s: float) -> list[Frame]:
        """Tell the BS of a crash."""
        if self.died_in or self.failure:
            return []
        self._events[notice_event(dead)] = None
        try:
            return self._emit(self._node.lose(dead), Phase.DISCOVERY, NO_CAUSE, clock_s)
        except Exception as error:
            return self._fail(error)

    def record(self) -> Record:
        return Record(
            rows=bytes(self._rows),
            events=array("q", self._events),
            delays_s=self._delays_s,
            died_in=self.died_in,
            lost_peers=tuple(self._lost_peers),
            refusals=tuple(self._refusals),
            failure=self.failure,
            waiting=self._node.waiting_for(),
            conclusion=self._node.conclusion(),
            solver_s=self._solver.seconds,
        )

    def _emit(self, sends: list[Send], phase: int, cause: int, clock_s: float) -> list[Frame]:
        if self._blows:
            now = Phase(max(phase, Phase.REPORT, *(send.phase for send in sends)))
            self._events_in[now] += 1
            reached = now, self._events_in[now]
            for blow in [blow for blow in self._blows if (blow.phase, blow.event) <= reached]:
                self._blows.remove(blow)
                if blow.peer is None:
                    self.died_in = now
                    return []
                self._lost_peers.append(blow.peer)
                sends += self._node.lose(blow.peer)
        return self._frames(sends, cause, clock_s)

    def _frames(self, sends: list[Send], cause: int, clock_s: float) -> list[Frame]:
        frames = []
        me, depth, wall_s = self.address, self._depth + 1, time.time()
        for receiver, phase, epoch, message in sends:
            payload = encode(epoch, message)
            uid = self._sequence << ADDRESS_BITS | me + 1
            self._sequence += 1
            self._rows += SENT.pack(
                uid, me, receiver, phase, CODES[type(message)], epoch, len(payload),
                depth, cause, self._deepest, len(self._events), wall_s,
            )  # fmt: skip
            frames.append(Frame(uid, me, receiver, int(phase), depth, clock_s, wall_s, payload))
        return frames

    def _fail(self, error: Exception) -> list[Frame]:
        place = traceback.extract_tb(error.__traceback__)[-1]
        self.failure = f"{type(error).__name__}: {error} (at {place.filename}:{place.lineno})"
        return []
