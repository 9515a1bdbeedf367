"""What holds a program: an event goes in and effects come out, with no I/O and no clock."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

from protocol.claims import Belief, Decision
from protocol.memory import History, plain_copy
from protocol.messages import Grant, Serve
from protocol.model import Floats, Ints, Profile, Profiles, Radio, Solver
from protocol.view import View, with_savings

#: UEs have the addresses from 0 up.
BS = -1
EVERYONE = -2

#: A receiver and a message.
Outgoing = tuple[int, object]

_DEADLINE = object()


class Phase(IntEnum):
    DISCOVERY = 0
    ELECTION = 1
    REPORT = 2
    ROLES = 3
    ASSOCIATION = 4
    SWAP = 5
    ALLOCATION = 6


class Send(NamedTuple):
    receiver: int
    phase: Phase
    epoch: int
    message: object


class Timer(NamedTuple):
    """`after_s` is None where the time was fixed, and not counted from the setting of the timer."""

    number: int
    due_s: float
    after_s: float | None

    def fires_s(self, set_s: float) -> float:
        """When it runs out, if it was set at that radio time."""
        return max(self.due_s, set_s) if self.after_s is None else set_s + self.after_s


Effect = Send | Timer


class Record(NamedTuple):
    """A number that a program notes for its author. It is no effect, since no node can tell."""

    name: str
    value: float


class HeardBeacons(NamedTuple):
    """The beacons that a node heard during discovery, by ascending sender."""

    senders: Ints
    heard: Profiles
    gains: Floats
    #: What follows from these for the listener, if that has been worked out already.
    savings_j: Floats | None = None


class Wait(NamedTuple):
    """Why a node cannot go on: it lacks `what`, from those of `ues` that are in none of `heard`."""

    what: str
    ues: Collection[int] = ()
    heard: tuple[Collection[int], ...] = ()

    def missing(self) -> list[int]:
        return [ue for ue in self.ues if not any(ue in heard for heard in self.heard)]

    def resolved(self) -> "Wait":
        """The same, with nothing of the program's own state in it."""
        return Wait(self.what, self.missing())


@dataclass(frozen=True)
class Setup:
    """All that a node knows before it has heard anything. Only a UE with a beacon has `own`."""

    address: int
    own: Profile | None
    radio: Radio
    seed: tuple[int, ...]
    history: History = field(default_factory=History)


@dataclass(frozen=True)
class Conclusion:
    """Where a node stands at the end. `solver_warnings` go by provider."""

    share: Grant | Serve | None
    deadline_s: float | None
    solver_warnings: dict[int, str]
    claims: tuple[Belief | Decision, ...]
    #: Demanders and providers: as a BS assigned them, and as grants that a UE in a group let pass.
    assigned: tuple[tuple[int, int], ...] = ()
    ignored_grants: tuple[tuple[int, int], ...] = ()
    #: With no BS: the next UE on the way to the coordinator, which is its own parent.
    parent: int | None = None
    memory: dict[Any, Any] | None = None
    #: What its beacon said, if that was not its true profile.
    lie: Profile | None = None


class Hooks(Protocol):
    """A `Program`, as its node sees it."""

    first_phase: Phase
    watches_neighbours: bool
    acts_as_announced: bool

    def on_start(self) -> None: ...
    def on_message(self, sender: int, message: Any) -> None: ...
    def on_timer(self, name: Any) -> None: ...
    def on_lost(self, peer: int) -> None: ...
    def on_check(self) -> Belief | Decision | None: ...


class Node:
    """Epoch 0 is discovery, and its end opens epoch 1. After that, only the BS opens epochs.

    A message of a later epoch waits here until that epoch opens. One of an earlier epoch is stale.
    """

    program: Hooks
    beacons: HeardBeacons
    view: View

    def __init__(self, setup: Setup, solver: Solver) -> None:
        self.setup, self.solver = setup, solver
        #: What its beacon says.
        self.announced = setup.own
        self.epoch, self.phase, self.now_s = 0, Phase.DISCOVERY, 0.0
        self.waiting: Wait | None = Wait("the end of discovery")
        self.share: Grant | Serve | None = None
        self.lost: frozenset[int] = frozenset()
        self.solver_warnings: dict[int, str] = {}
        #: A copy, since a program that begins anew must find it as the last slot left it.
        self.memory: dict[Any, Any] = plain_copy(setup.history.memory or {})
        #: Whether its deadline has passed, after which it takes no event.
        self.expired = False
        self.assigned: dict[int, int] = {}
        #: What its program has recorded, until whoever runs the node takes it away.
        self.records: list[Record] = []
        self._deadline_s: float | None = None
        self._ignored_grants: list[tuple[int, int]] = []
        self._early: list[tuple[int, int, object]] = []
        self._effects: list[Effect] = []
        self._timers: dict[Hashable, int] = {}
        self._names: dict[int, Hashable] = {}
        self._timers_set = 0

    @property
    def watches_neighbours(self) -> bool:
        return self.program.watches_neighbours

    @property
    def lie(self) -> Profile | None:
        return None if self.announced is self.setup.own else self.announced

    @property
    def dependants(self) -> int:
        """The UEs whose messages it relays."""
        return 0

    # Events

    def start(self) -> list[Effect]:
        """Send the beacon. A timer that was set before this starts when discovery closes."""
        if any(isinstance(effect, Send) for effect in self._effects):
            raise RuntimeError("it sent a message before on_start(), where only its beacon may go")
        return [Send(EVERYONE, self.phase, self.epoch, self.announced)] if self.setup.own else []

    def hear(self, beacons: HeardBeacons, now_s: float) -> list[Effect]:
        me, own = self.setup.address, self.setup.own
        self.epoch, self.phase, self.now_s = 1, self.program.first_phase, now_s
        self.waiting = None if me == BS else Wait("a call of finish()")
        if self.lie and self.program.acts_as_announced:
            own, beacons = self.lie, beacons._replace(savings_j=None)
        if own:
            view = View(me, own, self.setup.radio, beacons.senders, beacons.heard, beacons.gains)
            self.view = with_savings(view, beacons.savings_j).locked()
        else:
            self.beacons = beacons
        self.program.on_start()
        for peer in sorted(self.lost):
            self.program.on_lost(peer)
        self._dispatch_early()
        return self._flush()

    def receive(self, sender: int, epoch: int, message: object, now_s: float) -> list[Effect]:
        before, self.now_s = self.epoch, now_s
        self._dispatch(sender, epoch, message)
        if self.epoch != before:
            self._dispatch_early()
        return self._flush()

    def lose(self, peer: int, now_s: float, found: bool) -> list[Effect]:
        """`peer` has died, or the link to it has failed, which this end may have `found` itself."""
        self.now_s = now_s
        self.lost |= {peer}
        self._take_share(self.share)
        if self.epoch and not self.expired:
            self.program.on_lost(peer)
        return self._flush()

    def fire(self, timer: Timer, now_s: float) -> list[Effect]:
        self.now_s, name = now_s, self._names[timer.number]
        self.cancel_timer(name)
        if name is _DEADLINE:
            self.expired, self.waiting = True, None
            self._timers.clear()
            self._names.clear()
        else:
            self.program.on_timer(name)
        return self._flush()

    def armed(self, timer: Timer) -> bool:
        return timer.number in self._names

    def timer_name(self, timer: Timer) -> str:
        """As text, for an explanation. It is empty if the timer is not armed."""
        name = self._names.get(timer.number, "")
        match name:
            case (Node() as hosted, Timer() as own):
                return hosted.timer_name(own)
        return "deadline" if name is _DEADLINE else str(name)

    def conclusion(self) -> Conclusion:
        """All but the claims is taken before `on_check`, which has no radio to act with."""
        end = Conclusion(
            self.share,
            self._deadline_s,
            dict(self.solver_warnings),
            (),
            (*self.assigned.items(),),
            (*self._ignored_grants,),
            lie=self.lie,
        )
        claim = self.program.on_check() if self.epoch else None
        return replace(
            end, claims=(claim,) if claim else (), memory=plain_copy(self.memory) or None
        )

    # What its program does

    def send(self, receiver: int, message: object, phase: Phase | None = None) -> None:
        fields = receiver, phase or self.phase, self.epoch, message
        self._effects.append(tuple.__new__(Send, fields))  # in half the time of Send(*fields)

    def set_timer(self, name: Hashable, due_s: float, after_s: float | None) -> None:
        self.cancel_timer(name)
        number = self._timers[name] = self._timers_set = self._timers_set + 1
        self._names[number] = name
        self._effects.append(Timer(number, due_s, after_s))

    def set_deadline(self, at_s: float) -> None:
        self._deadline_s = max(at_s, self.now_s)
        self.set_timer(_DEADLINE, self._deadline_s, None)

    def cancel_timer(self, name: Hashable) -> None:
        if name in self._timers:
            del self._names[self._timers.pop(name)]

    def _dispatch(self, sender: int, epoch: int, message: object) -> None:
        """Hand a message to the program, keep it for a later epoch, or drop it as stale."""
        epoch_rule = getattr(message, "EPOCH", None)
        next_epoch = epoch
        if not self.epoch:
            required_epoch = 1
        elif epoch_rule is None:
            required_epoch = epoch
        elif epoch_rule == "any":
            required_epoch = next_epoch = self.epoch
        elif epoch_rule == "restarts":  # it voids whatever came before it, so it need not wait
            required_epoch = min(epoch - 1, self.epoch)
        else:  # it opens its epoch
            required_epoch = epoch - 1
        if required_epoch == self.epoch:
            self.epoch = next_epoch
            if type(message) is Grant or type(message) is Serve:
                self._offer_share(message)
            self.program.on_message(sender, message)
        elif required_epoch > self.epoch:
            self._early.append((sender, epoch, message))

    def _offer_share(self, share: Grant | Serve) -> None:
        """A UE joins the first group that it is told of."""
        if self.share is None:
            self._take_share(share)
        elif isinstance(share, Grant):
            self._ignored_grants.append((self.setup.address, share.provider))

    def _take_share(self, share: Grant | Serve | None) -> None:
        """Take a share, less the peers that are known to be lost."""
        if isinstance(share, Serve):
            left = [
                p for p in zip(share.demanders, share.bits, strict=True) if p[0] not in self.lost
            ]
            self.share = Serve(*zip(*left, strict=True)) if left else None
        else:
            self.share = share if share and share.provider not in self.lost else None

    def _dispatch_early(self) -> None:
        while self._early:
            before, early, self._early = self.epoch, self._early, []
            for arrival in early:
                self._dispatch(*arrival)
            if self.epoch == before:
                return

    def _flush(self) -> list[Effect]:
        effects, self._effects = self._effects, []
        return effects
