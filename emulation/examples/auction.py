"""An ascending-price auction for pairs: a whole protocol of your own, with no BS

Loaded UEs bid for the others. A bid stands until it is outbid, and a seller serves its bidder
once the market has been quiet for a while. Prices only steer the choice: nobody pays them.
"""

from dataclasses import dataclass

import numpy as np

from emulation import Agent, Grant, Scheme, param


@dataclass(frozen=True)
class Bid:
    price_j: float


@dataclass(frozen=True)
class Outbid:
    """The price to beat, or None if the sender is not for sale to you."""

    price_j: float | None


@dataclass(frozen=True)
class Busy:
    """The bidding goes on, so do not close yet."""


class Trader(Agent):
    step_j: float = param(1e-3, "The least that a bid adds to a price", low=1e-9)
    quiet_s: float = param(0.15, "Silence after which a seller closes", low=0)

    def on_start(self) -> None:
        view = self.view
        everyone = view.loads()
        marginal_j = everyone.cpu.marginal_j(everyone.cycles)
        loads, load = everyone.of_neighbours(marginal_j), marginal_j[everyone.row]
        self.sells = np.count_nonzero(loads < load) < len(loads) / 2
        # A seller keeps its best bid and who made it. A bidder keeps whom it has bid for.
        self.price_j, self.busy_s = 0.0, self.now_s
        self.partner: int | None = None
        if self.sells:
            self.stay_open()
            return
        # Only a UE that is lighter than the median can be expected to sell.
        useful = (view.saving_as_demander_j > 0) & (loads <= np.median(np.append(loads, load)))
        ids, savings_j = view.ids[useful].tolist(), view.saving_as_demander_j[useful].tolist()
        self.worth_j = dict(zip(ids, savings_j, strict=True))
        self.step_j *= max([1, *savings_j])  # a kept deadline can be worth thousands of joules
        self.prices_j = dict.fromkeys(ids, 0.0)
        self.bid()

    def on_message(self, sender: int, message: Bid | Outbid | Busy | Grant) -> None:
        match message:
            case Bid(price_j):
                self.weigh(sender, price_j)
            case Outbid(None):
                self.cross_off(sender)
            case Outbid(float(price_j)):
                self.prices_j[sender] = price_j
                self.bid()
            case Busy() if self.sells and not self.share:
                self.busy_s = self.now_s
                self.stay_open()
            case Grant():
                self.finish()

    def on_timer(self, name: str) -> None:
        if self.partner is not None:
            self.serve([self.partner])
        self.finish()

    def on_lost(self, peer: int) -> None:
        if not self.sells:
            self.cross_off(peer)
        elif peer == self.partner:
            self.partner, self.price_j = None, 0.0

    def bid(self) -> None:
        """Bid for the best seller, up to where the second best would be as good, and a step."""
        gains_j = [(self.worth_j[ue] - price_j, ue) for ue, price_j in self.prices_j.items()]
        (best_j, seller), (second_j, _), *_ = sorted([*gains_j, (0, -1), (0, -1)], reverse=True)
        self.partner = seller if best_j > 0 else None
        if self.partner is None:
            self.finish()
            return
        self.send(seller, Bid(self.worth_j[seller] - second_j + self.step_j))
        self.wait_for("the end of a sale")

    def cross_off(self, seller: int) -> None:
        self.prices_j.pop(seller, None)
        if seller == self.partner:
            self.bid()

    def weigh(self, bidder: int, price_j: float) -> None:
        if not self.sells or self.share or bidder not in self.view.ids:
            self.send(bidder, Outbid(None))
            return
        if price_j < self.price_j + self.step_j / 2:
            self.send(bidder, Outbid(self.price_j))
        else:
            if self.partner is not None:
                self.send(self.partner, Outbid(price_j))
            self.partner, self.price_j = bidder, price_j
        if self.now_s - self.busy_s > self.quiet_s / 3:
            self.busy_s = self.now_s
            self.broadcast(Busy())
        self.stay_open()

    def stay_open(self) -> None:
        self.set_timer("close", self.quiet_s)
        self.wait_for("the market to go quiet")


SCHEME = Scheme(Trader, messages=[Bid, Outbid, Busy])
