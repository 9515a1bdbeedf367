"""How one version ended: the groups that its UEs believe in, or why they did not finish."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from emulation.engines.contract import RunRecord
from emulation.engines.node.addresses import AddressMap
from emulation.results.schema import Move, Pairing, Swap, Swaps
from emulation.runs.reindex import reindexed
from emulation.wording import first_few
from protocol.claims import AcceptedSwap, Belief, Decision, groups_of
from protocol.messages import Grant, Serve
from protocol.model import Profile
from protocol.node import BS


class FinalState:
    def __init__(
        self, run_record: RunRecord, ids: Sequence[str], address_map: AddressMap | None = None
    ) -> None:
        self.run_record, self._ids, self._addresses = run_record, ids, address_map or AddressMap()
        statuses = run_record.statuses
        self.dead = {ue for ue in range(len(ids)) if ue not in statuses or statuses[ue].dead}
        cuts = [(ue, peer) for ue, status in statuses.items() for peer in status.lost_peers]
        self.lost_links = sorted((min(cut), max(cut)) for cut in cuts if not self.dead & {*cut})
        #: Why it did not finish. If there is anything here, there are no groups.
        self.problems = list(self._problems())
        self._ends = {
            index: status.ending.conclusion
            for index, status in statuses.items()
            if status.ending.conclusion and not self.problems
        }
        if self._addresses.addresses is not None:
            index_of = self._addresses.index
            self._ends = {index: reindexed(end, index_of) for index, end in self._ends.items()}
        claims = [(index, claim) for index, end in self._ends.items() for claim in end.claims]
        self.decision = _joined([claim for _, claim in claims if isinstance(claim, Decision)])
        self._beliefs = {ue: claim for ue, claim in claims if isinstance(claim, Belief)}
        #: With no BS: for each UE, the next on the way to its coordinator, or itself.
        self.parents = {ue: end.parent for ue, end in self._ends.items() if end.parent is not None}

        shares = {ue: end.share for ue, end in self._ends.items() if ue != BS}
        granted = {ue: share for ue, share in shares.items() if isinstance(share, Grant)}
        by_demanders = {(ue, grant.provider, grant.bits) for ue, grant in granted.items()}
        by_providers = {
            (ue, provider, bits)
            for provider, share in shares.items()
            if isinstance(share, Serve)
            for ue, bits in zip(share.demanders, share.bits, strict=True)
        }
        agreed = {each for each in by_demanders & by_providers if self._in_time(*each[:2])}
        #: By demander, the grants that both ends believe in, and had before either's deadline.
        self.grants = {ue: granted[ue] for ue, _, _ in sorted(agreed)}
        self._one_sided = sorted(
            {(ue, provider) for ue, provider, _ in (by_demanders | by_providers) - agreed}
        )

    def granted_s(self, demander: int, provider: int) -> float:
        """The radio time since which both ends have had their grant."""
        statuses = self.run_record.statuses
        return max(statuses[demander].joined_s or 0.0, statuses[provider].joined_s or 0.0)

    @property
    def matching(self) -> dict[int, int]:
        return {ue: grant.provider for ue, grant in self.grants.items()}

    @property
    def lies(self) -> dict[int, Profile]:
        return {ue: end.lie for ue, end in self._ends.items() if end.lie}

    @property
    def memories(self) -> dict[int, dict[Any, Any]]:
        return {ue: end.memory for ue, end in self._ends.items() if end.memory}

    @property
    def void_grants(self) -> int:
        assigned = {pair for end in self._ends.values() for pair in end.assigned}
        unmet = {(ue, provider) for ue, provider in assigned if ue not in self.grants}
        return sum(map(self._had_deadline, unmet.union(self._one_sided)))

    @property
    def falsified(self) -> dict[int, tuple[int, ...]]:
        """The lists behind the last accepted swap, from whoever held them."""
        told = {ue: b.falsified for ue, b in self._beliefs.items() if b.falsified is not None}
        return self.decision.falsified | told

    def named_falsified(self) -> dict[str, list[str]]:
        ids = self._ids
        return {ids[ue]: [ids[p] for p in each] for ue, each in sorted(self.falsified.items())}

    def pairing(self) -> Pairing | None:
        ids, decision = self._ids, self.decision
        if decision.partner is None:
            return None
        pairs = [
            (ids[ue], ids[other]) for ue, other in sorted(decision.partner.items()) if ue < other
        ]
        return Pairing(pairs, [ids[ue] for ue in sorted(decision.left_out)], decision.rotations)

    def swaps(self, blocking_pairs: int = 0) -> Swaps:
        made = self.decision
        history = [self._named_swap(swap) for swap in made.swap_history]
        return Swaps(
            made.swaps_found, made.swaps_accepted, made.swap_cut_short, blocking_pairs, history
        )

    def died_s(self, index: int) -> float | None:
        """None if the node lives, or if its log was lost."""
        status = self.run_record.statuses.get(index)
        return status.died_s if status else None

    def warnings(self) -> Iterator[str]:
        for index, status in self.run_record.statuses.items():
            for refusal in status.refusals:
                yield f"{self._name(index)} refused a message: {refusal}"
        if lost := sorted(set(range(len(self._ids))) - set(self.run_record.statuses)):
            yield f"the log of {self._names(lost)} was lost, so the counts are too low"
        for cause in dict.fromkeys(self.run_record.deaths):
            yield f"an actor died: {cause}"
        providers = set(self.matching.values())
        for end in self._ends.values():
            for provider in sorted(end.solver_warnings.keys() & providers):
                yield f"group of provider {self._ids[provider]}: {end.solver_warnings[provider]}"
        ignored_grants = {pair for end in self._ends.values() for pair in end.ignored_grants}
        if twice := [
            ue for ue, _ in filter(self._had_deadline, ignored_grants & {*self._one_sided})
        ]:
            yield (
                f"grants to {self._names(sorted({*twice}))} are void though they came in time: "
                "they were in a group already"
            )
        opened_s = self.run_record.opened_s
        if any(e.deadline_s is not None and e.deadline_s <= opened_s for e in self._ends.values()):
            yield f"discovery took {opened_s * 1e3:.0f} ms, which left no time before the deadline"
        if self.decision.swap_cut_short:
            yield "the search for cabals was cut short (see cabal_steps and swap_refusals)"

    def one_sided_grants(self) -> Iterator[str]:
        """Where the two ends of an offload believe different things, and no deadline excuses it."""
        for pair in self._one_sided:
            if not self._had_deadline(pair):
                demander, provider = map(self._name, pair)
                stands = " and ".join(map(self._describe_share, pair))
                yield f"{demander} and {provider} disagree on their group: {stands}"

    def belief_mismatches(self, partner: Mapping[int, int], pairs: bool = False) -> Iterator[str]:
        """Where a UE's own negotiating left it with others than it ended with."""
        groups = {} if pairs else groups_of(partner)
        for ue, belief in self._beliefs.items():
            if (belief.partner, belief.held) != (partner.get(ue), groups.get(ue, ())):
                yield f"UE {self._ids[ue]} ended in another group than it negotiated"

    def _named_swap(self, swap: AcceptedSwap) -> Swap:
        ids = self._ids
        moves = [
            Move(ids[ue], ids[provider], ids[swap.after[ue]])
            for ue, provider in sorted(swap.before.items())
            if swap.after[ue] != provider
        ]
        return Swap(moves, [ids[ue] for ue in swap.accomplices], swap.before_j, swap.after_j)

    def _in_time(self, demander: int, provider: int) -> bool:
        deadlines_s = (self._ends[ue].deadline_s for ue in (demander, provider))
        granted_s = self.granted_s(demander, provider)
        return all(each is None or granted_s <= each for each in deadlines_s)

    def _had_deadline(self, pair: tuple[int, int]) -> bool:
        return any(self._ends[ue].deadline_s is not None for ue in pair if ue in self._ends)

    def _describe_share(self, ue: int) -> str:
        share, name = self._ends[ue].share if ue in self._ends else None, self._name(ue)
        if isinstance(share, Grant):
            return f"{name} sends {share.bits:.6g} bits to {self._name(share.provider)}"
        if isinstance(share, Serve):
            bits = " + ".join(f"{each:.6g}" for each in share.bits)
            return f"{name} computes {bits} bits for {self._names(share.demanders)}"
        return f"{name} is {'dead' if ue in self.dead else 'in no group'}"

    def _problems(self) -> Iterator[str]:
        statuses = self.run_record.statuses
        if self.run_record.problem:
            yield self.run_record.problem
        failures = [
            f"{self._name(a)} failed: {r.failure}" for a, r in statuses.items() if r.failure
        ]
        if failures:  # a node knows addresses, and a user ids
            yield re.sub(r"\baddress (-1|\d+)", self._with_id, failures[0])
            return
        if self.run_record.lacks_bs:
            yield "the BS died"
        waiting = defaultdict(list)
        for index, status in statuses.items():
            if wait := status.ending.waiting:
                missing = [self._addresses.index(address) for address in wait.missing()]
                source = f" from {self._names(missing)}" if missing else ""
                waiting[f"{wait.what}{source}"].append(index)
        for what, indices in waiting.items():
            yield f"{self._names(indices)} waited for {what}"

    def _with_id(self, found: re.Match[str]) -> str:
        index = self._addresses.index(int(found[1]))
        return f"{self._name(index)} ({found[0]})" if index < len(self._ids) else found[0]

    def _name(self, index: int) -> str:
        if 0 <= index < len(self._ids):
            return f"UE {self._ids[index]}"
        return "the BS" if index == BS else f"address {self._addresses.address(index)}"

    def _names(self, indices: Sequence[int]) -> str:
        return first_few([self._name(index) for index in indices])


def _joined(parts: Sequence[Decision]) -> Decision:
    """One decision from those of the coordinators, whose parts of the network share no UE."""
    whole = Decision()
    for part in parts:
        if part.partner is not None:
            whole.partner = whole.partner or {}
            whole.partner.update(part.partner)
        whole.left_out += part.left_out
        whole.rotations += part.rotations
        whole.matching |= part.matching
        whole.swaps_found += part.swaps_found
        whole.swaps_accepted += part.swaps_accepted
        whole.swap_cut_short |= part.swap_cut_short
        whole.swap_history += part.swap_history
        whole.falsified |= part.falsified
    return whole
