"""Radio time for a Ray run: its messages go through the link model in the order they happened."""

from collections import deque
from collections.abc import Mapping, Set
from itertools import repeat

from emulation.engines.contract import Trace, World
from emulation.engines.events import (
    WINDOW_EVENT,
    Beacons,
    Output,
    Record,
    notice_event,
    timer_event,
)
from emulation.engines.timeline import Timeline
from emulation.engines.windows import windows
from emulation.radio.frame import Frame
from emulation.results.log import sent_rows
from protocol.node import BS, Phase, Timer


def retrace(records: Mapping[int, Record], world: World) -> Trace:
    """The trace of a run, in which no node sends before it has all that it had on the host."""
    coming = {WINDOW_EVENT}
    for address, record in records.items():
        coming.update(sent_rows(record.rows)["uid"].tolist())
        coming.update(timer_event(each) for _, each in record.signals if isinstance(each, Timer))
        if record.died_in or record.lost_peers:
            coming.add(notice_event(address))
    echoes = (_Echo(ue, record, coming) for ue, record in records.items())
    timeline = Timeline(echoes, world, replay=True)
    (silence,) = windows(world, [BS], {})  # an echo makes nothing of what it hears
    timeline.run(lambda _: repeat(silence), lambda _: None)
    return timeline.trace(records)


class _Echo:
    """Repeats what one port did. It does not wait for events whose source lost its log."""

    def __init__(self, address: int, record: Record, coming: Set[int]) -> None:
        self.address = address
        self.died_in: Phase | None = None
        self.failure: str | None = None
        self.finished_s: float | None = None
        self.decided_s: float | None = None
        self.naps_s: list[float] = []
        self._record, self._coming = record, coming
        self._arrived: set[int] = set()
        self._handled, self._opened_s = 0, 0.0
        columns = ["events", "uid", "sender", "receiver", "phase", "round", "wall_s", "bytes"]
        self._sends = deque(sent_rows(record.rows)[columns].tolist())
        self._signals, self._sleeps = deque(record.signals), deque(record.sleeps)

    def start(self) -> list[Output]:
        return self._release(0.0)

    def hear(self, beacons: Beacons, now_s: float) -> list[Output]:
        self._opened_s = now_s
        return self._arrive(WINDOW_EVENT, now_s)

    def receive(self, frame: Frame, now_s: float) -> list[Output]:
        return self._arrive(frame.uid, now_s)

    def notice(self, peer: int, now_s: float) -> list[Output]:
        return self._arrive(notice_event(peer), now_s)

    def fire(self, timer: Timer, now_s: float) -> list[Output]:
        return self._arrive(timer_event(timer), now_s)

    def _arrive(self, event: int, now_s: float) -> list[Output]:
        self._arrived.add(event)
        events, decided_at = self._record.events, self._record.decided_at
        while self._handled < len(events) and (
            events[self._handled] in self._arrived or events[self._handled] not in self._coming
        ):
            self._handled += 1
            if self._handled == decided_at:
                self.decided_s = now_s
        if self._handled == len(events):
            self.died_in = self._record.died_in
        while self._sleeps and self._sleeps[0] <= self._handled:
            self._sleeps.popleft()
            if self.finished_s is not None:
                self.naps_s += self.finished_s, now_s
            self.finished_s = now_s if self.finished_s is None else None
        return self._release(now_s)

    def _release(self, now_s: float) -> list[Output]:
        """Frames get the radio's clock, so that the host's speed has no say in a partition."""
        outputs: list[Output] = []
        while self._sends and self._sends[0][0] <= self._handled:
            _, *header, wall_s, size = self._sends.popleft()
            outputs.append(Frame._make([*header, now_s - self._opened_s, wall_s, bytes(size)]))
        while self._signals and self._signals[0][0] <= self._handled:
            outputs.append(self._signals.popleft()[1])
        return outputs
