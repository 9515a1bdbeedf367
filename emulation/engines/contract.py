"""What an engine is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from emulation.engines.port import Beacons, Port, Record
from emulation.radio.faults import Faults
from emulation.radio.frame import Frame
from emulation.radio.link import Link
from emulation.radio.medium import Medium
from emulation.results.log import NO_CAUSE, Log
from protocol.node import BS

#: Told what is going on, how far it is, and of how much if that is known.
Progress = Callable[[str, int, int | None], None]


def no_progress(task: str, done: int, total: int | None) -> None:
    """The `Progress` that tells nobody."""


def running(version: str) -> str:
    return f"running the {version} version"


@dataclass(frozen=True)
class World:
    """All that lies between the nodes. Lists that a user brings need no medium."""

    medium: Medium | None
    link: Link
    faults: Faults
    has_bs: bool = True

    def neighbours(self, ue: int) -> list[int]:
        return self.medium.neighbours(ue).tolist() if self.medium else []

    def mourners(self, dead: int) -> list[int]:
        """The nodes that notice this one's death."""
        return [] if dead == BS else [BS] * self.has_bs + self.neighbours(dead)

    def window(self, listener: int, beacons: Mapping[int, Frame]) -> Beacons:
        """The beacons in a node's range, with the gains it would measure. The BS hears them all."""
        if listener == BS or self.medium is None or not beacons:
            heard = sorted(beacons)
            senders, gains = np.array(heard, dtype=np.int64), np.empty(0)
        else:
            heard = [ue for ue in self.neighbours(listener) if ue in beacons]
            senders = np.array(heard, dtype=np.int64)
            gains = self.medium.measured_gains(senders, listener)
        last = beacons.get(heard[-1] if heard else listener)
        payloads = [beacons[ue].payload for ue in heard]
        return Beacons(senders, payloads, gains, last.uid if last else NO_CAUSE)


@dataclass(frozen=True)
class Trace:
    """One version's run. A node whose actor died unplanned has no record."""

    log: Log
    records: Mapping[int, Record]
    has_bs: bool
    #: The radio times at which the nodes finished, and at which those in groups had their share.
    finished_s: Mapping[int, float]
    decided_s: Mapping[int, float]
    problem: str | None = None
    #: What Ray said of each actor that died unplanned.
    deaths: tuple[str, ...] = ()

    @property
    def finished(self) -> bool:
        """Whether the BS and every living UE came to the end."""
        living = {address: each for address, each in self.records.items() if not each.died_in}
        stuck = any(record.waiting or record.failure for record in living.values())
        return (BS in living or not self.has_bs) and not stuck and not self.problem


@dataclass(frozen=True)
class EngineSettings:
    engine: Literal["ray", "sim"]
    transport: Literal["tcp", "calls"]
    ues_per_actor: int
    stall_s: float
    size: int


@dataclass(frozen=True)
class Demand:
    """`links` counts the ordered pairs in range, and `solves` says whether cvxpy is needed."""

    links: int
    has_bs: bool = True
    solves: bool = True


class Engine(Protocol):
    actors: int
    startup_s: float

    def play(self, ports: Sequence[Port], world: World, version: str) -> Trace:
        """Run the nodes until nothing moves any more."""
