"""A BS that pairs UEs from the beacons that it overhears, with no report from any of them

It tells the k-th least loaded UE to serve the k-th most loaded. It knows no gains, so the provider
works out the split, and a pair that is out of range stays alone.
"""

from dataclasses import dataclass

from emulation import Agent, Grant, Loads, Scheme, Station


@dataclass(frozen=True)
class Pair:
    demander: int


class Ue(Agent):
    def on_start(self) -> None:
        self.set_deadline(self.radio.slot_s)
        self.finish()

    def on_message(self, sender: int, message: Pair | Grant) -> None:
        view = self.view
        if isinstance(message, Pair):
            if view.saving_as_provider_j[view.ids == message.demander].any():
                self.serve([message.demander])
        elif sender not in view.ids:  # a group needs ends that have heard each other
            self.leave_group()


class Bs(Station):
    def on_start(self) -> None:
        loads = Loads.of(self.profiles, self.radio)
        for demander, provider in zip(*loads.mirror_pairs(), strict=True):
            self.send(int(loads.ids[provider]), Pair(int(loads.ids[demander])))


SCHEME = Scheme(Ue, Bs, messages=[Pair], promises=["only pairs"])
