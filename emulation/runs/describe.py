"""One version's groups in the user's ids, with their energy and their cost."""

from dataclasses import replace

import numpy as np

from emulation.results.schema import CarriedOut, Offload, Outcome, Role, Signaling, Swaps, Wall
from emulation.runs.final_state import FinalState
from emulation.runs.ue_costs import UeCosts
from emulation.scenario.network import Network
from protocol.claims import groups_of
from protocol.costs.groups import priced
from protocol.model import Group
from protocol.node import BS


def unfinished(network: Network, state: FinalState, signaling: Signaling, wall: Wall) -> Outcome:
    outcome = Outcome(None, None, 0, {}, [], Swaps(), None, {}, signaling, wall)
    return replace(outcome, died_s=_deaths_s(network, state), bs_died_s=state.died_s(BS))


def describe(
    network: Network, costs: UeCosts, local_j: list[float], signaling: Signaling, wall: Wall
) -> Outcome:
    """`local_j` is what each UE would spend alone."""
    ids, state, spent = network.ids, costs.state, costs.spent
    live = [ue for ue in range(len(ids)) if ue not in state.dead]
    roles: dict[int, Role] = dict.fromkeys(live, "standalone")
    roles.update(dict.fromkeys(state.grants, "demander"))
    roles.update(dict.fromkeys(state.matching.values(), "provider"))
    grouped = {*costs.plan.demanders.tolist(), *costs.plan.providers.tolist()}
    alone_j = sum(local_j[ue] for ue in live if ue not in grouped)
    return Outcome(
        energy_j=float(_groups_j(network, costs) + alone_j),
        true_energy_j=float(spent.tasks_j[live].sum()),
        outages=spent.outages,
        roles={ids[ue]: role for ue, role in roles.items()},
        offloads=_offloads(network, state, costs),
        swaps=state.swaps(),
        pairing=state.pairing(),
        falsified=state.named_falsified(),
        signaling=signaling,
        wall=wall,
        void_grants=state.void_grants,
        coordinators=[ids[ue] for ue, parent in state.parents.items() if ue == parent],
        parents={ids[ue]: ids[parent] for ue, parent in state.parents.items() if ue != parent},
        carried_out=_carried_out(costs, live, signaling),
        died_s=_deaths_s(network, state),
        bs_died_s=state.died_s(BS),
    )


def _deaths_s(network: Network, state: FinalState) -> dict[str, float]:
    deaths_s = {ue: state.died_s(ue) for ue in sorted(state.dead)}
    return {network.ids[ue]: at_s for ue, at_s in deaths_s.items() if at_s is not None}


def _groups_j(network: Network, costs: UeCosts) -> float:
    """As planned, on the gains that the providers measured."""
    plan, profiles, total_j = costs.plan, network.profiles, 0.0
    for rows in plan.groups():
        demanders = tuple(profiles[ue] for ue in plan.demanders[rows].tolist())
        gains = tuple(plan.measured_gains[rows].tolist())
        group = Group(profiles[plan.providers[rows.start]], demanders, gains)
        total_j += priced(group, plan.bits[rows], network.radio, plan.power_w[rows]).energy_j
    return total_j


def _offloads(network: Network, state: FinalState, costs: UeCosts) -> list[Offload]:
    ids, grants = network.ids, state.grants
    sent_bits = np.zeros(len(ids))
    sent_bits[costs.plan.demanders] = costs.carried_out.sent_bits
    return [
        Offload(
            ids[ue],
            ids[provider],
            grants[ue].bits,
            grants[ue].power_w,
            state.granted_s(ue, provider),
            float(sent_bits[ue]),
        )
        for provider, demanders in groups_of(state.matching).items()
        for ue in demanders
    ]


def _carried_out(costs: UeCosts, live: list[int], signaling: Signaling) -> CarriedOut:
    spent = costs.carried_out
    energy_j = float(spent.tasks_j[live].sum())
    return CarriedOut(
        energy_j=energy_j,
        net_energy_j=energy_j + signaling.energy_j,
        late_tasks=int(spent.late[live].sum()),
        radio_energy_j=float(spent.radio_j.sum()),
        queued_out_bits=spent.queued_out_bits,
    )
