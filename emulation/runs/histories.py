"""What each UE brings from its last slot to its next."""

from collections.abc import Mapping

from emulation.runs.ue_costs import UeCosts
from emulation.scenario.network import Network
from protocol.claims import groups_of
from protocol.memory import History, LastSlot
from protocol.model import Floats


class Histories:
    """Each version has its own. A UE keeps its memory while it is away, and loses it in a crash."""

    def __init__(self) -> None:
        self._histories: dict[tuple[str, int], History] = {}

    def of(self, version: str, address: int) -> History:
        return self._histories.get((version, address), History())

    def learn(
        self, network: Network, ue_costs: Mapping[str, UeCosts], local_j: Floats, left_j: Floats
    ) -> None:
        addresses = network.ues.tolist()
        for version, costs in ue_costs.items():
            state, memories = costs.state, costs.state.memories
            providers = {addresses[ue]: addresses[p] for ue, p in state.matching.items()}
            demanders = groups_of(providers)
            joules_by_ue = (
                each.tolist() for each in (costs.tasks_j, local_j, costs.signaling_j, left_j)
            )
            for ue, (address, *joules) in enumerate(zip(addresses, *joules_by_ue, strict=True)):
                group = providers.get(address), demanders.get(address, ())
                last = LastSlot(network.slot, *group, *joules)
                history = History() if ue in state.dead else History(last, memories.get(ue))
                self._histories[version, address] = history
