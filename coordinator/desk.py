"""What the BS's stages work with: its mail, what it has learnt, and the decision so far."""

from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Sequence
from typing import Any, TypeVar

from coordinator.decision import Decision
from coordinator.solvers.sca import Allocation
from protocol.messages import KINDS, Message
from protocol.model import Group, Profile, Radio, demands_from
from protocol.node import EVERYONE, Node, Phase, Wait
from protocol.packing import unpack_gains
from protocol.procedure import Procedure

T = TypeVar("T")
Solver = Callable[[Group, Radio], Allocation]


#: A stage is a generator. It yields while it waits, and is resumed after each message.
Script = Generator[Wait, None, T]


class Desk:
    def __init__(self, node: Node, radio: Radio, procedure: Procedure, solver: Solver) -> None:
        self.radio, self.procedure = radio, procedure
        self.profiles: dict[int, Profile] = {}
        self.live: list[int] = []
        self.decision = Decision()
        #: By kind and sender. A provider may seat several tokens, hence the lists.
        self.inbox: defaultdict[type, dict[int, list[Any]]] = defaultdict(dict)
        self.counts: defaultdict[type, int] = defaultdict(int)
        self._node, self._solver = node, solver
        self._gains: dict[tuple[int, int], float] = {}
        self._solved: dict[Group, Allocation] = {}

    def file(self, sender: int, message: Message) -> None:
        self.inbox[type(message)].setdefault(sender, []).append(message)
        self.counts[type(message)] += 1

    def take(self, kind: type[T]) -> dict[int, list[T]]:
        self.counts.pop(kind, 0)
        return self.inbox.pop(kind, {})

    def send(self, phase: Phase, ue: int, message: Message) -> None:
        self._node.phase = phase
        self._node.send(ue, message)

    def broadcast(self, phase: Phase, message: Message) -> None:
        """Open a new epoch."""
        self._node.epoch += 1
        self.send(phase, EVERYONE, message)

    def collect(self, kind: type[T], ues: Collection[int]) -> Script[dict[int, T]]:
        """Wait for one message of this kind from each of `ues`."""
        while self.counts[kind] < len(ues):
            yield Wait(f"a {KINDS[kind]} message", ues, (self.inbox[kind],))
        return {ue: messages[0] for ue, messages in sorted(self.take(kind).items())}

    def assign_roles(self) -> None:
        """Make the dearer end of each pair its demander, which the beacons alone settle."""
        decision = self.decision
        decision.matching = {
            ue: partner
            for ue, partner in decision.partner.items()
            if demands_from(self.profiles[ue], self.profiles[partner])
        }
        decision.demanders = tuple(sorted(decision.matching))
        decision.providers = tuple(sorted(decision.matching.values()))

    def note_gains(self, provider: int, demanders: Sequence[int], packed: bytes) -> None:
        """Keep the gains that a provider measured. Lists that a user brings come with none."""
        if packed:
            gains = unpack_gains(packed, self.radio.csi_bits).tolist()
            self._gains.update(zip(((d, provider) for d in demanders), gains, strict=True))

    def solve(self, provider: int, demanders: Sequence[int]) -> Allocation:
        group = Group(
            self.profiles[provider],
            tuple(self.profiles[demander] for demander in demanders),
            tuple(self._gains[demander, provider] for demander in demanders),
        )
        if group not in self._solved:
            self._solved[group] = self._solver(group, self.radio)
        return self._solved[group]
