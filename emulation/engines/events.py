"""What a node is given and what it answers. Nothing else passes between it and the timeline."""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple, Protocol

from emulation.radio.frame import INDEX_BITS, Frame
from protocol.model import Floats, Ints, Profiles
from protocol.node import Conclusion, Phase, Record, Timer, Wait


class Beacons(NamedTuple):
    """What a node has heard when discovery closes. Its runner turns the indices into addresses."""

    senders: Ints
    heard: Profiles
    gains: Floats
    last_uid: int
    savings_j: Floats | None = None


class FailureNotice(NamedTuple):
    """`peer` has died, or has lost the link to this node."""

    peer: int


Event = Frame | Timer | FailureNotice
#: When an event is due, the index of its node, and the event.
DueEvent = tuple[float, int, Event]

#: The id of the end of discovery, which comes before every other event.
DISCOVERY_ID = -1
#: Ids count down from these, by the lost peer's index and by the timer's number.
_NOTICE_IDS = -3
_TIMER_IDS = _NOTICE_IDS - (1 << INDEX_BITS)


def event_id(event: Event) -> int:
    """It tells one node's events apart. Those of frames are from 0 up, and the others negative.

    An actor can work it out alone. The triggers in `causes.py` tell all nodes' events apart, and
    only the timeline knows them.
    """
    if isinstance(event, Frame):
        return event.uid
    if isinstance(event, FailureNotice):
        return _NOTICE_IDS - event.peer
    return _TIMER_IDS - event.number


class Change(Enum):
    """Of a node's state."""

    SLEPT = auto()
    WOKE = auto()
    JOINED_GROUP = auto()
    #: A provider was told of a loss, and serves those that are left.
    KEPT_GROUP = auto()
    LEFT_GROUP = auto()
    #: These two are told only by a node that has slept. To act is to send, or to change groups.
    GOT_MESSAGE = auto()
    ACTED = auto()
    #: Its deadline has come.
    EXPIRED = auto()


class Cut(NamedTuple):
    """The link to `peer` has failed, which that end has yet to notice."""

    peer: int


class Crashed(NamedTuple):
    """`phase` is None if its actor died unplanned."""

    phase: Phase | None


class Failed(NamedTuple):
    """Its program has raised, which ends the run."""

    reason: str


class Refused(NamedTuple):
    """It could not decode a message."""

    reason: str


Output = Frame | Timer | Change | Cut | Crashed | Failed | Refused | Record
#: The id of each event that a node handled, in order, with its outputs. Its start has no id.
Journal = list[tuple[int | None, list[Output]]]


class Ending(NamedTuple):
    """What a node hands in when the run is over."""

    solver_s: float = 0.0
    #: The host's time from the sending of each message that it got to its handling.
    delays_s: Sequence[float] = ()
    waiting: Wait | None = None
    conclusion: Conclusion | None = None
    #: What its program raised when it was asked for these.
    failure: str | None = None


class Nodes(Protocol):
    """The nodes of a run, wherever they live."""

    def start(self) -> Iterable[tuple[int, list[Output]]]:
        """Build each node, and give its index with its beacon."""

    def hear(
        self, heard: Iterator[tuple[int, Beacons]], now_s: float
    ) -> Iterable[tuple[int, list[Output]]]:
        """Close discovery for each node in turn."""

    def handle(self, index: int, event: Event, now_s: float) -> list[Output]:
        """What one node does on one event."""
