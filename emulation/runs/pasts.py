"""What each UE brings from its last slot to its next."""

from collections.abc import Mapping

from emulation.runs.bills import Bill
from emulation.scenario.network import Network
from protocol.claims import groups_of
from protocol.memory import LastSlot, Past
from protocol.model import Floats


class Pasts:
    """Each version has its own. A UE keeps its memory while it is away, and loses it in a crash."""

    def __init__(self) -> None:
        self._pasts: dict[tuple[str, int], Past] = {}

    def of(self, version: str, address: int) -> Past:
        return self._pasts.get((version, address), Past())

    def learn(
        self, network: Network, bills: Mapping[str, Bill], local_j: Floats, left_j: Floats
    ) -> None:
        addresses = network.ues.tolist()
        for version, bill in bills.items():
            state, memories = bill.state, bill.state.memories
            providers = {addresses[ue]: addresses[p] for ue, p in state.matching.items()}
            demanders = groups_of(providers)
            costs = (each.tolist() for each in (bill.tasks_j, local_j, bill.signaling_j, left_j))
            for ue, (address, *joules) in enumerate(zip(addresses, *costs, strict=True)):
                group = providers.get(address), demanders.get(address, ())
                last = LastSlot(network.slot, *group, *joules)
                past = Past() if ue in state.dead else Past(last, memories.get(ue))
                self._pasts[version, address] = past
