"""The centralized version: the UEs report, and the BS works everything out by itself."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from coordinator.desk import Desk, Script
from coordinator.solvers.gale_shapley import gale_shapley
from coordinator.solvers.irving import irving
from coordinator.swap import swap
from protocol import messages as m
from protocol.lists import EnergyLists, Lists
from protocol.model import Profiles
from protocol.node import Phase, Wait
from protocol.packing import pack_gains, pack_ids, unpack_gains, unpack_ids
from protocol.proposals import falsify
from protocol.view import View, what_is_left


def decide(desk: Desk) -> Script[None]:
    if desk.procedure.shortlists:
        yield from _passes(desk)
        return
    reports = desk.inbox[m.Report]
    while len(reports) < len(desk.live) or not all(ue in reports for ue in desk.live):
        yield Wait("a report message", desk.live, (reports,))
    views = _views(desk, {ue: reports[ue][0] for ue in desk.live})
    Solution(desk, {ue: EnergyLists(view) for ue, view in views.items()}, views).work_out()


def _views(desk: Desk, reports: Mapping[int, m.Report]) -> dict[int, View]:
    """What each UE would know, rebuilt from the beacons and its report."""
    roster = np.array(list(desk.profiles), dtype=np.int64)
    everyone = Profiles.of(list(desk.profiles.values()))
    views = {}
    for ue, report in reports.items():
        ids, gains = unpack_ids(report.heard), unpack_gains(report.gains, desk.radio.csi_bits)
        heard = everyone.take(np.searchsorted(roster, ids))
        view = View(ue, desk.profiles[ue], desk.radio, ids, heard, gains)
        views[ue] = what_is_left(view, desk.decision.dead, desk.decision.lost_links)
    return views


def _passes(desk: Desk) -> Script[None]:
    """UEs report only their shortlists, which spares them the gains that nobody will use."""
    rule = desk.procedure.shortlists
    assert rule is not None
    free, matching, proposed = desk.live, desk.decision.matching, list[bool]()
    while True:
        listings = yield from desk.collect(m.Listing, free)
        demanders = {ue: told.ues for ue, told in listings.items() if told.demands}
        providers = {ue: told.ues for ue, told in listings.items() if not told.demands}
        for provider, listed in providers.items():
            desk.note_gains(provider, listed, listings[provider].gains)
        matching |= gale_shapley(demanders, providers, {p: listings[p].seats for p in providers})
        free = sorted(set(free) - {*matching, *matching.values()})
        proposed.append(any(demanders.values()))
        if not rule.goes_on(proposed, len(free)):
            return
        desk.broadcast(Phase.ASSOCIATION, m.NextPass(pack_ids(free)))


class Solution:
    """The stages on lists that the BS holds. It is also the swap's market, with no waiting."""

    def __init__(self, desk: Desk, lists: Mapping[int, Lists], views: Mapping[int, View]) -> None:
        self._desk, self._decision, self._lists, self._views = desk, desk.decision, lists, views
        self._wanted: dict[int, Sequence[int]] = {}
        self._acceptable: dict[int, Sequence[int]] = {}
        self._trial: dict[int, tuple[int, ...]] = {}

    def work_out(self) -> None:
        stages = {
            "irving": self._irving,
            "roles": self._desk.assign_roles,
            "gale-shapley": self._gale_shapley,
            "swap": self._swap,
            "random": self._random,
            "optimal": self._optimal,
        }
        for stage in self._desk.procedure.stages:
            if stage in stages:
                stages[stage]()
        self._note_gains(self._decision.matching)

    def _irving(self) -> None:
        pairing = irving({ue: lists.roommates() for ue, lists in self._lists.items()})
        self._decision.partner = pairing.partner
        self._decision.left_out, self._decision.rotations = pairing.left_out, pairing.rotations

    def _gale_shapley(self) -> None:
        among = np.array(self._decision.providers, dtype=np.int64)
        self._wanted = {ue: self._lists[ue].providers(among) for ue in self._decision.demanders}
        self._acceptable = {ue: self._lists[ue].demanders() for ue in self._decision.providers}
        self._decision.matching = self._match(self._wanted)

    def _swap(self) -> None:
        listed = {provider: set(each) for provider, each in self._acceptable.items()}
        envy = {}
        for ue, wanted in self._wanted.items():
            own = self._decision.matching.get(ue)
            above = wanted if own is None else wanted[: wanted.index(own)]
            envy[ue] = [provider for provider in above if ue in listed[provider]]
        wait = next(swap(self._desk, self, envy), None)
        assert wait is None

    def _random(self) -> None:
        """Disjoint pairs, each kept if it is in range and both ends see a saving."""
        order = (
            np.random.default_rng(self._desk.procedure.seed).permutation(self._desk.live).tolist()
        )
        for one, other in zip(order[::2], order[1::2], strict=False):
            if other in self._lists[one].roommates() and one in self._lists[other].roommates():
                self._decision.partner |= {one: other, other: one}

    def _optimal(self) -> None:
        from coordinator.solvers.optimal import optimal_groups

        groups = optimal_groups(self._views, self._desk.radio)
        self._decision.matching = {ue: p for p, demanders in groups.items() for ue in demanders}

    def _match(self, wanted: Mapping[int, Sequence[int]]) -> dict[int, int]:
        seats = {provider: self._lists[provider].seats for provider in self._acceptable}
        matching = gale_shapley(wanted, self._acceptable, seats)
        self._note_gains(matching)
        return matching

    def _note_gains(self, matching: Mapping[int, int]) -> None:
        for demander, provider in matching.items() if self._views else ():
            gains = self._views[provider].gains[self._views[provider].ids == demander]
            self._desk.note_gains(
                provider, [demander], pack_gains(gains, self._desk.radio.csi_bits)
            )

    def rankings(self, providers: Collection[int]) -> Script[Mapping[int, Sequence[int]]]:
        yield from ()
        return self._acceptable

    def rerun(self, orders: Mapping[int, m.Falsify]) -> Script[dict[int, int]]:
        yield from ()
        self._trial = {ue: falsify(self._wanted[ue], order) for ue, order in orders.items()}
        return self._match(self._wanted | self._trial)

    def settle(self, accepted: bool) -> None:
        if accepted:
            self._decision.falsified = self._trial
