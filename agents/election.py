"""One UE's part in electing a coordinator, and in building the tree that leads to it.

A UE with a lower neighbour calls on its lowest. One with none stands: it invites its neighbours,
each answers with its own neighbours, and so on outwards, every UE once and over the tree so far. A
lower candidate takes UEs over from a higher one. The one whose answers name nobody new has all of
its part of the network, and starts the scheme.

Any loss begins a new term, which outranks all before it. Hearing need not be mutual: a UE counts
whoever writes to it as a neighbour, so a tree can always be reached from any of its UEs.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass
from typing import ClassVar

from protocol.model import Amount, Count, Limit, Profile, TimeLimit
from protocol.node import Outgoing
from protocol.packing import PackedAddresses, pack_addresses, unpack_addresses


@dataclass(frozen=True, slots=True)
class Call:
    """You are my lowest neighbour, so stand or call on yours."""

    KIND: ClassVar = "elect-call"


@dataclass(frozen=True, slots=True)
class Invite:
    """The candidate `root` asks `ue` to join its tree, as a child of `via`."""

    KIND: ClassVar = "elect-invite"

    root: Count
    via: Count
    ue: Count


@dataclass(frozen=True, slots=True)
class Join:
    """`ue` is in the tree. Nobody overhears a beacon from afar, so its profile comes along."""

    KIND: ClassVar = "elect-join"
    OPTIONAL_FIELDS: ClassVar = Profile.OPTIONAL_FIELDS

    root: Count
    ue: Count
    neighbours: PackedAddresses
    task_bits: Amount
    cycles_per_bit: Amount
    capacitance: Amount
    max_power_w: Amount
    quota: Count
    may_provide: bool
    cpu_profile: Count = 0
    max_frequency_hz: Limit = math.inf
    task_deadline_s: TimeLimit = math.inf

    @property
    def profile(self) -> Profile:
        return Profile(*astuple(self)[3:])


@dataclass(frozen=True, slots=True)
class Start:
    """The tree of `root` is whole."""

    KIND: ClassVar = "elect-start"

    root: Count


ElectionMessage = Call | Invite | Join | Start


class Election:
    """Each method yields what to send. A message belongs to the `term` in which it is yielded."""

    term: int
    root: int | None
    parent: int | None
    started: bool
    #: For each UE below this one, the child that leads to it.
    routes: dict[int, int]
    #: At a candidate, the UEs that have joined.
    profiles: dict[int, Profile]

    def __init__(self, me: int, own: Profile, heard: Iterable[int]) -> None:
        self._me, self._own, self._neighbours = me, own, set(heard)
        self._enter(0)

    @property
    def children(self) -> list[int]:
        return [ue for ue, hop in self.routes.items() if ue == hop]

    def begin(self, term: int) -> Iterator[Outgoing]:
        self._enter(term)
        if (lowest := min(self._neighbours, default=self._me)) < self._me:
            yield lowest, Call()
        else:
            self.root, self.profiles[self._me] = self._me, self._own
            yield from self._explore(self._me, self._neighbours)

    def forget(self, peer: int) -> bool:
        """Whether that peer was a neighbour, so that its loss calls for a new term."""
        known = peer in self._neighbours
        self._neighbours.discard(peer)
        return known

    def receive(self, sender: int, term: int, message: ElectionMessage) -> Iterator[Outgoing]:
        unheard, before = sender not in self._neighbours, (self.term, self.root)
        self._neighbours.add(sender)
        if term > self.term and isinstance(message, Call):
            yield from self.begin(term)
        elif term >= self.term and not isinstance(message, Call):
            if term > self.term:
                self._enter(term)
            yield from self._handle(sender, message)
        # What this UE told its candidate is out of date.
        if unheard and before == (self.term, self.root) and self.root is not None:
            yield from self._pass_up(self._joining())

    def _handle(self, sender: int, message: Invite | Join | Start) -> Iterator[Outgoing]:
        if isinstance(message, Invite) and message.ue == self._me:
            if self.root is not None and self.root <= message.root:
                return
            if self.started:  # the scheme's messages name only their term, so it has one tree
                yield from self.begin(self.term + 1)
                return
            self._enter(self.term)
            self.root, self.parent = message.root, sender
            yield sender, self._joining()
        elif message.root != self.root:
            return
        elif isinstance(message, Invite):
            yield self._towards(message), message
        elif isinstance(message, Join):
            self.routes[message.ue] = sender
            yield from self._pass_up(message)
        else:
            self.started = True
            yield from ((child, message) for child in self.children)

    def _pass_up(self, join: Join) -> Iterator[Outgoing]:
        if self.parent is not None:
            yield self.parent, join
        else:
            self.profiles[join.ue] = join.profile
            yield from self._explore(join.ue, unpack_addresses(join.neighbours).tolist())

    def _explore(self, via: int, neighbours: Iterable[int]) -> Iterator[Outgoing]:
        new = sorted(set(neighbours) - self._invited)
        if self.started:
            yield from self.begin(self.term + 1) if new else ()
            return
        self._invited.update(new)
        for invite in (Invite(self._me, via, ue) for ue in new):
            yield self._towards(invite), invite
        if len(self.profiles) == len(self._invited):
            yield from self._handle(self._me, Start(self._me))

    def _towards(self, invite: Invite) -> int:
        return invite.ue if invite.via == self._me else self.routes[invite.via]

    def _joining(self) -> Join:
        assert self.root is not None
        return Join(self.root, self._me, pack_addresses(self._neighbours), *astuple(self._own))

    def _enter(self, term: int) -> None:
        self.term, self.root, self.parent, self.started = term, None, None, False
        self.routes, self.profiles, self._invited = {}, {}, {self._me}
