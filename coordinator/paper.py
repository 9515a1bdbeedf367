"""The BS in the paper's scheme (Algorithm 2): it counts tokens, and never sees a whole list.

Each class adds a stage to the one before, and is a scheme too.
"""

from collections.abc import Collection, Mapping, Sequence

from coordinator.leader import Leader, Stage, seated
from coordinator.swap import Swapper
from protocol import messages as m
from protocol.node import Phase, Wait
from protocol.packing import pack_addresses


class IrvingBs(Leader):
    first_phase = Phase.ROLES

    def decide(self) -> Stage[None]:
        yield from self.pair_up()
        self.assign_roles()
        self.open_phase(Phase.ROLES, m.Roles(pack_addresses(self.decision.providers)))
        yield from self.form_groups()

    def pair_up(self) -> Stage[None]:
        yield from self.tokens(len(self.live))
        self.open_phase(Phase.ROLES, m.Close())
        while self.counts[m.Role] + self.counts[m.Undecided] < len(self.live):
            yield Wait("a role message", self.live, (self.inbox[m.Role], self.inbox[m.Undecided]))
        roles = self.take(m.Role)
        for ue in sorted(self.take(m.Undecided)):
            while ue not in roles:
                self.send(ue, m.Turn())
                while not self.counts[m.Role] + self.counts[m.Rotated]:
                    yield Wait("the end of a turn", (ue,))
                roles |= self.take(m.Role)
                self.decision.rotations += len(self.take(m.Rotated))
        final = [(ue, role) for ue, (role,) in sorted(roles.items())]
        self.decision.partner = {ue: role.partner for ue, role in final if role.partner is not None}
        self.decision.left_out = tuple(ue for ue, role in final if role.left_out)

    def form_groups(self) -> Stage[None]:
        yield from self.members(self.decision.providers)

    def tokens(self, count: int) -> Stage[set[int]]:
        """Wait until every token rests, and return the UEs that seated one."""
        while (missing := count - self.counts[m.Rest]) > 0:
            yield Wait(f"{missing} of {count} tokens to rest")
        return seated(self.take(m.Rest))


class IrvingGsBs(IrvingBs):
    def form_groups(self) -> Stage[None]:
        self.decision.matching = yield from self.match(Phase.ASSOCIATION)

    def match(self, phase: Phase) -> Stage[dict[int, int]]:
        providers = yield from self.tokens(len(self.decision.demanders))
        self.open_phase(phase, m.Close())
        return (yield from self.members(providers))


class PaperBs(IrvingGsBs, Swapper):
    """The swap's questions and orders are messages."""

    def form_groups(self) -> Stage[None]:
        yield from super().form_groups()
        if self.swap != "off":
            self._rankings: dict[int, Sequence[int]] = {}
            envy = yield from self.collect(m.Envy, self.decision.demanders)
            yield from self.swap_cabals({ue: told.providers for ue, told in envy.items()})

    def rankings(self, providers: Collection[int]) -> Stage[Mapping[int, Sequence[int]]]:
        self.phase, unknown = Phase.SWAP, sorted(set(providers) - set(self._rankings))
        for provider in unknown:
            self.send(provider, m.Ask())
        told = yield from self.collect(m.Ranking, unknown)
        self._rankings.update((provider, ranking.demanders) for provider, ranking in told.items())
        return self._rankings

    def rerun(self, orders: Mapping[int, m.Falsify]) -> Stage[dict[int, int]]:
        self.open_phase(Phase.SWAP, m.Rerun(pack_addresses(orders)))
        for accomplice, order in orders.items():
            self.send(accomplice, order)
        return (yield from self.match(Phase.SWAP))

    def give_verdict(self, accepted: bool) -> None:
        self.open_phase(Phase.SWAP, m.Verdict(accepted))
