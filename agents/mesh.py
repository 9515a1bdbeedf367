"""The `mesh` scheme: neighbours pair up in turn, the most loaded first, with no coordinator.

Each UE works out its turn from the beacons. If it is still free by then, it asks the free neighbour
that suits it best, and the first to ask is served. Both tell their neighbours, who cross them off.
Nothing spans the network, so the time depends on the density alone, and whoever has no partner at
the end of the time slot computes alone. It uses nothing but the program API.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from protocol.messages import Grant
from protocol.program import Agent, param
from protocol.scheme import Scheme

# The lightest third are asked long before their turn, so they all share the last one.
_LAST_RANK = 0.62
# Among so few, a UE's rank is too coarse to put it in order with its neighbours. Its load is not.
_FEW_NEIGHBOURS = 48
# Among many, UEs of like load want the same providers, so each turn moves by up to this much.
_SHUFFLE = 0.1
# Each broadcast repeats the latest news, for those that missed it, as far as fits one block.
_NEWS = 12
# A UE that has heard less than this share of those named in the news is short of range. Its rank
# then says little about its neighbours' other choices, so it goes mostly by the saving.
_SHORT_OF_RANGE, _PRICE_THEN = 0.7, 0.3


@dataclass(frozen=True)
class Ask:
    """Compute for me."""


@dataclass(frozen=True)
class Refuse:
    """I am taken, or asking another, or cannot help you."""


@dataclass(frozen=True)
class Taken:
    """The sender has a partner, and so have these UEs. Who misses this is refused instead."""

    ues: tuple[int, ...]


class MeshUe(Agent):
    acts_as_announced = True
    turns_share: float = param(0.85, "Share of the slot's rest that the turns fill", low=0, high=1)

    def on_start(self) -> None:
        view, slot_s = self.view, self.radio.slot_s
        self.set_deadline(slot_s)
        self.asked: int | None = None
        self.tried: list[int] = []
        #: The UEs known to be taken or lost, the latest last.
        self.taken: dict[int, None] = {}
        self.loads = loads = view.loads()
        self.excess_cycles = loads.cycles - loads.balance()[1]
        turns_s = self.turns_share * max(slot_s - self.now_s, 0)
        self.set_timer("turn", turns_s * min(self.rank_share() / _LAST_RANK, 1))
        self.wait_for("its turn")

    def rank_share(self) -> float:
        """From 0 for the most loaded UE to 1 for an idle one."""
        loads, size = self.loads, len(self.loads.ids)
        if size <= _FEW_NEIGHBOURS:
            load = loads.cpu.load(loads.cycles)
            above_all = load.max() * (1 + 1 / size)
            return float(1 - load[loads.row] / above_all) if above_all else 1.0
        rank = int(np.count_nonzero(self.excess_cycles > self.excess_cycles[loads.row])) / size
        return rank + min(rank, _SHUFFLE) * self.random.uniform(-1, 1)

    def on_timer(self, name: str) -> None:
        self.ask_next()

    def on_message(self, sender: int, message: Ask | Refuse | Taken | Grant) -> None:
        match message:
            case Ask() if self.asked is None and not self.share and self.can_help(sender):
                self.serve([sender])
                self.retire(sender)
            case Ask():
                self.send(sender, Refuse())
            case Refuse():
                self.ask_next()
            case Grant():
                self.retire(sender)
            case Taken(ues):
                self.taken.update(dict.fromkeys([*ues, sender]))

    def on_lost(self, peer: int) -> None:
        if peer == self.asked:
            self.ask_next()

    def can_help(self, ue: int) -> bool:
        return bool(self.view.saving_as_provider_j[self.view.ids == ue].any())

    def among(self, ues: Collection[int]) -> NDArray[np.bool_]:
        return np.array([ue in ues for ue in self.view.ids.tolist()], np.bool_)

    def retire(self, partner: int) -> None:
        self.broadcast(Taken((*list(self.taken)[-_NEWS:], partner)))
        self.cancel_timer("turn")
        self.finish()

    def ask_next(self) -> None:
        self.asked = self.best_provider()
        if self.asked is None:
            self.finish()
        else:
            self.tried.append(self.asked)
            self.send(self.asked, Ask())
            self.wait_for("an answer")

    def best_provider(self) -> int | None:
        """The one that saves most, less a price that leaves the idlest to the most loaded.

        Among the free, the k-th most loaded UE does best with the k-th least loaded, its mirror.
        The price of a provider is what its room would be worth at that pair's marginal cost.
        """
        view, loads = self.view, self.loads
        excess_cycles = loads.of_neighbours(self.excess_cycles)
        taken, saving_j = self.among(self.taken), view.saving_as_demander_j
        free = ~taken & ~self.among(self.lost)
        serving = np.flatnonzero(free & view.heard.can_serve)
        if not serving.size:
            return None
        heavier = int(np.count_nonzero(excess_cycles[free] > self.excess_cycles[loads.row]))
        mirror = serving[np.argsort(excess_cycles[serving])[min(heavier, serving.size - 1)]]
        pair = loads.ids.searchsorted([view.ids[mirror], self.me])
        price_j = loads.of_neighbours(loads.surplus_j(pair))
        if np.count_nonzero(taken) < _SHORT_OF_RANGE * len(self.taken):
            price_j *= _PRICE_THEN
        useful = free & (saving_j > 0) & ~self.among(self.tried)
        return next(iter(view.best_first(saving_j - price_j, useful)), None)


SCHEME = Scheme(MeshUe, messages=[Ask, Refuse, Taken], promises=["only pairs"])
