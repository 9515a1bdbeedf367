"""A BS that leads: it runs a scheme's stages in turn, allocates, and begins again after a fault."""

from collections import defaultdict
from collections.abc import Collection, Generator, Mapping, Sequence
from itertools import compress
from typing import Any, TypeVar

from protocol import messages as m
from protocol.claims import Decision, groups_of
from protocol.codec import kind_name
from protocol.costs.pairs import demands_from
from protocol.model import Allocation, Group, Profiles, Radio
from protocol.node import Phase, Wait
from protocol.packing import pack_addresses, unpack_gains
from protocol.program import Station

T = TypeVar("T")

#: A stage is a generator. It yields while it waits, and is resumed after each message.
Stage = Generator[Wait, None, T]


class Leader(Station):
    def __init__(self) -> None:
        self.live: list[int] = []
        self.lost_links: set[tuple[int, int]] = set()
        self.decision = Decision()
        #: By kind and sender. A provider may seat several tokens, hence the lists.
        self.inbox: defaultdict[type, dict[int, list[Any]]] = defaultdict(dict)
        self.counts: defaultdict[type, int] = defaultdict(int)
        self._gains: dict[tuple[int, int], float] = {}
        self._plans: dict[tuple[int, tuple[int, ...], float], Allocation] = {}

    def decide(self) -> Stage[None]:
        """The stages that fill in `decision`, for the UEs that are `live`."""
        raise NotImplementedError

    def conclude(self) -> None:
        """Problem 18 for each group, and each member's share of the answer."""
        groups = groups_of(self.decision.matching)
        self.open_phase(
            Phase.ALLOCATION, m.Done(pack_addresses([*groups, *self.decision.matching]))
        )
        for provider, demanders in groups.items():
            plan = self.plan(provider, demanders, self._radio_now)
            self.assign(provider, demanders, plan.bits, plan.power_w)

    def on_start(self) -> None:
        self.live = [ue for ue in self.profiles if ue not in self.lost]
        self.decision, self._stage = Decision(), self._stages()
        self._resume()

    def on_message(self, sender: int, message: Any) -> None:
        if isinstance(message, m.LinkLost):
            self.lost_links.add((min(sender, message.peer), max(sender, message.peer)))
            self._restart()
            return
        if self._concluded and not isinstance(message, m.Report):
            name = kind_name(type(message))
            raise RuntimeError(f"unexpected {name} from address {sender} after the end")
        self.inbox[type(message)].setdefault(sender, []).append(message)
        self.counts[type(message)] += 1
        self._resume()

    def on_lost(self, peer: int) -> None:
        self._restart()

    def on_check(self) -> Decision:
        return self.decision

    # What the stages work with

    def open_phase(self, phase: Phase, message: object) -> None:
        self.phase = phase
        self.broadcast(message)

    def take(self, kind: type[T]) -> dict[int, list[T]]:
        self.counts.pop(kind, 0)
        return self.inbox.pop(kind, {})

    def collect(self, kind: type[T], ues: Collection[int]) -> Stage[dict[int, T]]:
        """Wait for one message of this kind from each of `ues`."""
        what = f"a {kind_name(kind)} message"
        while self.counts[kind] < len(ues):
            yield Wait(what, ues, (self.inbox[kind],))
        return {ue: messages[0] for ue, messages in sorted(self.take(kind).items())}

    def members(self, providers: Collection[int]) -> Stage[dict[int, int]]:
        """Each demander's provider, as these providers tell it."""
        groups = yield from self.collect(m.Members, providers)
        for provider, group in groups.items():
            self.note_gains(provider, group.demanders, group.gains)
        return {ue: provider for provider, group in groups.items() for ue in group.demanders}

    def assign_roles(self) -> None:
        """Make the dearer end of each pair its demander, which the beacons alone settle."""
        decision = self.decision
        decision.matching = self.directed(decision.partner or {})
        decision.demanders = tuple(sorted(decision.matching))
        decision.providers = tuple(sorted(decision.matching.values()))

    def directed(self, partner: Mapping[int, int]) -> dict[int, int]:
        ends = [
            Profiles.of([self.profiles[ue] for ue in ues]) for ues in (partner, partner.values())
        ]
        return dict(compress(partner.items(), demands_from(ends[0], ends[1], self.radio)))

    def note_gains(self, provider: int, demanders: Sequence[int], packed: bytes) -> None:
        """Keep the gains that a provider measured. Lists that a user brings come with none."""
        if packed:
            gains = unpack_gains(packed, self.radio.csi_bits).tolist()
            self._gains.update(zip(((d, provider) for d in demanders), gains, strict=True))

    def plan(self, provider: int, demanders: Sequence[int], radio: Radio) -> Allocation:
        key = provider, tuple(demanders), radio.elapsed_s
        if key not in self._plans:
            gains = tuple(self._gains[demander, provider] for demander in demanders)
            members = tuple(self.profiles[demander] for demander in demanders)
            group = Group(self.profiles[provider], members, gains)
            self._plans[key] = self._solved(provider, group, radio)
        return self._plans[key]

    def _stages(self) -> Stage[None]:
        yield from self.decide()
        self.conclude()

    def _resume(self) -> None:
        wait = next(self._stage, None)
        self._concluded = wait is None
        if wait:
            self.wait_for(wait.what, wait.ues, *wait.heard)
        else:
            self.finish()

    def _restart(self) -> None:
        for kind in self.inbox.keys() - {m.Report}:  # measured gains stay true
            self.take(kind)
        lost = tuple(end for link in sorted(self.lost_links) for end in link)
        self.open_phase(self.first_phase, m.Restart(tuple(sorted(self.lost)), lost))
        self.on_start()


def seated(rests: Mapping[int, list[m.Rest]]) -> set[int]:
    """The UEs that gave a token a seat."""
    return {ue for ue, told in rests.items() if m.SEATED in told}
