"""The link model: when each frame arrives, who gets it, and what it costs on the air."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from emulation.radio.airtime import Airtime, Delivery, distinct
from emulation.radio.contended import Contended
from emulation.radio.dcf import Dcf
from emulation.radio.faults import Faults
from emulation.radio.frame import Frame
from emulation.radio.link import Link
from emulation.radio.link_budget import LinkBudget
from emulation.radio.mode2 import Mode2
from emulation.radio.scheduled import ScheduledCarrier
from emulation.results.log import LINKS
from protocol.model import Ints
from protocol.node import BS


@dataclass(frozen=True)
class Discovery:
    """How the beacons fared. It is worked out before any node runs, so it holds for them all."""

    #: By sender.
    deliveries: Sequence[Delivery] = ()
    closed_s: float = 0.0
    airtime: Airtime = field(default_factory=Airtime)
    listeners: Sequence[int] = ()
    #: By listener, the UEs that it heard. None if every UE heard all in its range.
    heard: Sequence[Ints] | None = None
    heard_share: float = 1.0
    #: How often a listener missed one transmission that it would have got in silence.
    miss_chance: float = 0.0


class Channels:
    """The three carriers. Frames are handed in by rising time, and `step` is called at `next_s`."""

    def __init__(
        self,
        link: Link,
        faults: Faults,
        budget: LinkBudget,
        random: np.random.Generator,
        airtime: Airtime | None = None,
    ) -> None:
        self.airtime, self._link = airtime or Airtime(), link
        self._sidelink, self._uplink, self._downlink = (
            ScheduledCarrier(link, name, faults, self.airtime) for name in LINKS
        )
        self._contended: Contended | None = None
        if contention := link.contention:
            access = Dcf if contention.access == "dcf" else Mode2
            self._contended = access(
                link.sidelink, contention, budget, faults, self.airtime, random
            )

    @property
    def next_s(self) -> float:
        return self._contended.next_s if self._contended else math.inf

    @property
    def next_arrival_s(self) -> float:
        """No frame that is contending now arrives before this."""
        return self.next_s + self._link.sidelink.delay_s

    def earliest_arrival_s(self, sender: int, now_s: float, has_bs: bool) -> float:
        """No frame that this node hands in now arrives before this."""
        link = self._link
        if sender == BS:
            return link.downlink.first_end_s(now_s) + link.downlink.delay_s
        sidelink = self._contended or link.sidelink
        arrival_s = sidelink.first_end_s(now_s) + link.sidelink.delay_s
        if has_bs:
            return min(arrival_s, link.uplink.first_end_s(now_s) + link.uplink.delay_s)
        return arrival_s

    def step(self) -> None:
        assert self._contended is not None
        self._contended.step()

    def run(self, until_s: float = math.inf) -> None:
        while self.next_s < until_s:
            self.step()

    def send(
        self, frame: Frame, now_s: float, listeners: Ints | None, done: Callable[[Delivery], None]
    ) -> None:
        """`done` is called once the delivery is known: now, or from a step before it arrives.

        A broadcast names its `listeners`. Only on a contended sidelink may some of them miss it.
        """
        if carrier := self.scheduled_carrier(frame):
            done(carrier.carry(frame, now_s, listeners))
        elif self._contended:
            self._contended.send(frame, now_s, listeners, done)

    def scheduled_carrier(self, frame: Frame) -> ScheduledCarrier | None:
        """The frame's carrier, unless the frame must contend for it."""
        if frame.sender == BS:
            return self._downlink
        if frame.receiver == BS:
            return self._uplink
        return None if self._contended else self._sidelink

    def discover(self, beacons: Sequence[Frame], near: Sequence[Ints], bs: bool) -> Discovery:
        """Send UE k's beacon, the k-th, to the UEs `near` it. A `bs` must learn of them all."""
        contention = self._link.contention
        if not (self._contended and contention and beacons):
            deliveries = self._sidelink.announce(beacons, near, bs)
            closed_s = max((delivery.arrived_s for delivery in deliveries), default=0.0)
            return Discovery(deliveries, closed_s, self.airtime, [len(each) for each in near])
        repeats: list[list[Delivery]] = [[] for _ in beacons]
        for beacon, listeners, sent in zip(beacons, near, repeats, strict=True):
            for _ in range(contention.beacon_repeats):
                self._contended.send(beacon, 0.0, listeners, sent.append, contention.discovery_s)
        self.run()
        miss_chance = _miss_chance([delivery for sent in repeats for delivery in sent])
        # The BS cannot count on overhearing a beacon here, so it gets a copy of its own.
        for beacon, sent in zip(beacons, repeats, strict=True) if bs else ():
            sent.append(self._uplink.carry(beacon._replace(receiver=BS), 0.0))
        deliveries = [merge_copies(sent) for sent in repeats]
        closed_s = max(
            contention.discovery_s + self._link.sidelink.delay_s,
            *(delivery.arrived_s for delivery in deliveries),
        )
        audiences = [delivery.heard for delivery in deliveries if delivery.heard is not None]
        counts, in_range = [len(each) for each in audiences], sum(map(len, near))
        return Discovery(
            deliveries, closed_s, self.airtime, counts, _by_listener(audiences),
            sum(counts) / in_range if in_range else 1.0, miss_chance,
        )  # fmt: skip


def merge_copies(copies: Sequence[Delivery]) -> Delivery:
    """What several copies of a frame cost, when the last arrives, and who heard any."""
    arrivals_s, *counts, heard = zip(*copies, strict=True)
    audiences = [each for each in heard if each is not None]
    anyone = distinct(audiences) if audiences else None
    return Delivery._make((max(arrivals_s), *map(sum, counts), anyone))


def _miss_chance(broadcasts: Sequence[Delivery]) -> float:
    missed = sum(each.collisions + each.lost for each in broadcasts)
    heard = sum(len(each.heard) for each in broadcasts if each.heard is not None)
    return missed / (missed + heard) if missed else 0.0


def _by_listener(audiences: Sequence[Ints]) -> list[Ints]:
    """From who heard each UE to whom each UE heard, ascending."""
    listeners = np.concatenate(audiences)
    senders = np.arange(len(audiences)).repeat([len(each) for each in audiences])
    ends = np.cumsum(np.bincount(listeners, minlength=len(audiences)))
    return np.split(senders[np.argsort(listeners, kind="stable")], ends[:-1])
