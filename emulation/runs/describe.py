"""One version's decision in the user's ids, with its energy and its cost."""

from collections.abc import Sequence

from coordinator.decision import Decision, groups_of
from emulation.results.schema import Offload, Outcome, Role, Signaling, Swaps, Wall
from emulation.runs.final_state import Ending
from emulation.runs.true_channel import Spending
from emulation.scenario.network import Network
from protocol.model import local_energy_j


def describe(
    ending: Ending, network: Network, spent: Spending | None, signaling: Signaling, wall: Wall
) -> Outcome:
    decision, ids = ending.decision, network.ids
    if decision is None or spent is None:
        return Outcome(None, None, 0, {}, [], Swaps(), None, {}, signaling, wall)
    live = [ue for ue in range(len(ids)) if ue not in decision.dead]
    groups = groups_of(decision.matching)
    roles: dict[int, Role] = dict.fromkeys(live, "standalone")
    roles.update(dict.fromkeys(decision.matching, "demander"))
    roles.update(dict.fromkeys(groups, "provider"))
    alone = [network.profiles[ue] for ue in live if roles[ue] == "standalone"]
    return Outcome(
        energy_j=float(
            sum(plan.energy_j for plan in decision.allocations.values())
            + sum(local_energy_j(profile, network.radio) for profile in alone)
        ),
        true_energy_j=float((spent.computing_j + spent.sending_j)[live].sum()),
        outages=spent.outages,
        roles={ids[ue]: role for ue, role in roles.items()},
        offloads=[
            Offload(ids[demander], ids[provider], bits, power_w)
            for provider, plan in decision.allocations.items()
            for demander, bits, power_w in zip(
                groups[provider], plan.bits, plan.power_w, strict=True
            )
        ],
        swaps=swaps_of(decision),
        pairing=ending.pairing(),
        falsified=falsified_of(ending, ids),
        signaling=signaling,
        wall=wall,
    )


def swaps_of(decision: Decision, blocking_pairs: int = 0) -> Swaps:
    return Swaps(
        decision.swaps_found, decision.swaps_accepted, decision.swap_cut_short, blocking_pairs
    )


def falsified_of(ending: Ending, ids: Sequence[str]) -> dict[str, list[str]]:
    return {ids[ue]: [ids[p] for p in each] for ue, each in sorted(ending.falsified.items())}
