"""Wi-Fi's distributed coordination function: IEEE 802.11-2020 §10.3, on OFDM at 6 Mb/s (§17).

Time is kept in whole nanoseconds, so that stations which count down together stay together.
"""

import heapq
import math
from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np

from emulation.radio.airtime import TRANSMISSION
from emulation.radio.contended import Block, Contended
from protocol.model import Bools, Floats

_SIFS_NS = 16_000
#: A frame that starts within this time of another has not sensed it.
_SENSING_NS = 4_000
_ACK_BYTES = 14
_MIN_WINDOW, _MAX_WINDOW = 16, 1024
_NEVER_NS = 2**62


def frame_ns(size_bytes: int) -> int:
    """The preamble and header, then symbols of 24 bits, with 22 bits of service and tail."""
    return 20_000 + 4_000 * math.ceil((22 + 8 * size_bytes) / 24)


@dataclass(slots=True)
class _Burst:
    """A frame in the air: its power at each station, and that of every frame it overlaps."""

    block: Block | None  # an ACK has none
    start_ns: int
    end_ns: int
    snr: Floats
    others: list[Floats] = field(default_factory=list)


class Dcf(Contended):
    """A station senses each frame that it could decode in silence. The rest are hidden from it."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        size = self._budget.size
        self._slot_ns = round(self._channel.slot_s * 1e9)
        self._difs_ns = _SIFS_NS + 2 * self._slot_ns
        self._ack_ns = frame_ns(_ACK_BYTES)
        self._queues: defaultdict[int, deque[Block]] = defaultdict(deque)
        #: For each station: when its countdown goes on, and how much of it is left. It counts
        #: down with nothing to send too, but is then barred from starting.
        self._resume_ns, self._left_ns = np.zeros((2, size), np.int64)
        self._barred_ns = np.full(size, _NEVER_NS)
        self._start_ns = _NEVER_NS
        self._in_air: list[_Burst] = []
        #: A burst that ends, or a block that reaches its station's queue.
        self._due: list[tuple[int, int, _Burst | Block]] = []
        self._order = count()

    def first_end_s(self, from_s: float) -> float:
        return from_s + frame_ns(0) / 1e9

    def step(self) -> None:
        if not self._due or self._start_ns < self._due[0][0]:
            self._start(self._start_ns)
        else:
            now_ns, _, event = heapq.heappop(self._due)
            if isinstance(event, Block):
                self._arrive(event, now_ns)
            else:
                self._end(event)
        next_ns = min(self._start_ns, self._due[0][0]) if self._due else self._start_ns
        self.next_s = next_ns / 1e9 if next_ns < _NEVER_NS else math.inf

    def _queue(self, block: Block, from_s: float, window_s: float) -> None:
        at_ns = math.ceil((from_s + self._draw() * window_s) * 1e9)
        heapq.heappush(self._due, (at_ns, next(self._order), block))
        self.next_s = min(self.next_s, at_ns / 1e9)

    def _repeat(self, block: Block, from_s: float) -> None:
        self._queues[block.transfer.frame.sender].appendleft(block)

    def _arrive(self, block: Block, now_ns: int) -> None:
        """A station whose countdown is over waits one DIFS, or backs off if the air is busy."""
        station = block.transfer.frame.sender
        queue = self._queues[station]
        queue.append(block)
        if len(queue) > 1:
            return
        resume_ns, left_ns = self._resume_ns.item(station), self._left_ns.item(station)
        if resume_ns - self._difs_ns > now_ns:
            left_ns = left_ns or self._back_off_ns(0)
        elif not left_ns or resume_ns + left_ns <= now_ns:
            resume_ns, left_ns = now_ns + self._difs_ns, 0
        self._resume_ns[station], self._left_ns[station] = resume_ns, left_ns
        self._barred_ns[station] = 0
        self._start_ns = min(self._start_ns, resume_ns + left_ns)

    def _start(self, now_ns: int) -> None:
        starts_ns = self._resume_ns + self._left_ns + self._barred_ns
        stations = (starts_ns < now_ns + _SENSING_NS).nonzero()[0].tolist()
        audible: dict[int, Floats] = {}  # by the time that they end, the strongest of the frames
        for station in stations:
            block = self._queues[station][0]
            burst = self._emit(block, station, now_ns, frame_ns(block.size_bytes))
            heapq.heappush(self._due, (burst.end_ns, next(self._order), burst))
            self._barred_ns[station] = _NEVER_NS
            other = audible.get(burst.end_ns)
            audible[burst.end_ns] = burst.snr if other is None else np.maximum(burst.snr, other)
        for end_ns, snr in audible.items():
            self._defer(snr >= self._min_sinr, now_ns, end_ns)
        self._plan()

    def _end(self, burst: _Burst) -> None:
        block, snr, now_ns = burst.block, burst.snr, burst.end_ns
        assert block is not None
        transfer, start_s, end_s = block.transfer, burst.start_ns / 1e9, now_ns / 1e9
        station, receiver = transfer.frame.sender, transfer.frame.receiver
        queue, failures = self._queues[station], 0
        queue.popleft()
        if (listeners := transfer.listeners) is not None:
            signal, noise = snr[listeners], 1 + sum(other[listeners] for other in burst.others)
            audible, clear = signal >= self._min_sinr, signal >= self._min_sinr * noise
            self._broadcast(block, start_s, end_s, audible, clear)
        else:
            power, floor = snr.item(receiver), 1.0
            for other in burst.others:
                floor += other.item(receiver)
            sinr = self._min_sinr
            if self._unicast(block, start_s, end_s, power >= sinr, power >= sinr * floor):
                self._acknowledge(burst, receiver, station)
            else:
                failures = block.tries % self._channel.harq_attempts
                resume_ns = now_ns + round(self._channel.harq_gap_s * 1e9) + self._difs_ns
                self._resume_ns[station] = max(self._resume_ns.item(station), resume_ns)
        self._left_ns[station] = self._back_off_ns(failures)
        if queue:
            self._barred_ns[station] = 0
            start_ns = self._resume_ns.item(station) + self._left_ns.item(station)
            self._start_ns = min(self._start_ns, start_ns)

    def _acknowledge(self, data: _Burst, station: int, to: int) -> None:
        """An ACK is never lost. Those who sensed the data keep quiet for it too."""
        ack = self._emit(None, station, data.end_ns + _SIFS_NS, self._ack_ns)
        self._defer(np.maximum(data.snr, ack.snr) >= self._min_sinr, data.end_ns, ack.end_ns)
        self._plan()
        start_s = ack.start_ns / 1e9
        assert data.block is not None
        self._airtime.sent += TRANSMISSION.pack(
            0, station, to, data.end_ns / 1e9, start_s, ack.end_ns / 1e9, 0.0,
            data.block.transfer.frame.uid, data.block.index,
        )  # fmt: skip

    def _emit(self, block: Block | None, station: int, start_ns: int, length_ns: int) -> _Burst:
        burst = _Burst(block, start_ns, start_ns + length_ns, self._budget.row(station))
        self._in_air = [each for each in self._in_air if each.end_ns > start_ns - _SIFS_NS]
        for other in self._in_air:
            if other.end_ns > start_ns:
                other.others.append(burst.snr)
                burst.others.append(other.snr)
        self._in_air.append(burst)
        return burst

    def _defer(self, senses: Bools, now_ns: int, until_ns: int) -> None:
        """These stations stop their countdown at the last whole slot, until a DIFS after."""
        idle_ns = np.maximum(now_ns - self._resume_ns, 0)
        idle_ns *= senses
        self._left_ns -= np.minimum(idle_ns // self._slot_ns * self._slot_ns, self._left_ns)
        np.maximum(self._resume_ns, senses * (until_ns + self._difs_ns), out=self._resume_ns)

    def _plan(self) -> None:
        starts_ns = self._resume_ns + self._left_ns + self._barred_ns
        self._start_ns = starts_ns.item(starts_ns.argmin())

    def _back_off_ns(self, failures: int) -> int:
        return int(self._draw() * min(_MIN_WINDOW << failures, _MAX_WINDOW)) * self._slot_ns
