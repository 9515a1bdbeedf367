"""Radio time for actors that ran freely: what they did goes through the link model afterwards."""

from collections import deque
from collections.abc import Iterator, Mapping

from emulation.engines.contract import Environment, RunRecord
from emulation.engines.events import (
    DISCOVERY_ID,
    Beacons,
    Crashed,
    Cut,
    Ending,
    Event,
    FailureNotice,
    Journal,
    Output,
    event_id,
)
from emulation.engines.timeline import Timeline
from emulation.radio.frame import Frame
from protocol.node import Timer


def replay(
    journals: Mapping[int, Journal], endings: Mapping[int, Ending], environment: Environment
) -> RunRecord:
    """The trace of a run, in which no node sends before it has all that it had on the host."""
    timeline = Timeline(sorted(journals), environment, replay=True)
    timeline.run(_Replayed(journals, environment.discovery.closed_s))
    return timeline.run_record(endings)


class _Replayed:
    """Repeats what the nodes did. None waits for an event whose source lost its journal."""

    def __init__(self, journals: Mapping[int, Journal], opened_s: float) -> None:
        self._left = {index: deque(journals[index]) for index in sorted(journals)}
        self._arrived: dict[int, set[int | None]] = {index: set() for index in journals}
        self._coming = {DISCOVERY_ID, *_caused_ids(journals)}
        self._opened_s = opened_s

    def start(self) -> list[tuple[int, list[Output]]]:
        return [(index, self._arrive(index, None, self._opened_s)) for index in self._left]

    def hear(
        self, heard: Iterator[tuple[int, Beacons]], now_s: float
    ) -> list[tuple[int, list[Output]]]:
        return [(index, self._arrive(index, DISCOVERY_ID, now_s)) for index in self._left]

    def handle(self, index: int, event: Event, now_s: float) -> list[Output]:
        return self._arrive(index, event_id(event), now_s)

    def _arrive(self, index: int, event: int | None, now_s: float) -> list[Output]:
        left, arrived = self._left[index], self._arrived[index]
        arrived.add(event)
        outputs: list[Output] = []
        while left and (left[0][0] in arrived or left[0][0] not in self._coming):
            outputs += left.popleft()[1]
        # Frames get the radio's clock, so that the host's speed has no say in a partition.
        since_discovery_s = now_s - self._opened_s
        return [
            output._replace(since_discovery_s=since_discovery_s)
            if isinstance(output, Frame)
            else output
            for output in outputs
        ]


def _caused_ids(journals: Mapping[int, Journal]) -> Iterator[int]:
    for index, journal in journals.items():
        for _, outputs in journal:
            for output in outputs:
                if isinstance(output, Frame | Timer):
                    yield event_id(output)
                elif isinstance(output, Cut | Crashed):
                    yield event_id(FailureNotice(index))
