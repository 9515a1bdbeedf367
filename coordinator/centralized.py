"""The centralized versions: the UEs report their gains, and the BS works everything out alone."""

import copy
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from coordinator.leader import Leader, Stage
from coordinator.solvers.gale_shapley import gale_shapley
from coordinator.solvers.irving import irving
from coordinator.solvers.optimal import optimal_groups
from coordinator.swap import Swapper
from protocol import messages as m
from protocol.lists import EnergyLists, Lists
from protocol.model import Profiles
from protocol.node import Phase, Wait
from protocol.packing import pack_gains, unpack_addresses, unpack_gains
from protocol.proposals import falsify
from protocol.view import View, narrowed, rows_of, savings_at_once, what_is_left, with_savings


class Planner(Leader):
    """It rebuilds from the beacons and the reports what each UE would know."""

    first_phase = Phase.REPORT
    views: Mapping[int, View]
    lists: Mapping[int, Lists]

    def form_groups(self) -> None:
        """Fill in `decision`."""
        raise NotImplementedError

    def decide(self) -> Stage[None]:
        reports = self.inbox[m.Report]
        while len(reports) < len(self.live) or not all(ue in reports for ue in self.live):
            yield Wait("a report message", self.live, (reports,))
        addresses = np.array(list(self.profiles), dtype=np.int64)
        everyone = Profiles.of(list(self.profiles.values()))
        self.views = views = {}
        for ue in self.live:
            (report,) = reports[ue]
            ids, gains = (
                unpack_addresses(report.heard),
                unpack_gains(report.gains, self.radio.csi_bits),
            )
            heard = everyone.take(np.searchsorted(addresses, ids))
            view = View(ue, self.profiles[ue], self.radio, ids, heard, gains)
            views[ue] = what_is_left(view, self.lost, self.lost_links)
        known = ((view.own, view.heard, view.gains) for view in views.values())
        for view, savings_j in zip(views.values(), savings_at_once(known, self.radio), strict=True):
            with_savings(view, savings_j)
        self.lists = {ue: EnergyLists(view) for ue, view in views.items()}
        self.form_groups()
        self.note_gains_of(self.decision.matching)

    def note_gains_of(self, matching: Mapping[int, int]) -> None:
        for demander, provider in matching.items() if self.views else ():
            gains = self.views[provider].gains[rows_of(self.views[provider], [demander])]
            self.note_gains(provider, [demander], pack_gains(gains, self.radio.csi_bits))


class RandomPlanner(Planner):
    def form_groups(self) -> None:
        """Disjoint pairs, each kept if it is in range and both ends see a saving."""
        order = copy.deepcopy(self.random).permutation(self.live).tolist()  # a restart draws alike
        partner: dict[int, int] = {}
        for one, other in zip(order[::2], order[1::2], strict=False):
            if other in self.lists[one].roommates() and one in self.lists[other].roommates():
                partner |= {one: other, other: one}
        self.decision.matching = self.directed(partner)


class OptimalPlanner(Planner):
    def form_groups(self) -> None:
        """A provider may serve only those that heard it too."""
        heard = {ue: set(view.ids.tolist()) for ue, view in self.views.items()}
        views = {
            ue: narrowed(view, np.array([ue in heard[each] for each in view.ids], np.bool_))
            for ue, view in self.views.items()
        }
        groups = optimal_groups(views, self._radio_now)
        self.decision.matching = {ue: p for p, demanders in groups.items() for ue in demanders}


class IrvingPlanner(Planner):
    def form_groups(self) -> None:
        self.pair_up()
        self.assign_roles()

    def pair_up(self) -> None:
        pairing = irving({ue: lists.roommates() for ue, lists in self.lists.items()})
        self.decision.partner = pairing.partner
        self.decision.left_out, self.decision.rotations = pairing.left_out, pairing.rotations


class IrvingGsPlanner(IrvingPlanner):
    def form_groups(self) -> None:
        super().form_groups()
        self.associate()

    def associate(self) -> None:
        among = np.array(self.decision.providers, dtype=np.int64)
        self.wanted = {ue: self.lists[ue].providers(among) for ue in self.decision.demanders}
        self.acceptable = {ue: self.lists[ue].demanders() for ue in self.decision.providers}
        self.decision.matching = self.match(self.wanted)

    def match(self, wanted: Mapping[int, Sequence[int]]) -> dict[int, int]:
        seats = {provider: self.lists[provider].seats for provider in self.acceptable}
        matching = gale_shapley(wanted, self.acceptable, seats)
        self.note_gains_of(matching)
        return matching


class PaperPlanner(IrvingGsPlanner, Swapper):
    """It holds the lists itself, so the swap never waits."""

    def associate(self) -> None:
        super().associate()
        if self.swap == "off":
            return
        listed = {provider: set(each) for provider, each in self.acceptable.items()}
        envy = {}
        for ue, wanted in self.wanted.items():
            own = self.decision.matching.get(ue)
            above = wanted if own is None else wanted[: wanted.index(own)]
            envy[ue] = [provider for provider in above if ue in listed[provider]]
        wait = next(self.swap_cabals(envy), None)
        assert wait is None

    def rankings(self, providers: Collection[int]) -> Stage[Mapping[int, Sequence[int]]]:
        yield from ()
        return self.acceptable

    def rerun(self, orders: Mapping[int, m.Falsify]) -> Stage[dict[int, int]]:
        yield from ()
        self._trial = {ue: falsify(self.wanted[ue], order) for ue, order in orders.items()}
        return self.match({**self.wanted, **self._trial})

    def give_verdict(self, accepted: bool) -> None:
        if accepted:
            self.decision.falsified = self._trial
