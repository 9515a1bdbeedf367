"""The program API, for UEs and for the BS. mucc's schemes and a user's are all written on it."""

import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from numbers import Real
from operator import index
from typing import Any, TypeVar, cast

import numpy as np

from protocol.claims import Belief, Decision
from protocol.codec import kind_name
from protocol.memory import LastSlot
from protocol.messages import Grant, Serve
from protocol.model import Allocation, Group, Profile, Radio
from protocol.node import BS, EVERYONE, Node, Phase, Record, Wait
from protocol.view import View, rows_of

T = TypeVar("T")


@dataclass(frozen=True)
class Parameter:
    default: Any
    meaning: str
    low: float
    high: float


def param(default: T, meaning: str = "", *, low: float = -math.inf, high: float = math.inf) -> T:
    """A class attribute that `--set param.NAME` changes. It keeps the type of its default."""
    return cast(T, Parameter(default, meaning, low, high))


class Program:
    """It is called with one event at a time, and knows nothing but what those tell it."""

    #: What its messages count as, until it sets `phase`.
    first_phase = Phase.ASSOCIATION
    #: If false, a UE is told only of the links that it finds failed itself.
    watches_neighbours = True
    #: If true, `view.own` is what the UE announced, so that all it does fits its beacon.
    acts_as_announced = False

    _node: Node

    def on_start(self) -> None:
        """Discovery is over."""

    def on_message(self, sender: int, message: Any) -> None:
        """Messages may overtake each other. None comes twice."""

    def on_timer(self, name: Any) -> None:
        """A timer has run out."""

    def on_lost(self, peer: int) -> None:
        """A peer has died, or the link to it has failed. It is out of this node's group already."""

    def on_check(self) -> Belief | Decision | None:
        """The run is over. What this returns is checked too."""
        return None

    def send(self, receiver: int, message: object) -> None:
        """To the `BS`, or to a UE whose beacon or message this node has heard."""
        if index(receiver) < BS:
            raise ValueError(f"{receiver} is no address")
        self._node.send(index(receiver), _sendable(message))

    def broadcast(self, message: object) -> None:
        """From a UE, to the neighbours that have not finished. From the BS, to every UE."""
        if getattr(message, "EPOCH", "any") != "any":
            if self._node.setup.address != BS:
                raise ValueError(f"{kind_name(type(message))} opens an epoch, as only the BS may")
            self._node.epoch += 1
        self._node.send(EVERYONE, _sendable(message))

    def set_timer(self, name: Hashable, after_s: float) -> None:
        """In radio time. It replaces a timer of the same name."""
        self._node.set_timer(name, self.now_s + _seconds(after_s), float(after_s))

    def cancel_timer(self, name: Hashable) -> None:
        self._node.cancel_timer(name)

    def set_deadline(self, at_s: float) -> None:
        """Stop for the rest of the slot at this radio time, or now if that is past.

        A grant that is not at both ends by then is void. What was sent still goes out.
        """
        self._node.set_deadline(_seconds(at_s))

    def wait_for(self, what: str, ues: Collection[int] = (), *heard: Collection[int]) -> None:
        """Be awake. If the run stalls it says `what`, and names the `ues` not among `heard`."""
        self._node.waiting = Wait(what, ues, heard)

    def finish(self) -> None:
        """Let the radio sleep. A timer, a loss or a message for this node is still handled."""
        self._node.waiting = None

    def record(self, name: str, value: float) -> None:
        """Note a number at this radio time. It costs nothing, and no node can read it."""
        if not (isinstance(name, str) and name and name.isprintable()):
            raise ValueError(f"record() needs a name of printable text, not {name!r:.60}")
        if not (isinstance(value, Real | np.bool_) and math.isfinite(value)):
            raise ValueError(f"record() needs a finite number for {name!r}, not {value!r:.60}")
        self._node.records.append(Record(str(name), float(value)))

    @property
    def now_s(self) -> float:
        """Radio time since the first beacon. On Ray's free clock it is a lower bound."""
        return self._node.now_s

    @property
    def lost(self) -> frozenset[int]:
        return self._node.lost

    @property
    def radio(self) -> Radio:
        return self._node.setup.radio

    @property
    def phase(self) -> Phase:
        return self._node.phase

    @phase.setter
    def phase(self, phase: Phase) -> None:
        if not isinstance(phase, Phase) or phase < Phase.REPORT:
            raise ValueError(f"phase must be a Phase from REPORT on, not {phase!r}")
        self._node.phase = phase

    @cached_property
    def random(self) -> "np.random.Generator":
        """This node's own generator, drawn from the run's seed."""
        setup = self._node.setup
        own = () if setup.address == BS else (setup.address + 1,)
        return np.random.default_rng((*setup.seed, *own))

    @property
    def _radio_now(self) -> Radio:
        """Bursts are planned for the time that is left."""
        radio = self.radio
        return replace(radio, elapsed_s=self.now_s) if radio.task_radio == "burst" else radio

    def _solved(self, provider: int, group: Group, radio: Radio) -> Allocation:
        plan = self._node.solver(group, radio)
        if plan.warning:
            self._node.solver_warnings[provider] = plan.warning
        return plan

    def _grant(self, provider: int, shares: list[tuple[int, float, float]]) -> None:
        for demander, bits, power_w in shares:
            self._node.send(demander, Grant(provider, bits, power_w), Phase.ALLOCATION)


class Agent(Program):
    """The program of a UE. It takes the first grant that reaches it, and must `finish()`."""

    def announce(self, own: Profile) -> Profile:
        """The profile that its beacon gives. Others plan on that, and it pays by the true one.

        It is called before discovery, perhaps more than once, and must give the same each time.
        """
        return own

    @property
    def me(self) -> int:
        return self._node.setup.address

    @property
    def view(self) -> View:
        """What discovery told this UE. It never changes, and its arrays cannot be written to."""
        return self._node.view

    @property
    def share(self) -> Grant | Serve | None:
        """This UE's part in a group: a `Grant` as a demander, a `Serve` as a provider."""
        return self._node.share

    @property
    def memory(self) -> dict[Any, Any]:
        """All that lasts until this UE's next time slot. It may hold plain data only."""
        return self._node.memory

    @memory.setter
    def memory(self, memory: dict[Any, Any]) -> None:
        if not isinstance(memory, dict):
            raise TypeError(f"self.memory must be a dict, not a {type(memory).__name__}")
        self._node.memory = memory

    @property
    def last_slot(self) -> LastSlot | None:
        """What the last slot that it took part in cost it. None in its first, or after a crash."""
        return self._node.setup.history.last_slot

    def solve(self, demanders: Iterable[int]) -> Allocation:
        """The best bits and power, were these neighbours this UE's demanders."""
        view = self.view
        rows = rows_of(view, [index(ue) for ue in demanders])
        profiles = tuple(map(view.heard.row, rows.tolist()))
        group = Group(view.own, profiles, tuple(view.gains[rows].tolist()))
        return self._solved(self.me, group, self._radio_now)

    def serve(
        self,
        demanders: Iterable[int],
        bits: Sequence[float] | None = None,
        power_w: Sequence[float] | None = None,
    ) -> None:
        """Become their provider, and send each a `Grant`: the best one, unless it is given."""
        if self.share:
            raise ValueError("serve() was called on a UE that is in a group already")
        if bits is None and power_w is None:
            demanders = sorted(demanders)
            plan = self.solve(demanders) if demanders else Allocation((), (), 0.0)
            bits, power_w = plan.bits, plan.power_w
        if shares := _shares(demanders, bits, power_w):
            self._node.share = _serving(shares)
            self._grant(self.me, shares)

    def leave_group(self) -> None:
        """Forget this UE's share. Nobody is told."""
        self._node.share = None


class Station(Program):
    """The program of the BS. It hears every beacon, and measures no gain."""

    @cached_property
    def profiles(self) -> dict[int, Profile]:
        """What each UE's beacon said, by ascending address."""
        beacons = self._node.beacons
        return dict(zip(beacons.senders.tolist(), beacons.heard.rows(), strict=True))

    def solve(self, provider: int, demanders: Iterable[int], gains: Iterable[float]) -> Allocation:
        """The best bits and power for a group, at the gains that its provider measured."""
        members = tuple(self.profiles[demander] for demander in demanders)
        gains = tuple(map(float, gains))
        if len(gains) != len(members) or not all(0 < gain < math.inf for gain in gains):
            raise ValueError(f"solve() needs a linear gain above 0 for each demander, not {gains}")
        return self._solved(
            provider, Group(self.profiles[provider], members, gains), self._radio_now
        )

    def assign(
        self,
        provider: int,
        demanders: Iterable[int],
        bits: Sequence[float],
        power_w: Sequence[float],
    ) -> None:
        """Send the provider a `Serve`, and each demander a `Grant`."""
        if shares := _shares(demanders, bits, power_w):
            self._node.send(index(provider), _serving(shares), Phase.ALLOCATION)
            self._grant(index(provider), shares)
            self._node.assigned.update((ue, index(provider)) for ue, _, _ in shares)


P = TypeVar("P", bound=Program)


def load(kind: type[P], node: Node, parameters: Mapping[str, object]) -> P:
    """Put a new program on a node. Its own `__init__` need not call any other."""
    program = node.program = kind.__new__(kind)
    vars(program).update(parameters, _node=node)
    program.__init__()  # type: ignore[misc]
    return program


def _sendable(message: object) -> object:
    """It is encoded when the event ends, so one that the program could still change is copied."""
    if isinstance(message, type):
        raise TypeError(f"send a message and not its class, as in {message.__name__}()")
    kind = type(message)
    if kind.__module__ == Grant.__module__ or not is_dataclass(kind):
        return message
    values = [getattr(message, field.name) for field in fields(kind)]
    frozen = kind.__dataclass_params__.frozen  # type: ignore[attr-defined]
    return message if frozen and all(map(_is_immutable, values)) else deepcopy(message)


def _is_immutable(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_immutable, value))
    return not isinstance(value, list | np.ndarray | bytearray)


def _seconds(value: float) -> float:
    if isinstance(value, str) or not 0 <= value <= 1e9:
        raise ValueError(f"a time must be from 0 to 1e9 seconds, not {value!r}")
    return float(value)


def _shares(
    demanders: Iterable[int], bits: Sequence[float] | None, power_w: Sequence[float] | None
) -> list[tuple[int, float, float]]:
    ues = [index(ue) for ue in demanders]
    if bits is None or power_w is None or not len({*ues}) == len(ues) == len(bits) == len(power_w):
        raise ValueError("a group needs each demander once, and bits and power_w for each")
    return sorted(zip(ues, map(float, bits), map(float, power_w), strict=True))


def _serving(shares: list[tuple[int, float, float]]) -> Serve:
    demanders, bits, _ = zip(*shares, strict=True)
    return Serve(demanders, bits)
