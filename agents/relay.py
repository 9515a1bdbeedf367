"""The layer under a UE's program that does without a BS: it elects, relays, and may host the BS.

Messages for the BS go up the tree, and the BS's go down it. Each hop is a unicast, since only
those are sure to arrive. No program is told of a loss: after each election they all begin anew.
"""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from agents.election import Call, Election, ElectionMessage, Invite, Join, Start
from protocol.codec import Codec
from protocol.model import Count, Profiles, Solver
from protocol.node import (
    BS,
    EVERYONE,
    Conclusion,
    Effect,
    HeardBeacons,
    Node,
    Outgoing,
    Phase,
    Setup,
    Timer,
    Wait,
)

#: On the air, the term stands above the program's own epoch. So term 0 costs no byte.
_EPOCH_BITS = 16


@dataclass(frozen=True, slots=True)
class Relay:
    """A message from `ue` on its way up, or on its way down to `ue` or to everyone."""

    ue: Count | None
    phase: Count
    payload: bytes


MESSAGES = (Call, Invite, Join, Start, Relay)


class Relaying(Node):
    """`build` makes a node with the UE's program, or with the BS's for the address `BS`.

    With `failover`, term 0 belongs to a real BS, and the first election is set off by its death.
    """

    def __init__(
        self,
        setup: Setup,
        solver: Solver,
        build: Callable[[int], Node],
        codec: Codec,
        failover: bool,
    ) -> None:
        super().__init__(setup, solver)
        self._build, self._codec, self._failover = build, codec, failover
        self._ue: Node | None = None
        self._bs: Node | None = None
        self._term = 0
        #: What came before the start of its term, and what the two programs here tell each other.
        self._held: list[tuple[int, int, object]] = []
        self._local: deque[tuple[int, int, bytes]] = deque()

    @property
    def watches_neighbours(self) -> bool:
        return True

    @property
    def dependants(self) -> int:
        return len(self._election.routes)

    def hear(self, beacons: HeardBeacons, now_s: float) -> list[Effect]:
        assert self.announced is not None
        self.beacons, self.now_s = beacons, now_s
        self._election = Election(self.setup.address, self.announced, beacons.senders.tolist())
        if self._failover:
            self._start_ue()
        else:
            self._elect(self._election.begin(0))
        return self._settled()

    def receive(self, sender: int, epoch: int, message: object, now_s: float) -> list[Effect]:
        self.now_s = now_s
        if isinstance(message, ElectionMessage):
            self._elect(self._election.receive(sender, epoch >> _EPOCH_BITS, message))
        else:
            self._take(sender, epoch, message)
        return self._settled()

    def lose(self, peer: int, now_s: float, found: bool) -> list[Effect]:
        self.now_s = now_s
        self.lost |= {peer}
        neighbour = self._election.forget(peer)
        if self._led_by_bs and peer != BS:
            assert self._ue is not None
            if found or self._ue.watches_neighbours:
                self._carry(self._ue, self._ue.lose(peer, now_s, found))
        elif neighbour or self._led_by_bs:
            self._elect(self._election.begin(self._term + 1))
        return self._settled()

    def fire(self, timer: Timer, now_s: float) -> list[Effect]:
        self.now_s, (node, own) = now_s, self._owner(timer)
        self.cancel_timer((node, own))
        self._carry(node, node.fire(own, now_s))
        return self._settled()

    def armed(self, timer: Timer) -> bool:
        if not super().armed(timer):
            return False
        node, own = self._owner(timer)
        return node in (self._ue, self._bs) and node.armed(own)

    def conclusion(self) -> Conclusion:
        own = self._ue.conclusion() if self._ue else Conclusion(None, None, {}, (), lie=self.lie)
        if self._bs:
            bs = self._bs.conclusion()
            solver_warnings, claims = (
                own.solver_warnings | bs.solver_warnings,
                own.claims + bs.claims,
            )
            return replace(
                own,
                solver_warnings=solver_warnings,
                claims=claims,
                assigned=bs.assigned,
                parent=self.setup.address,
            )
        return replace(own, parent=self._election.parent)

    @property
    def _led_by_bs(self) -> bool:
        return self._failover and not self._term

    def _elect(self, outgoing: Iterable[Outgoing]) -> None:
        election = self._election
        for receiver, message in outgoing:
            self.epoch = election.term << _EPOCH_BITS
            self.send(receiver, message, Phase.ELECTION)
        if election.term != self._term:
            self._term, self._ue, self._bs = election.term, None, None
        if election.started and not self._ue:
            if election.parent is None:
                self._bs = self._build(BS)
                ues, profiles = zip(*sorted(election.profiles.items()), strict=True)
                beacons = HeardBeacons(np.array(ues), Profiles.of(profiles), np.empty(0))
                self._carry(self._bs, self._bs.hear(beacons, self.now_s))
            self._start_ue()
            held, self._held = self._held, []
            for held_message in held:
                self._take(*held_message)

    def _start_ue(self) -> None:
        beacons = self.beacons
        if self.lost:
            left = ~np.isin(beacons.senders, list(self.lost))
            beacons = HeardBeacons(
                beacons.senders[left], beacons.heard.take(left), beacons.gains[left]
            )
        self._ue = self._build(self.setup.address)
        self._carry(self._ue, self._ue.hear(beacons, self.now_s))

    def _take(self, sender: int, epoch: int, message: object) -> None:
        term, epoch_in_term = divmod(epoch, 1 << _EPOCH_BITS)
        if term < self._term:
            return
        if term > self._term or self._ue is None:
            self._held.append((sender, epoch, message))
        elif not isinstance(message, Relay):
            self._hand(self._ue, sender, epoch_in_term, message)
        elif sender == self._election.parent:
            self._down(message)
        else:
            self._up(message)

    def _carry(self, node: Node, effects: list[Effect]) -> None:
        for effect in effects:
            if isinstance(effect, Timer):
                self.set_timer((node, effect), effect.due_s, effect.after_s)
                continue
            receiver, phase, epoch, message = effect
            if node is self._bs:
                ue = None if receiver == EVERYONE else receiver
                self._down(Relay(ue, int(phase), self._codec.encode(epoch, message)))
            elif receiver == BS and not self._led_by_bs:
                self._up(Relay(self.setup.address, int(phase), self._codec.encode(epoch, message)))
            else:
                self._pass(receiver, message, phase, epoch)

    def _up(self, relay: Relay) -> None:
        assert relay.ue is not None
        if (parent := self._election.parent) is None:
            self._local.append((BS, relay.ue, relay.payload))
        else:
            self._pass(parent, relay, Phase(relay.phase))

    def _down(self, relay: Relay) -> None:
        election, me = self._election, self.setup.address
        if relay.ue is None or relay.ue == me:
            self._local.append((me, BS, relay.payload))
            hops = election.children if relay.ue is None else []
        elif relay.ue in election.routes:
            hops = [election.routes[relay.ue]]
        else:
            raise LookupError(f"the BS's program wrote to address {relay.ue}, out of its tree")
        for hop in hops:
            self._pass(hop, relay, Phase(relay.phase))

    def _pass(self, receiver: int, message: object, phase: Phase, epoch: int = 0) -> None:
        if epoch >> _EPOCH_BITS:
            raise OverflowError(f"with no BS, a program has {1 << _EPOCH_BITS:,} epochs")
        self.epoch = self._term << _EPOCH_BITS | epoch
        self.send(receiver, message, phase)

    def _hand(self, node: Node, sender: int, epoch: int, message: object) -> None:
        if not node.expired:
            self._carry(node, node.receive(sender, epoch, message, self.now_s))

    def _settled(self) -> list[Effect]:
        """Let the two programs here exchange their messages, and take on their state."""
        while self._local:
            address, sender, payload = self._local.popleft()
            node = self._bs if address == BS else self._ue
            assert node is not None
            self._hand(node, sender, *self._codec.decode(payload))
        ue, bs = self._ue, self._bs
        if ue is None:
            self.waiting, self.share = Wait("the election to end"), None
            self.phase, epoch = Phase.ELECTION, 0
        else:
            self.waiting = bs.waiting if bs and bs.waiting else ue.waiting
            self.share, self.phase, epoch = ue.share, ue.phase, ue.epoch
        self.epoch = self._term << _EPOCH_BITS | epoch
        return self._flush()

    def _owner(self, timer: Timer) -> tuple[Node, Timer]:
        name = self._names[timer.number]
        assert isinstance(name, tuple)
        return name
