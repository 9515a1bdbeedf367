"""What the timeline has seen of one node, in radio time."""

from dataclasses import dataclass

from emulation.engines.causes import START
from emulation.engines.events import Change, Ending
from protocol.node import Phase

_NO_ENDING = Ending()


@dataclass(slots=True)
class NodeStatus:
    #: Since when it has been asleep, and from when to when it slept each time that it woke again.
    finished_s: float | None = None
    sleeps_s: tuple[tuple[float, float], ...] = ()
    #: When it joined its group, and when its share of that last changed.
    joined_s: float | None = None
    decided_s: float | None = None
    #: The triggers of the events at `finished_s` and at `decided_s`.
    finished_by: int = START
    decided_by: int = START
    #: When it got each message after its first sleep. It has acted since the first `acted_on`.
    messages_s: list[float] | None = None
    acted_on: int = 0
    #: When its deadline stopped it.
    expired_s: float | None = None
    died_s: float | None = None
    died_in: Phase | None = None
    lost_peers: tuple[int, ...] = ()
    refusals: tuple[str, ...] = ()
    failure: str | None = None
    ending: Ending = _NO_ENDING

    @property
    def dead(self) -> bool:
        return self.died_s is not None

    def change(self, change: Change, now_s: float, trigger: int) -> None:
        match change:
            case Change.SLEPT:
                self.finished_s, self.finished_by = now_s, trigger
            case Change.WOKE:
                assert self.finished_s is not None
                self.sleeps_s += ((self.finished_s, now_s),)
                self.finished_s = None
            case Change.JOINED_GROUP:
                self.joined_s = self.decided_s = now_s
                self.decided_by = trigger
            case Change.KEPT_GROUP:
                self.decided_s, self.decided_by = now_s, trigger
            case Change.LEFT_GROUP:
                self.joined_s = self.decided_s = None
            case Change.GOT_MESSAGE:
                self.messages_s = self.messages_s or []
                self.messages_s.append(now_s)
            case Change.ACTED:
                self.acted_on = len(self.messages_s or ())
            case Change.EXPIRED:
                self.expired_s = now_s
