"""What the air has seen of one node, in radio time."""

from dataclasses import dataclass

from emulation.engines.events import Change, Ending
from protocol.node import Phase

_NO_ENDING = Ending()


@dataclass(slots=True)
class Record:
    #: Since when it has been asleep, has had its share of a group, or has been dead.
    finished_s: float | None = None
    decided_s: float | None = None
    died_s: float | None = None
    died_in: Phase | None = None
    #: From when to when it slept, each time that it woke again.
    sleeps_s: tuple[tuple[float, float], ...] = ()
    lost_peers: tuple[int, ...] = ()
    refusals: tuple[str, ...] = ()
    failure: str | None = None
    ending: Ending = _NO_ENDING

    @property
    def dead(self) -> bool:
        return self.died_s is not None

    def change(self, change: Change, now_s: float) -> None:
        if change is Change.SLEPT:
            self.finished_s = now_s
        elif change is Change.WOKE:
            assert self.finished_s is not None
            self.sleeps_s += ((self.finished_s, now_s),)
            self.finished_s = None
        else:
            self.decided_s = now_s if change is Change.JOINED_GROUP else None
