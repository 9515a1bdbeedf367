"""One version's groups in the user's ids, with their energy and their cost."""

import numpy as np

from emulation.results.schema import Offload, Outcome, Role, Signaling, Swaps, Wall
from emulation.runs.final_state import FinalState
from emulation.runs.true_channel import Spending
from emulation.scenario.network import Network
from protocol.claims import groups_of
from protocol.costs.cpu import local_energy_j
from protocol.costs.groups import planned_energy_j
from protocol.model import Profiles


def describe(
    state: FinalState, network: Network, spent: Spending | None, signaling: Signaling, wall: Wall
) -> Outcome:
    if spent is None:
        return Outcome(None, None, 0, {}, [], Swaps(), None, {}, signaling, wall)
    ids, profiles, grants = network.ids, network.profiles, state.grants
    live = [ue for ue in range(len(ids)) if ue not in state.dead]
    groups = groups_of(state.matching)
    roles: dict[int, Role] = dict.fromkeys(live, "standalone")
    roles.update(dict.fromkeys(grants, "demander"))
    roles.update(dict.fromkeys(groups, "provider"))

    def group_j(provider: int, members: tuple[int, ...]) -> float:
        # More bits than the task is the checker's business, and must not overflow here.
        bits = np.array([min(grants[ue].bits, profiles[ue].task_bits) for ue in members])
        power_w = np.array([grants[ue].power_w for ue in members])
        demanders = Profiles.of([profiles[ue] for ue in members])
        return planned_energy_j(profiles[provider], demanders, bits, power_w, network.radio)

    alone = [profiles[ue] for ue in live if roles[ue] == "standalone"]
    return Outcome(
        energy_j=float(
            sum(group_j(*group) for group in groups.items())
            + sum(local_energy_j(profile, network.radio) for profile in alone)
        ),
        true_energy_j=float((spent.computing_j + spent.sending_j)[live].sum()),
        outages=spent.outages,
        roles={ids[ue]: role for ue, role in roles.items()},
        offloads=[
            Offload(ids[ue], ids[provider], grants[ue].bits, grants[ue].power_w)
            for provider, members in groups.items()
            for ue in members
        ],
        swaps=state.swaps(),
        pairing=state.pairing(),
        falsified=state.named_falsified(),
        signaling=signaling,
        wall=wall,
        void_grants=state.void_grants,
        coordinators=[ids[ue] for ue, parent in state.parents.items() if ue == parent],
        parents={ids[ue]: ids[parent] for ue, parent in state.parents.items() if ue != parent},
    )
