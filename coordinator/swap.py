"""Algorithm 1 and the loop of Algorithm 2: swap along cabals while a rule accepts it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from coordinator.leader import Leader, Stage
from coordinator.solvers.cabal import largest_cabal
from protocol.claims import AcceptedSwap, Decision, groups_of
from protocol.messages import Falsify
from protocol.program import param

Lists = Mapping[int, Sequence[int]]
Matching = Mapping[int, int]


class Swapper(Leader):
    """A subclass says how to reach the lists, which the UEs or the BS itself may hold."""

    swap = param("energy")
    cabal_steps = param(200_000)
    swap_refusals = param(20)

    def rankings(self, providers: Collection[int]) -> Stage[Lists]:
        """For these providers at least, their order of the demanders that proposed to them."""
        raise NotImplementedError

    def rerun(self, orders: Mapping[int, Falsify]) -> Stage[dict[int, int]]:
        """Gale-Shapley on the true lists with these changes."""
        raise NotImplementedError

    def give_verdict(self, accepted: bool) -> None:
        """Keep the last rerun, or drop it."""
        raise NotImplementedError

    def swap_cabals(self, first_envy: Lists) -> Stage[None]:
        """`first_envy` holds whom each demander envied after the truthful Gale-Shapley.

        No swap moves a demander down its list, so every later envy is a prefix of that one.
        """
        decision = self.decision
        truthful = decision.matching
        refused: set[frozenset[tuple[int, int]]] = set()
        while True:
            envy = _envy(first_envy, decision.matching)
            search = largest_cabal(decision.matching, envy, refused, self.cabal_steps)
            out_of_tries = bool(search.moves) and len(refused) >= self.swap_refusals
            decision.swap_cut_short |= search.cut_short or out_of_tries
            if not search.moves or out_of_tries:
                return
            decision.swaps_found += 1
            target = decision.matching | search.moves
            unsettled = _changed(truthful, target)
            rankings = yield from self.rankings(unsettled)
            orders = _orders(target, _envy(first_envy, target), {p: rankings[p] for p in unsettled})
            trial = yield from self.rerun(orders)
            accepted = yield from self._judge(decision.matching, trial)
            self.give_verdict(accepted)
            if accepted:
                decision.swap_history += (_accepted(decision.matching, trial, orders),)
                decision.matching = trial
                decision.swaps_accepted += 1
            else:
                refused.add(frozenset(search.moves.items()))

    def on_check(self) -> Decision:
        """Swaps are priced only now, so that a rule that needs no energy does not wait for it."""
        history = tuple(
            replace(each, before_j=self._energy_j(each.before), after_j=self._energy_j(each.after))
            for each in self.decision.swap_history
        )
        return replace(self.decision, swap_history=history)

    def _energy_j(self, matching: Matching) -> float | None:
        if not all(pair in self._gains for pair in matching.items()):
            return None
        groups = groups_of(matching)
        return sum(self.plan(each, groups[each], self.radio).energy_j for each in groups)

    def _judge(self, before: Matching, after: Matching) -> Stage[bool]:
        """The same demanders are matched before and after, and each group keeps its size."""
        changed = _changed(before, after)
        old, new = groups_of(before), groups_of(after)
        if self.swap == "energy":
            # Plans for the whole time slot, or the two versions would judge at different times.
            old_j = sum(self.plan(each, old[each], self.radio).cost_j for each in changed)
            new_j = sum(self.plan(each, new[each], self.radio).cost_j for each in changed)
            return new_j < old_j
        if self.swap == "no-provider-worse":
            rankings = yield from self.rankings(changed)
            for provider in changed:
                was, now = (sorted(map(rankings[provider].index, g[provider])) for g in (old, new))
                if any(later > earlier for earlier, later in zip(was, now, strict=True)):
                    return False
        return True


def _accepted(before: Matching, after: Matching, accomplices: Collection[int]) -> AcceptedSwap:
    changed = set(_changed(before, after))
    return AcceptedSwap(
        before={ue: provider for ue, provider in before.items() if provider in changed},
        after={ue: provider for ue, provider in after.items() if provider in changed},
        accomplices=tuple(accomplices),
    )


def _envy(first_envy: Lists, matching: Matching) -> Lists:
    return {
        ue: envied[: envied.index(matching[ue])] if matching.get(ue) in envied else envied
        for ue, envied in first_envy.items()
    }


def _changed(before: Matching, after: Matching) -> list[int]:
    """The providers whose groups differ."""
    return sorted({provider for _, provider in before.items() ^ after.items()})


def _orders(target: Matching, envy: Lists, rankings: Lists) -> dict[int, Falsify]:
    """Definition 2, mended: an accomplice is a demander in a pair that would block the target.

    Only a provider whose group differs from the truthful one can be in such a pair.
    """
    groups = groups_of(target)
    envied = {ue: set(providers) for ue, providers in envy.items()}
    demoted: dict[int, list[int]] = {}
    for provider, ranking in rankings.items():
        worst = max(map(ranking.index, groups[provider]))
        for ue in ranking[:worst]:
            if provider in envied.get(ue, ()):
                demoted.setdefault(ue, []).append(provider)
    return {ue: Falsify(target.get(ue), tuple(demoted[ue])) for ue in sorted(demoted)}
