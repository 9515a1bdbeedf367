"""What goes into a port and comes out of it, and the record that it keeps of that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from emulation.radio.frame import ADDRESS_BITS, Frame
from protocol.model import Floats, Ints, Profiles
from protocol.node import Conclusion, Phase, Timer, Wait

#: A port's events are frames, by their uid, and the window, notices and timers, which are negative.
WINDOW_EVENT = -1


def notice_event(peer: int) -> int:
    return -3 - peer


def timer_event(timer: Timer) -> int:
    return notice_event(2**ADDRESS_BITS) - timer.number


class Cut(NamedTuple):
    """The link to `peer` has failed, which that end has yet to notice."""

    peer: int


Output = Frame | Timer | Cut


class Beacons(NamedTuple):
    """A discovery window as the medium hands it over."""

    senders: Ints
    heard: Profiles
    gains: Floats
    last_uid: int
    savings_j: Floats | None = None


@dataclass(frozen=True)
class Record:
    """All that a port hands in at the end. A moment is the number of events handled by then."""

    rows: bytes
    events: Sequence[int]
    #: The timers that it set and the links that it lost, each with its moment.
    signals: Sequence[tuple[int, Timer | Cut]]
    #: Each moment at which it finished or woke, and the last at which it got a share.
    sleeps: Sequence[int]
    decided_at: int | None
    delays_s: Sequence[float]
    died_in: Phase | None
    refusals: tuple[str, ...]
    failure: str | None
    waiting: Wait | None
    conclusion: Conclusion | None
    solver_s: float

    @property
    def lost_peers(self) -> list[int]:
        return [signal.peer for _, signal in self.signals if isinstance(signal, Cut)]
