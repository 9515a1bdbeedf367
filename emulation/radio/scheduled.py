"""A carrier that the BS schedules: blocks get their slots first come, first served."""

from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import count, islice

from emulation.radio.airtime import TRANSMISSION, Airtime, Delivery
from emulation.radio.faults import Faults
from emulation.radio.frame import Frame
from emulation.radio.link import Channel, Link
from emulation.results.log import LINKS
from protocol.model import Ints
from protocol.node import BS, EVERYONE, Phase

_MIN_CALENDAR_SLOTS = 1024
_LONG_SEARCH = 16


class ScheduledCarrier:
    """Nothing collides, so a frame's delivery is known at once. Frames come by rising time."""

    def __init__(self, link: Link, name: str, faults: Faults, airtime: Airtime) -> None:
        self._channel: Channel = getattr(link, name)
        self._link_index, self._simple = LINKS.index(name), link.simple
        self._faults, self._airtime = faults, airtime
        self._calendar = _Calendar(self._channel, link.simple)

    def carry(self, frame: Frame, now_s: float, listeners: Ints | None = None) -> Delivery:
        """Send a frame until its receiver, or each of a broadcast's `listeners`, has it."""
        channel = self._channel
        self._calendar.advance(now_s)
        size = len(frame.payload) + channel.header_bytes
        if listeners is None and size <= channel.block_bytes and not self._faults.any:
            end_s = self._calendar.book(now_s, frame, None)
            self._record_transmission(frame, 0, now_s, end_s, None)
            # One transmission, with no loss. This takes half the time of Delivery(...).
            return tuple.__new__(Delivery, (end_s + channel.delay_s, 1, size, 0, 0, 0, None))
        return self._send_with_retries(frame, now_s, listeners)

    def announce(self, beacons: Sequence[Frame], near: Sequence[Ints], bs: bool) -> list[Delivery]:
        """Every beacon, to the UEs `near` its sender and to a `bs`, which overhears it.

        A UE that sends hears nothing. So either neighbours never share a slot, or each beacon goes
        twice, and no two share both their slots. The BS takes the plan that ends first.
        """
        channel = self._channel
        blocks = [len(channel.blocks(len(beacon.payload), broadcast=True)) for beacon in beacons]
        pairs = list(islice(_slot_pairs(channel.subchannels), len(beacons)))
        round_slots = pairs[-1][1] + 1 if pairs else 0  # each block of a beacon has a round
        slots = round_slots * max(blocks, default=0)
        twice = not (self._simple or self._fit_once(zip(beacons, near, blocks, strict=True), slots))
        deliveries = []
        for beacon, listeners, (first, second) in zip(beacons, near, pairs, strict=True):
            self._calendar.advance(slots * channel.slot_s if twice else 0.0)
            plan = []
            if twice and not self._faults.late_s(beacon):
                plan = [(first + at, second + at) for at in range(0, slots, round_slots)]
            deliveries.append(self._send_with_retries(beacon, 0.0, listeners, plan, bs))
        return deliveries

    def _fit_once(self, beacons: Iterable[tuple[Frame, Ints, int]], slots: int) -> bool:
        trial = _Calendar(self._channel, self._simple)
        for beacon, listeners, blocks in beacons:
            trial.advance(0.0)
            near = set(listeners.tolist())
            if max(trial.book(0.0, beacon, near) for _ in range(blocks)) > slots * trial.slot_s:
                return False
        return True

    def _send_with_retries(
        self,
        frame: Frame,
        now_s: float,
        listeners: Ints | None,
        plan: Sequence[tuple[int, int]] = (),
        overheard: bool = False,
    ) -> Delivery:
        """Block by block and try by try. A `plan` has two slots for the first try of each block."""
        channel, faults = self._channel, self._faults
        near = None if listeners is None or frame.sender == BS else set(listeners.tolist())
        audience = 1 if listeners is None else len(listeners) + overheard
        ready_s, (cut_s, healed_s) = now_s + faults.late_s(frame), faults.outage_s(frame, now_s)
        last_s, transmissions, air_bytes, lost, harq_failures = now_s, 0, 0, 0, 0
        blocks = channel.blocks(len(frame.payload), frame.receiver == EVERYONE)
        for block, size in enumerate(blocks):
            failures = faults.failures(frame, block, audience)
            lost += failures
            try_s, tries = ready_s, 0
            while True:
                if plan and not tries:
                    first_s, end_s = ((slot + 1) * channel.slot_s for slot in plan[block])
                    self._record_transmission(frame, block, now_s, first_s, listeners)
                else:
                    end_s = self._calendar.book(try_s, frame, near)
                self._record_transmission(frame, block, now_s, end_s, listeners)
                tries += 1
                begun = cut_s < end_s or cut_s <= try_s
                cut_off = begun and max(try_s, end_s - channel.slot_s) < healed_s
                if not cut_off and not failures:
                    break
                gave_up = tries % channel.harq_attempts == 0
                harq_failures += gave_up
                try_s = end_s + (channel.retry_gap_s if gave_up else channel.harq_gap_s)
                if not cut_off:
                    failures -= 1
                elif not channel.slot_s:  # tries take no time here, so they would never end
                    try_s = max(try_s, healed_s)
            if begun:
                ready_s = max(ready_s, healed_s)
            last_s = max(last_s, end_s)
            transmissions += tries + bool(plan)
            air_bytes += (tries + bool(plan)) * size
        return Delivery(last_s + channel.delay_s, transmissions, air_bytes, lost, harq_failures)

    def _record_transmission(
        self, frame: Frame, block: int, since_s: float, end_s: float, listeners: Ints | None
    ) -> None:
        start_s = end_s - self._channel.slot_s
        self._airtime.sent += TRANSMISSION.pack(
            self._link_index,
            frame.sender,
            frame.receiver,
            min(since_s, start_s),
            start_s,
            end_s,
            0.0,
            frame.uid,
            block,
        )
        if listeners is not None and not self._simple:
            self._airtime.broadcast_listeners[start_s, end_s].append(listeners)


def _slot_pairs(subchannels: int) -> Iterator[tuple[int, int]]:
    """Every pair from one run of `subchannels` + 1 slots, which fills them, then the next run's."""
    for base in count(0, subchannels + 1):
        for second in range(base + 1, base + subchannels + 1):
            for first in range(base, second):
                yield first, second


class _Slot:
    __slots__ = ("free", "receivers", "senders")

    def __init__(self, free: int) -> None:
        self.free = free
        self.senders: dict[int, int] = {}  # each with the uid of its frame
        self.receivers: set[int] = set()

    def admits(self, frame: Frame, near: Set[int] | None, simple: bool) -> bool:
        """A UE is half duplex: in one slot it sends blocks of one frame, or it receives.

        On a simple link it sends only one block. A broadcast must reach all those `near`.
        """
        sender, senders = frame.sender, self.senders
        if not self.free or sender in self.receivers or frame.receiver in senders:
            return False
        if sender in senders and (simple or senders[sender] != frame.uid):
            return False
        return near is None or near.isdisjoint(senders)


class _Calendar:
    """The coming slots of one channel."""

    def __init__(self, channel: Channel, simple: bool) -> None:
        self.slot_s, self._channel, self._simple = channel.slot_s, channel, simple
        self._slots: dict[int, _Slot] = {}
        self._first_open = 0
        #: By sender and receiver, slots that were searched in vain. A backlog skips them at once.
        self._known_busy: dict[tuple[int, int], range] = {}
        self._sweep_at = _MIN_CALENDAR_SLOTS

    def advance(self, now_s: float) -> None:
        """Skip the slots that are past or full, and now and then forget them."""
        if not self.slot_s:
            return
        slots = self._slots
        first = max(self._first_open, self._channel.first_slot(now_s))
        while first in slots and not slots[first].free:
            first += 1
        self._first_open = first
        if len(slots) > self._sweep_at:
            self._slots = {index: slot for index, slot in slots.items() if index >= first}
            self._sweep_at = 2 * len(self._slots) + _MIN_CALENDAR_SLOTS

    def book(self, from_s: float, frame: Frame, near: Set[int] | None) -> float:
        """Take one subchannel in the first slot that allows it, and return that slot's end."""
        if not self.slot_s:
            return from_s
        slots, uid, sender, receiver = self._slots, frame.uid, frame.sender, frame.receiver
        first = index = max(self._first_open, self._channel.first_slot(from_s))
        if self._known_busy and index in (
            busy := self._known_busy.get((sender, receiver), range(0))
        ):
            first, index = busy.start, busy.stop
        while (slot := slots.get(index)) and not slot.admits(frame, near, self._simple):
            index += 1
        if index - first > _LONG_SEARCH:
            self._known_busy[sender, receiver] = range(first, index)
        if slot is None:
            slot = slots[index] = _Slot(self._channel.subchannels)
        slot.free -= 1
        if sender != BS:  # the BS may send many frames at once
            slot.senders[sender] = uid
        slot.receivers.add(receiver)
        if near and frame.phase != Phase.DISCOVERY:  # among beacons, `near` alone sees to this
            slot.receivers |= near
        return (index + 1) * self.slot_s
