"""What an engine is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

import numpy as np

from emulation.engines.causes import Causes
from emulation.engines.node.runner import NodeRunner
from emulation.engines.node_status import NodeStatus
from emulation.radio.airtime import Airtime
from emulation.radio.channels import Channels, Discovery
from emulation.radio.faults import Faults
from emulation.radio.frame import Frame, uid_of
from emulation.radio.link import Link
from emulation.radio.link_budget import LinkBudget
from emulation.radio.medium import Medium
from emulation.results.log import Log
from emulation.results.steps import Recorded
from emulation.scenario.draws import stream
from protocol.codec import codec_of
from protocol.model import Ints, Profile
from protocol.node import BS, EVERYONE, Phase

#: Told what is going on, how far it is, and of how much if that is known.
Progress = Callable[[str, int, int | None], None]


def no_progress(task: str, done: int, total: int | None) -> None:
    """The `Progress` that tells nobody."""


def running(version: str) -> str:
    return f"running the {version} version"


def beacon_frames(profiles: Sequence[Profile]) -> list[Frame]:
    """What each UE will send first, by its index."""
    encode = codec_of().encode
    return [
        Frame(uid_of(ue, 0), ue, EVERYONE, Phase.DISCOVERY, 1, 0.0, 0.0, encode(0, profile))
        for ue, profile in enumerate(profiles)
    ]


@dataclass(frozen=True)
class Environment:
    """All that lies between the nodes. Lists that a user brings need no medium."""

    medium: Medium | None
    link: Link
    faults: Faults
    budget: LinkBudget
    seed: int
    slot: int = 0
    has_bs: bool = True
    discovery: Discovery = field(default_factory=Discovery)
    #: The UEs that take over when the BS dies.
    failover_candidates: Sequence[int] = ()

    def discovered(self, profiles: Sequence[Profile], has_bs: bool) -> "Environment":
        """This environment after each UE's beacon. Who hears whom follows from the seed alone."""
        assert self.medium is not None
        beacons = beacon_frames(profiles)
        near = [self.medium.neighbours(ue) for ue in range(len(profiles))]
        channels = Channels(
            self.link, self.faults, self.budget, stream(self.seed, "beacons", self.slot)
        )
        return replace(self, has_bs=has_bs, discovery=channels.discover(beacons, near, has_bs))

    def channels(self) -> Channels:
        """The carriers, as discovery leaves them."""
        random, so_far = stream(self.seed, "contention", self.slot), self.discovery.airtime.copy()
        return Channels(self.link, self.faults, self.budget, random, so_far)

    def neighbours(self, ue: int) -> list[int]:
        return self.medium.neighbours(ue).tolist() if self.medium else []

    def heard_by(self, ue: int) -> list[int]:
        heard = self.discovery.heard
        return self.neighbours(ue) if heard is None else heard[ue].tolist()

    def audience(self, ue: int) -> Ints:
        """The neighbours that get this UE's broadcast if nothing else is in the air."""
        near = np.array([] if ue == BS else self.neighbours(ue), np.int64)
        if contention := self.link.contention:
            return near[self.budget.between(np.full_like(near, ue), near) >= contention.min_sinr]
        return near

    def peers_to_notify(self, dead: int) -> list[int]:
        """The nodes that notice this one's death."""
        if dead == BS:
            return list(self.failover_candidates)
        return [BS, *self.neighbours(dead)] if self.has_bs else self.neighbours(dead)


@dataclass(frozen=True)
class RunRecord:
    """One version's run. On the free clock, a node whose actor died unplanned has no record."""

    log: Log
    airtime: Airtime
    statuses: Mapping[int, NodeStatus]
    has_bs: bool
    #: When discovery closed, and the programs started.
    opened_s: float
    failover: bool
    environment: Environment
    causes: Causes
    #: What the programs passed to `record`, by rising time.
    recorded: Sequence[Recorded]
    problem: str | None = None
    #: What Ray said of each actor that died unplanned.
    deaths: tuple[str, ...] = ()

    @property
    def finished(self) -> bool:
        """Whether every node that is needed came to the end."""
        stuck = any(status.ending.waiting or status.failure for status in self.statuses.values())
        return not (stuck or self.problem or self.lacks_bs)

    @property
    def lacks_bs(self) -> bool:
        """Whether the BS died, and the UEs that are left did not take over."""
        dead = BS not in self.statuses or self.statuses[BS].dead
        return bool(self.has_bs and dead and not self.failover)


@dataclass(frozen=True)
class EngineSettings:
    engine: Literal["ray", "sim"]
    clock: Literal["radio", "free"]
    transport: Literal["tcp", "calls"]
    ues_per_actor: int
    stall_s: float
    ports: str | None
    size: int


@dataclass(frozen=True)
class EngineNeeds:
    """`links` counts the ordered pairs in range, and `solves` says whether cvxpy is needed."""

    links: int
    has_bs: bool = True
    solves: bool = True
    users_code: bool = True


class Engine(Protocol):
    actors: int
    startup_s: float

    def play(
        self, runners: Sequence[NodeRunner], environment: Environment, version: str
    ) -> RunRecord:
        """Run the nodes until nothing moves any more."""
