"""A UE in the paper's scheme. Each class adds a stage to the one before, and is a scheme too."""

from dataclasses import replace

from agents.follower import Follower, Handlers
from protocol import messages as m
from protocol.claims import Belief
from protocol.lists import EnergyLists, Lists
from protocol.model import Ints
from protocol.node import BS, Outgoing, Phase
from protocol.packing import has_address, unpack_addresses
from protocol.program import param
from protocol.proposals import Proposals, falsify
from protocol.rotations import Rotations


class IrvingUe(Follower):
    """Appendix A: pair up. The pairs are the groups."""

    first_phase = Phase.ROLES

    @property
    def lists(self) -> Lists:
        return EnergyLists(self.live_view)

    @property
    def partner(self) -> int | None:
        role = self._rotations.role
        assert role is not None
        return role.partner

    def begin(self) -> None:
        roommates = self.lists.roommates()
        proposals = Proposals(wanted=roommates, acceptable=roommates, seats=1)
        self.negotiate(proposals, "roles", {m.Close: self._rotate})
        self.send(*self.proposals.propose())

    def _rotate(self, *_: object) -> Outgoing:
        rotations = self._rotations = Rotations(self.me, self.proposals)
        handlers: Handlers = {
            m.Turn: rotations.on_turn,
            m.Probe: rotations.on_probe,
            m.Decline: rotations.on_decline,
            m.Follow: rotations.on_follow,
            m.Move: rotations.on_move,
            m.Hold: rotations.on_hold,
            m.Ring: rotations.on_ring,
            m.Roles: self.on_roles,
            m.Done: self.on_done,
        }
        self.expect("the roles to be announced", handlers)
        return BS, rotations.role or m.Undecided()

    def on_roles(self, _: int, roles: m.Roles) -> None:
        if self.partner is not None and has_address(roles.providers, self.me):
            self.settle(Belief(held=(self.partner,)), {})
        else:
            self.settle(Belief(self.partner), {})


class IrvingGsUe(IrvingUe):
    """Appendix C: keep only the roles of the pairs, and form groups by Gale-Shapley."""

    def on_roles(self, _: int, roles: m.Roles) -> None:
        provides = has_address(roles.providers, self.me)
        demands = self.partner is not None and not provides
        self.associate(demands, provides, unpack_addresses(roles.providers))

    def associate(self, demands: bool, provides: bool, providers: Ints) -> None:
        self.phase = Phase.ASSOCIATION
        self.demands = demands
        lists = self.lists
        self.truthful = Proposals(
            lists.providers(providers) if demands else (),
            lists.demanders() if provides else (),
            lists.seats,
        )
        self.negotiate(self.truthful, "groups", {m.Close: self.on_matched})
        if demands:
            self.send(*self.proposals.propose())

    def on_matched(self, _: int, _close: m.Close) -> None:
        self.settle(Belief(self.proposals.choice, self.proposals.held), {})


class PaperUe(IrvingGsUe):
    """Algorithm 1: tell the BS of envy, and run Gale-Shapley again on the lists that it orders."""

    swap = param("energy")

    def on_matched(self, _: int, _close: m.Close) -> None:
        self._report_match(Belief())
        if self.demands and self.swap != "off":
            self.phase = Phase.SWAP
            self.send(BS, m.Envy(tuple(self.proposals.envied)))

    def _report_match(self, belief: Belief) -> None:
        self.settle(
            replace(belief, partner=self.proposals.choice, held=self.proposals.held),
            {m.Ask: self._on_ask, m.Rerun: self._on_rerun, m.Verdict: self._on_verdict},
        )

    def _on_ask(self, *_: object) -> Outgoing:
        self.phase = Phase.SWAP
        return BS, m.Ranking(self.truthful.suitors)

    def _on_rerun(self, _: int, rerun: m.Rerun) -> Outgoing | None:
        self.phase = Phase.SWAP
        self._before_rerun = self.belief
        truthful = self.truthful
        self.negotiate(
            Proposals(truthful.wanted, truthful.acceptable, truthful.seats),
            "groups",
            {m.Falsify: self._on_falsify, m.Close: lambda *_: self._report_match(Belief())},
        )
        waits = not self.demands or has_address(rerun.accomplices, self.me)
        return None if waits else self.proposals.propose()

    def _on_falsify(self, _: int, order: m.Falsify) -> Outgoing:
        falsified = falsify(self.truthful.wanted, order)
        belief = Belief(falsified=falsified)
        self.negotiate(
            Proposals(falsified), "groups", {m.Close: lambda *_: self._report_match(belief)}
        )
        return self.proposals.propose()

    def _on_verdict(self, _: int, verdict: m.Verdict) -> None:
        if not verdict.accepted:
            self.belief = self._before_rerun
