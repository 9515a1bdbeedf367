"""Radio time for a Ray run: its messages go through the link model in the order they happened."""

from collections import deque
from collections.abc import Mapping, Set

from emulation.engines.contract import World
from emulation.engines.port import WINDOW_EVENT, Beacons, Record, notice_event
from emulation.engines.timeline import Timeline
from emulation.radio.frame import Frame
from emulation.results.log import Log, join, sent_rows
from protocol.node import Phase


def retrace(records: Mapping[int, Record], world: World) -> Log:
    """The log of a run, in which no node sends before it has all that it had on the host."""
    coming = {WINDOW_EVENT} | {notice_event(ue) for ue, each in records.items() if each.died_in}
    for record in records.values():
        coming.update(sent_rows(record.rows)["uid"].tolist())
    timeline = Timeline((_Echo(ue, record, coming) for ue, record in records.items()), world)
    timeline.run(lambda _: None)
    return join((record.rows for record in records.values()), timeline.carried)


class _Echo:
    """Repeats one port's sends. It does not wait for events whose source lost its log."""

    def __init__(self, address: int, record: Record, coming: Set[int]) -> None:
        self.address = address
        self.died_in: Phase | None = None
        self.failure: str | None = None
        self._record, self._coming = record, coming
        self._arrived: set[int] = set()
        self._handled = 0
        columns = ["events", "uid", "sender", "receiver", "phase", "round", "wall_s", "bytes"]
        self._sends = deque(sent_rows(record.rows)[columns].tolist())

    def start(self) -> list[Frame]:
        return self._release(0.0)

    def hear(self, beacons: Beacons, clock_s: float) -> list[Frame]:
        return self._arrive(WINDOW_EVENT, clock_s)

    def receive(self, frame: Frame, clock_s: float) -> list[Frame]:
        return self._arrive(frame.uid, clock_s)

    def notice(self, dead: int, clock_s: float) -> list[Frame]:
        return self._arrive(notice_event(dead), clock_s)

    def _arrive(self, event: int, clock_s: float) -> list[Frame]:
        self._arrived.add(event)
        events = self._record.events
        while self._handled < len(events) and (
            events[self._handled] in self._arrived or events[self._handled] not in self._coming
        ):
            self._handled += 1
        if self._handled == len(events):
            self.died_in = self._record.died_in
        return self._release(clock_s)

    def _release(self, clock_s: float) -> list[Frame]:
        """Frames get the radio's clock, so that the host's speed has no say in a partition."""
        frames = []
        while self._sends and self._sends[0][0] <= self._handled:
            _, *header, wall_s, size = self._sends.popleft()
            frames.append(Frame._make([*header, clock_s, wall_s, bytes(size)]))
        return frames
