"""NR sidelink mode 2 with random selection: TS 38.214 §8.1.4 and TS 38.321 §5.22."""

import heapq
import math
from typing import Any

import numpy as np

from emulation.radio.contended import Block, Contended
from protocol.model import Bools, Ints


class Mode2(Contended):
    """Each try takes a random slot of its window, and a random subchannel."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        #: The block of each sender in the coming slots, and a heap of those slots.
        self._slots: dict[int, dict[int, Block]] = {}
        self._coming: list[int] = []
        #: For a UE that had more blocks than its window had slots, where its backlog ends.
        self._backlog: dict[int, int] = {}
        self._sending = np.zeros(self._budget.size, np.bool_)

    def step(self) -> None:
        """Settle the slot that has just ended."""
        slot_s, index = self._channel.slot_s, heapq.heappop(self._coming)
        self.next_s = (self._coming[0] + 1) * slot_s if self._coming else math.inf
        blocks = self._slots.pop(index)
        listeners, counts = list[int](), list[int]()
        for block in blocks.values():
            audience = block.transfer.listeners
            listeners += [block.transfer.frame.receiver] if audience is None else audience.tolist()
            counts.append(1 if audience is None else len(audience))
        audible, clear = self._receive(
            np.array(list(blocks)),
            np.arange(len(blocks)).repeat(counts),
            np.array(listeners, np.int64),
        )
        start_s, end_s, at = index * slot_s, (index + 1) * slot_s, 0
        for block, count in zip(blocks.values(), counts, strict=True):
            if block.transfer.listeners is None:
                self._unicast(block, start_s, end_s, audible.item(at), clear.item(at))
            else:
                part = slice(at, at + count)
                self._broadcast(block, start_s, end_s, audible[part], clear[part])
            at += count

    def _receive(self, senders: Ints, sources: Ints, listeners: Ints) -> tuple[Bools, Bools]:
        """For each reception, whether it would succeed in silence, and whether it does."""
        subchannels = (self._random.random(len(senders)) * self._channel.subchannels).astype(int)
        signal, interference = self._budget.in_slot(senders, subchannels, sources, listeners)
        self._sending[senders] = True
        clear = (signal >= self._min_sinr * (1 + interference)) & ~self._sending[listeners]
        self._sending[senders] = False
        audible = signal >= self._min_sinr
        return audible, audible & clear

    def _queue(self, block: Block, from_s: float, window_s: float) -> None:
        channel, slots, sender = self._channel, self._slots, block.transfer.frame.sender
        first, width = channel.first_slot(from_s), max(1, channel.first_slot(window_s))
        drawn = int(self._draw() * width)
        for turn in range(drawn, drawn + width):  # a UE sends one block a slot
            index = first + turn % width
            if sender not in slots.get(index, ()):
                break
        else:
            index = max(first + width, self._backlog.get(sender, 0))
            while sender in slots.get(index, ()):
                index += 1
            self._backlog[sender] = index
        if index not in slots:
            slots[index] = {}
            heapq.heappush(self._coming, index)
            self.next_s = (self._coming[0] + 1) * channel.slot_s
        slots[index][sender] = block
