"""What both sidelinks without a scheduler share: blocks, their retries, and the count of both."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

import numpy as np

from emulation.radio.airtime import TRANSMISSION, Airtime, Delivery
from emulation.radio.faults import Faults
from emulation.radio.frame import Frame
from emulation.radio.link import Channel, Contention
from emulation.radio.link_budget import LinkBudget
from protocol.model import Bools, Ints

#: The layer above HARQ spreads its tries over this time, doubled while they go on colliding.
#: Without that, a few thousand UEs at equal power would jam each other for ever.
_BACK_OFF_S = 0.05


@dataclass(slots=True)
class Transfer:
    """A frame on its way. `heard` marks the `listeners` that have every block so far."""

    frame: Frame
    since_s: float
    outage_s: tuple[float, float]
    listeners: Ints | None
    heard: Bools | None
    done: Callable[[Delivery], None]
    blocks_left: int
    end_s: float = 0.0
    transmissions: int = 0
    air_bytes: int = 0
    lost: int = 0
    harq_failures: int = 0
    collisions: int = 0

    def is_cut(self, at_s: float) -> bool:
        return self.outage_s[0] <= at_s < self.outage_s[1]


@dataclass(slots=True)
class Block:
    """`losses` are the tries that the `loss` setting has yet to take from it."""

    transfer: Transfer
    index: int
    size_bytes: int
    losses: int
    tries: int = 0
    back_offs: int = 0


class Contended(ABC):
    """Whether a block survives depends on frames handed in later, so the caller keeps the time.

    It calls `step` whenever its clock reaches `next_s`, and a frame's `done` is called from there.
    """

    def __init__(
        self,
        channel: Channel,
        contention: Contention,
        budget: LinkBudget,
        faults: Faults,
        airtime: Airtime,
        random: np.random.Generator,
    ) -> None:
        self.next_s = math.inf
        self._channel, self._budget, self._faults, self._airtime = channel, budget, faults, airtime
        self._min_sinr = contention.min_sinr
        self._selection_s = contention.selection_s if contention.access == "random" else 0.0
        self._random, self._draw = random, Random(int(random.integers(2**63))).random

    def send(
        self,
        frame: Frame,
        now_s: float,
        listeners: Ints | None,
        done: Callable[[Delivery], None],
        window_s: float | None = None,
    ) -> None:
        """A broadcast goes once to its `listeners`. A beacon picks its time in a `window_s`."""
        faults, ready_s, outage_s = self._faults, now_s, (now_s, now_s)
        if faults.any and window_s is None:
            ready_s, outage_s = now_s + faults.late_s(frame), faults.outage_s(frame, now_s)
        sizes = self._channel.blocks(len(frame.payload), listeners is not None)
        heard = None if listeners is None else np.ones(len(listeners), np.bool_)
        transfer = Transfer(frame, now_s, outage_s, listeners, heard, done, len(sizes))
        for index, size in enumerate(sizes):
            block = Block(transfer, index, size, faults.failures(frame, index, listeners is None))
            self._queue(block, ready_s, self._selection_s if window_s is None else window_s)

    def first_end_s(self, from_s: float) -> float:
        """When a block that is ready at this time has been sent, at the earliest."""
        return self._channel.first_end_s(from_s)

    @abstractmethod
    def step(self) -> None:
        """Do what is due at `next_s`."""

    @abstractmethod
    def _queue(self, block: Block, from_s: float, window_s: float) -> None:
        """Have a block contend, at a random time in the window that opens at `from_s`."""

    def _repeat(self, block: Block, from_s: float) -> None:
        self._queue(block, from_s, self._selection_s)

    def _unicast(
        self, block: Block, start_s: float, end_s: float, audible: bool, clear: bool
    ) -> bool:
        """Count one try, see to the next, and say if it arrived. Silence would clear `audible`."""
        transfer, channel, collided = block.transfer, self._channel, audible and not clear
        self._count(block, start_s, end_s, collided)
        transfer.collisions += collided
        if clear and not transfer.is_cut(start_s):
            if not block.losses:
                self._finish(transfer, end_s)
                return True
            block.losses -= 1
            transfer.lost += 1
        if block.tries % channel.harq_attempts:
            self._repeat(block, end_s + channel.harq_gap_s)
            return False
        transfer.harq_failures += 1
        if audible:
            spread_s = (2**block.back_offs - 1) * _BACK_OFF_S
            block.back_offs = block.back_offs + 1 if collided else 0
            self._queue(block, end_s + channel.retry_gap_s, self._selection_s + spread_s)
        else:  # no try will ever do, so this stands for a fall back to a sturdier code
            end_s += channel.retry_gap_s
            self._finish(transfer, transfer.outage_s[1] if transfer.is_cut(end_s) else end_s)
        return False

    def _broadcast(
        self, block: Block, start_s: float, end_s: float, audible: Bools, clear: Bools
    ) -> None:
        transfer, faults = block.transfer, self._faults
        assert transfer.listeners is not None and transfer.heard is not None
        reached = int(np.count_nonzero(clear))
        collisions = int(np.count_nonzero(audible)) - reached
        self._count(block, start_s, end_s, collisions and collisions / (collisions + reached))
        transfer.collisions += collisions
        if transfer.is_cut(start_s):
            clear = clear & faults.same_side(transfer.frame.sender, transfer.listeners)
        if faults.loss:
            lost = clear & (self._random.random(len(clear)) < faults.loss)
            transfer.lost += int(np.count_nonzero(lost))
            clear = clear & ~lost
        self._airtime.broadcast_listeners[start_s, end_s].append(transfer.listeners[clear])
        transfer.heard &= clear
        self._finish(transfer, end_s)

    def _count(self, block: Block, start_s: float, end_s: float, collided: float) -> None:
        transfer, frame = block.transfer, block.transfer.frame
        block.tries += 1
        transfer.transmissions += 1
        transfer.air_bytes += block.size_bytes
        self._airtime.sent += TRANSMISSION.pack(
            0, frame.sender, frame.receiver, min(transfer.since_s, start_s), start_s, end_s,
            collided, frame.uid, block.index,
        )  # fmt: skip

    def _finish(self, transfer: Transfer, end_s: float) -> None:
        transfer.blocks_left -= 1
        transfer.end_s = max(transfer.end_s, end_s)
        if not transfer.blocks_left:
            heard = None if transfer.listeners is None else transfer.listeners[transfer.heard]
            transfer.done(
                Delivery(
                    transfer.end_s + self._channel.delay_s, transfer.transmissions,
                    transfer.air_bytes, transfer.lost, transfer.harq_failures, transfer.collisions,
                    heard,
                )
            )  # fmt: skip
