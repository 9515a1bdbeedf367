"""How one version ended: what its nodes concluded, or why they did not."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from agents.ue import Belief
from coordinator.decision import Decision, groups_of
from emulation.engines.contract import Trace
from emulation.inputs.wording import first_few
from emulation.results.schema import Pairing
from protocol.messages import Grant, Serve
from protocol.node import BS
from protocol.procedure import Procedure


class Ending:
    def __init__(self, trace: Trace, ids: Sequence[str], procedure: Procedure) -> None:
        self.trace, self.procedure, self._ids = trace, procedure, ids
        records = trace.records
        self.dead = {ue for ue in range(len(ids)) if ue not in records or records[ue].died_in}
        cuts = [(ue, peer) for ue, record in records.items() for peer in record.lost_peers]
        self.lost_links = sorted((min(cut), max(cut)) for cut in cuts if not self.dead & {*cut})
        self.problems = list(self._problems())
        self._beliefs = {
            ue: record.conclusion
            for ue, record in records.items()
            if isinstance(record.conclusion, Belief) and not record.died_in
        }

    @property
    def decision(self) -> Decision | None:
        """None if the version did not finish."""
        if self.problems:
            return None
        decision = self.trace.records[BS].conclusion
        assert isinstance(decision, Decision)
        return decision

    @property
    def falsified(self) -> dict[int, tuple[int, ...]]:
        """The lists behind the last accepted swap, from whoever held them."""
        if self.decision and self.procedure.centralized:
            return self.decision.falsified
        return {ue: b.falsified for ue, b in self._beliefs.items() if b.falsified is not None}

    def pairing(self) -> Pairing | None:
        if not self.decision or "irving" not in self.procedure.stages:
            return None
        ids, decision = self._ids, self.decision
        pairs = [(ids[ue], ids[other]) for ue, other in decision.partner.items() if ue < other]
        return Pairing(pairs, [ids[ue] for ue in decision.left_out], decision.rotations)

    def warnings(self) -> Iterator[str]:
        for address, record in self.trace.records.items():
            for refusal in record.refusals:
                yield f"{self._name(address)} refused a message: {refusal}"
        if lost := sorted(set(range(len(self._ids))) - set(self.trace.records)):
            yield f"the log of {self._names(lost)} was lost, so the counts are too low"
        for cause in dict.fromkeys(self.trace.deaths):
            yield f"an actor died: {cause}"
        if decision := self.decision:
            for provider, allocation in decision.allocations.items():
                if allocation.warning:
                    yield f"group of provider {self._ids[provider]}: {allocation.warning}"
            if decision.swap_cut_short:
                yield "the search for cabals was cut short (see cabal_steps and swap_refusals)"

    def misunderstandings(self) -> Iterator[str]:
        """Where a UE ended up believing something else than the BS decided."""
        decision = self.decision
        assert decision is not None
        groups = groups_of(decision.matching)
        shares: dict[int, Grant | Serve] = {}
        for provider, plan in decision.allocations.items():
            shares[provider] = Serve(groups[provider], plan.bits)
            for demander, *share in zip(groups[provider], plan.bits, plan.power_w, strict=True):
                shares[demander] = Grant(provider, *share)
        stages = self.procedure.stages
        partner = decision.partner if stages == ("irving",) else decision.matching
        for ue, belief in self._beliefs.items():
            negotiated = belief.partner, belief.held
            if belief.share != shares.get(ue) or not (
                self.procedure.centralized or negotiated == (partner.get(ue), groups.get(ue, ()))
            ):
                yield f"UE {self._ids[ue]} and the BS disagree on its group or its share"

    def _problems(self) -> Iterator[str]:
        records = self.trace.records
        if self.trace.problem:
            yield self.trace.problem
        failures = [f"{self._name(a)} failed: {r.failure}" for a, r in records.items() if r.failure]
        if failures:
            yield failures[0]
            return
        if BS not in records or records[BS].died_in:
            yield "the BS died"
        elif self.dead and self.procedure.stages and "discovery" not in self.procedure.stages:
            yield f"{self._names(sorted(self.dead))} died, and a match needs everyone on the lists"
        waiting = defaultdict(list)
        for address, record in records.items():
            if record.waiting and not record.died_in:
                missing = record.waiting.missing()
                source = f" from {self._names(missing)}" if missing else ""
                waiting[record.waiting.what + source].append(address)
        for what, addresses in waiting.items():
            yield f"{self._names(addresses)} waited for {what}"

    def _name(self, address: int) -> str:
        return "the BS" if address == BS else f"UE {self._ids[address]}"

    def _names(self, addresses: Sequence[int]) -> str:
        return first_few([self._name(address) for address in addresses])
