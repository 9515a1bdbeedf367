"""The checks on a run's outcome."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from emulation.checker.energy import EnergyChecker
from emulation.checker.physics import Physics
from emulation.checker.stability import (
    admission_blocks,
    needlessly_left_out,
    roommate_blocks,
    score_of,
    with_lists,
)
from emulation.results.schema import Offload, Outcome, Pairing
from protocol.scheme import Promise

_SLACK = 1e-9


class PlanChecker:
    """`physics` is the network as its UEs announced it, and `truth` as it is, if they differ.

    A plan is broken if it does not fit what its makers could know. It is priced on the truth.
    """

    def __init__(
        self, physics: Physics, promises: Collection[Promise], truth: Physics | None = None
    ) -> None:
        self._physics, self._promises, self._truth = physics, promises, truth or physics
        self._ids, self._profiles = physics.network.ids, physics.network.profiles
        self._index_of = {self._ids[ue]: ue for ue in physics.live}

    def violations(self, outcome: Outcome) -> list[str]:
        """Each check relies on those before it, so the first that finds anything ends the list."""
        price = EnergyChecker(self._truth, self._index_of)
        checks = self._roles, self._limits, price.planned, price.carried_out
        for check in (*checks, self._pairing, self._association):
            if found := list(check(outcome)):
                return found
        return []

    def blocking_pairs(
        self, outcome: Outcome, falsified: Mapping[str, Sequence[str]]
    ) -> list[tuple[int, int]]:
        """The pairs that block the groups, if these demanders' lists were their true ones."""
        physics, number = self._physics, self._index_of
        demanders = self._irving_groups(outcome)
        seats = {provider: self._profiles[provider].quota for provider in demanders.values()}
        lists = {number[ue]: [number[p] for p in each] for ue, each in falsified.items()}
        scores = with_lists(physics.demander_scores, lists)
        matching = self._matching(outcome)
        return admission_blocks(scores, physics.provider_scores, demanders, seats, matching)

    def warnings_of(self, outcome: Outcome) -> Iterator[str]:
        """A scheme that claims no roles leaves open whether a UE alone could be in a group."""
        if "stable groups" not in self._promises or outcome.pairing:
            return
        physics, matching = self._physics, self._matching(outcome)
        demanders = sorted({*physics.live} - {*matching.values()})
        seats = {ue: self._profiles[ue].quota for ue in physics.live if ue not in matching}
        scores = physics.demander_scores, physics.provider_scores
        if blocks := admission_blocks(*scores, demanders, seats, matching):
            yield (
                "stability was checked only among the UEs in groups; if those that are alone may "
                f"take either role, {len(blocks):,} pairs block"
            )

    def _roles(self, outcome: Outcome) -> Iterator[str]:
        """Eq. 2, 3 and 5."""
        for ue in sorted(set(outcome.roles) ^ set(self._index_of)):
            yield f"UE {ue} " + (
                "has no role" if ue in self._index_of else "has a role but is not live"
            )
        demands = Counter(offload.demander for offload in outcome.offloads)
        provides = {offload.provider for offload in outcome.offloads}
        for ue in sorted({*demands, *provides, *outcome.roles}):
            acts = "demander" if ue in demands else "provider" if ue in provides else "standalone"
            if demands[ue] + (ue in provides) > 1:
                yield f"UE {ue} is in more than one group"
            elif outcome.roles.get(ue) != acts:
                yield f"UE {ue} acts as {acts}, but its role is {outcome.roles.get(ue)}"

    def _limits(self, outcome: Outcome) -> list[str]:
        """A provider that has lied knows the truth of itself, and may plan on either."""
        found = list(self._groups(outcome))
        found = found or list(EnergyChecker(self._physics, self._index_of).limits(outcome))
        if not found or self._truth is self._physics:
            return found
        return [
            each
            for name, offloads in _by_provider(outcome.offloads).items()
            for each in self._of_lying_group(name, replace(outcome, offloads=offloads))
        ]

    def _of_lying_group(self, provider: str, group: Outcome) -> list[str]:
        announced = PlanChecker(self._physics, self._promises)._limits(group)
        if not announced:
            return []
        known = self._physics.with_truth_of(self._index_of[provider], self._truth)
        return announced if PlanChecker(known, self._promises)._limits(group) else []

    def _groups(self, outcome: Outcome) -> Iterator[str]:
        """Eq. 4, 6, 7 and 9."""
        physics = self._physics
        bursts = physics.network.radio.task_radio == "burst"  # these go at full power, in turn
        for name, offloads in _by_provider(outcome.offloads).items():
            provider = self._index_of[name]
            if len(offloads) > self._profiles[provider].quota:
                yield f"provider {name} serves {len(offloads)} demanders, above its quota"
            if physics.network.battery_j[provider] < physics.network.battery_min_j[provider]:
                yield f"provider {name} is under its battery threshold"
            heard = [physics.gain(self._index_of[o.demander], provider) for o in offloads]
            gains = [gain for gain in heard if gain is not None]
            if len(gains) < len(heard):
                yield f"provider {name} has a demander that it cannot hear, or that did not hear it"
                continue
            needs_w = physics.group_power_w([offload.bits for offload in offloads], gains)
            for offload, need_w in zip(offloads, needs_w, strict=True):
                profile, who = self._profiles[self._index_of[offload.demander]], offload.demander
                if not 0 <= offload.bits <= profile.task_bits:
                    yield f"demander {who} offloads {offload.bits} bits, outside its task"
                elif not offload.power_w <= profile.max_power_w * (1 + _SLACK):
                    yield f"demander {who} sends at {offload.power_w} W, above its limit"
                elif not bursts and offload.power_w < need_w * (1 - _SLACK):
                    yield f"demander {who} sends at {offload.power_w} W, too little for its bits"

    def _pairing(self, outcome: Outcome) -> Iterator[str]:
        if "stable pairs" not in self._promises:
            return
        pairing = _pairing_of(outcome)
        named = [*chain(*pairing.pairs), *pairing.left_out]
        if len(set(named)) < len(named) or not set(named) <= self._index_of.keys():
            yield "Irving's result names a UE twice, or one that is not live"
            return
        scores, partner = self._physics.pair_scores, self._partner(outcome)
        for ue, other in partner.items():
            if score_of(scores, ue, other) <= 0:
                yield f"UE {self._ids[ue]} is paired with {self._ids[other]} for no saving"
        left_out = [self._index_of[ue] for ue in pairing.left_out]
        for ue in needlessly_left_out(scores, left_out, partner):
            yield f"UE {self._ids[ue]} is left out of no odd ring"
        for a, b in roommate_blocks(scores, sorted({*self._physics.live} - {*left_out}), partner):
            yield f"UEs {self._ids[a]} and {self._ids[b]} block Irving's pairs"

    def _association(self, outcome: Outcome) -> Iterator[str]:
        for name, offloads in _by_provider(outcome.offloads).items():
            if offloads[1:] and "only pairs" in self._promises:
                yield f"provider {name} serves {len(offloads)} demanders, in a scheme of pairs"
        if not {"stable pairs", "stable groups"} & {*self._promises}:
            return
        physics, ids = self._physics, self._ids
        paired, matching = self._irving_groups(outcome), self._matching(outcome)
        if "stable groups" not in self._promises:
            if matching != paired:
                yield "the groups are not Irving's pairs"
            return
        if outcome.falsified and not outcome.swaps.accepted:
            yield "lists are falsified, but no swap was accepted"
        providers = set(paired.values())
        for demander, provider in matching.items():
            both = f"demander {ids[demander]} and provider {ids[provider]}"
            if demander not in paired or provider not in providers:
                yield f"{both} do not have the roles that Irving gave them"
            elif (
                score_of(physics.demander_scores, demander, provider) <= 0
                or score_of(physics.provider_scores, provider, demander) <= 0
            ):
                yield f"{both} do not list each other"
        for demander, provider in self.blocking_pairs(outcome, outcome.falsified):
            yield f"demander {ids[demander]} and provider {ids[provider]} block"

    def _matching(self, outcome: Outcome) -> dict[int, int]:
        return {self._index_of[o.demander]: self._index_of[o.provider] for o in outcome.offloads}

    def _irving_groups(self, outcome: Outcome) -> dict[int, int]:
        """Irving's pairs, from the demander to the provider."""
        pairs = self._partner(outcome).items()
        if not outcome.pairing and "stable groups" in self._promises:
            return self._matching(outcome)
        return {a: b for a, b in pairs if score_of(self._physics.demander_scores, a, b) > 0}

    def _partner(self, outcome: Outcome) -> dict[int, int]:
        pairs = _pairing_of(outcome).pairs
        return {
            self._index_of[a]: self._index_of[b] for pair in pairs for a, b in (pair, pair[::-1])
        }


def _pairing_of(outcome: Outcome) -> Pairing:
    """The pairs that a BS claims to have begun with, or else the groups themselves."""
    return outcome.pairing or Pairing([(o.demander, o.provider) for o in outcome.offloads], [], 0)


def _by_provider(offloads: Sequence[Offload]) -> dict[str, list[Offload]]:
    groups = defaultdict(list)
    for offload in offloads:
        groups[offload.provider].append(offload)
    return groups
