"""The `mirror` scheme: pairs with no BS, and with as few messages as the UEs' views allow.

The UE that is k-th furthest below a fair share of the work best serves the one k-th furthest above
it, its mirror. The least loaded UE first broadcasts a checksum of the UEs that it heard.

- Who heard the same UEs has the same mirrors, so a provider only grants. If the link to its mirror
  is poor, it sends its gains to that first UE, which swaps mirrors among such providers.
- Where views differ, providers take turns, the least loaded first. Each grants to the free UE that
  suits it best, and both tell their neighbours. A UE that is taken declines a second grant.

It uses nothing but the program API.
"""

import zlib
from dataclasses import dataclass

import numpy as np

from protocol.messages import Grant, Serve
from protocol.program import Agent, param
from protocol.scheme import Scheme

#: About the longest that a message takes on an idle link.
_HOP_S = 0.006
#: A provider reports its gains to this many demanders around its mirror, in steps of half a dB.
_GAINS, _STEPS_PER_DB, _FLOOR_DB = 32, 2, -125
_PERFECT_GAIN = 1e6
#: By rank from 0 to 1: the turns of UEs up to the first fill `turns_s`. Past the second, none.
_LIGHT_RANK, _LAST_RANK = 0.55, 0.65
#: Before its turn, a provider listens for this share of `turns_s`.
_LISTENING_SHARE = 0.6
#: Each broadcast repeats the latest news, for those that missed it, as far as fits one block.
_NEWS = 12
#: A demander's price is this share of what it could expect from another provider.
_PRICE_SHARE = 0.95
#: As shares of an average UE's energy: the least saving worth a grant, and the bonus for the
#: nearest UE, which has much the same neighbours and so is seldom taken unheard.
_LEAST_SAVING, _NEAR_BONUS = 0.01, 0.03
_MOST_GRANTS = 8
#: With no news yet, a provider holds its turn back this long for each UE that it heard.
_PATIENCE_S = 0.0004
#: With more neighbours than this, the turns take longer.
_CROWD = 100


@dataclass(frozen=True)
class Heard:
    """I am the least loaded UE that I know of, and heard the UEs with this checksum."""

    checksum: int
    #: The UE that I serve, if that is settled.
    demander: int | None


@dataclass(frozen=True)
class Gains:
    """The link to my mirror is poor. These are my gains from the demanders around it."""

    steps: bytes


@dataclass(frozen=True)
class Pair:
    """Serve this UE in place of your mirror."""

    demander: int


@dataclass(frozen=True)
class Taken:
    """The sender has a partner, and so have these UEs."""

    ues: tuple[int, ...]


@dataclass(frozen=True)
class Decline:
    """I have a partner, as have these UEs, or I never heard your beacon."""

    ues: tuple[int, ...]


class MirrorUe(Agent):
    acts_as_announced = True
    turns_s: float = param(0.05, "Time that the turns fill where views differ", low=0, high=60)
    poor_link: float = param(0.01, "Loss on a link that is worth a swap, of a UE's energy", low=0)

    def on_start(self) -> None:
        self.set_deadline(self.radio.slot_s)
        self.loads = loads = self.view.loads()
        self.excess = loads.cycles - loads.balance()[1]
        self.usual_j = float(loads.cpu.energy_j(loads.cycles).mean())
        self.checksum = zlib.crc32(loads.ids.tobytes())
        #: The UEs known to have a partner, the latest last.
        self.taken: dict[int, None] = {}
        #: Where views agree, the mirror of each UE that has one.
        self.mirror_of: dict[int, int] = {}
        #: The UE whose checksum was this one's own, and at that UE the reports of poor links.
        self.first: int | None = None
        self.reports: dict[int, bytes] = {}
        self.awaits_swap = self.has_news = False
        self.grants, self.listens_from_s = 0, 0.0
        self.patient_until_s = self.now_s + _PATIENCE_S * len(loads.ids)
        order = np.lexsort((self.excess, ~loads.can_serve))
        self.lighter_ues = int(np.flatnonzero(order == loads.row)[0])
        if not len(self.view.ids):
            self.finish()
        elif self.lighter_ues or not self.view.own.can_serve:
            self.plan_turn(self.lighter_ues / len(order))
        else:
            self.go_first()

    def on_timer(self, name: str) -> None:
        if name == "swap":
            self.swap_mirrors()
        elif name == "sleep" or self.share:
            self.finish()
        elif name == "listen":
            self.wait_for("its turn")
        elif not self.has_news and self.lighter_ues == 1:  # the first may have died
            self.go_first()
        elif not self.has_news and self.now_s < self.patient_until_s:
            self.set_timer("turn", _HOP_S / 2)
        else:
            self.take_turn()

    def on_message(
        self, sender: int, message: Heard | Gains | Pair | Taken | Decline | Grant
    ) -> None:
        match message:
            case Heard(checksum, demander):
                self.hear_of([] if demander is None else [demander, sender])
                if checksum == self.checksum and self.first is None and not self.share:
                    self.follow_mirrors(sender)
            case Gains(steps):
                self.reports[sender] = steps
                self.set_timer("swap", _HOP_S / 6)
            case Pair(demander):
                self.awaits_swap = False
                self.grant(demander)
            case Taken(ues):
                self.hear_of([*ues, sender])
            case Grant():
                self.answer(sender)
            case Decline(ues) if isinstance(self.share, Serve) and sender in self.share.demanders:
                self.hear_of(list(ues))
                self.leave_group()
                self.mirror_of.clear()
                self.take_turn()

    def on_lost(self, peer: int) -> None:
        """A UE that the loss leaves alone may pair with another such UE."""
        self.mirror_of.pop(self.mirror_of.get(peer, peer), None)
        if self.awaits_swap and peer == self.first:
            self.awaits_swap = False
            self.grant(self.mirror_of.get(self.me))
        elif self.grants and not self.share:
            self.set_timer("turn", _HOP_S)

    def grant(self, demander: int | None) -> None:
        """If that UE is of no use after all, choose another."""
        view = self.view
        if self.share:
            return
        if demander is None or demander in self.taken or demander in self.lost:
            self.take_turn()
        elif view.saving_as_provider_j[view.ids == demander].any():
            self.serve([demander])
            self.taken[demander] = None
            self.grants += 1

    def answer(self, provider: int) -> None:
        """A UE takes the first grant that reaches it, and so it can only give one back."""
        accepted = isinstance(self.share, Grant) and self.share.provider == provider
        if accepted and provider in self.view.ids:
            if self.first is None and self.has_news:
                self.broadcast(Taken((*list(self.taken)[-_NEWS:], provider)))
            self.finish()
            return
        if accepted:
            self.leave_group()
        self.send(provider, Decline(tuple(self.taken)[-_NEWS:]))

    # Where views agree

    def go_first(self) -> None:
        self.has_news = True
        self.follow_mirrors(self.me)
        served = self.share.demanders[0] if isinstance(self.share, Serve) else None
        self.broadcast(Heard(self.checksum, served))

    def follow_mirrors(self, first: int) -> None:
        for timer in ("turn", "listen", "sleep"):
            self.cancel_timer(timer)
        self.first, loads = first, self.loads
        self.heavy, self.light = loads.mirror_pairs()
        for demander, provider in loads.ids[np.column_stack([self.heavy, self.light])].tolist():
            self.mirror_of[demander], self.mirror_of[provider] = provider, demander
        self.finish()
        if loads.row not in self.light:
            return
        pair = int(np.flatnonzero(self.light == loads.row)[0])
        gains = np.insert(self.view.gains, loads.row, 0)
        rows = self.heavy[[pair, pair]], self.light[[pair, pair]]
        now_j, at_best_j = loads.saving_j(*rows, np.array([gains[self.heavy[pair]], _PERFECT_GAIN]))
        if at_best_j - now_j <= self.poor_link * self.usual_j:
            self.grant(self.mirror_of[self.me])
            return
        decibels = 10 * np.log10(gains[self.heavy[self.pairs_around(pair)]])
        steps = ((decibels - _FLOOR_DB) * _STEPS_PER_DB).round().clip(0, 255).astype(np.uint8)
        if first == self.me:
            self.reports[self.me] = steps.tobytes()
            self.set_timer("swap", 2 * _HOP_S)
        else:
            self.awaits_swap = True
            self.send(first, Gains(steps.tobytes()))

    def pairs_around(self, pair: int) -> range:
        start = max(min(pair - _GAINS // 2, len(self.light) - _GAINS), 0)
        return range(start, min(start + _GAINS, len(self.light)))

    def swap_mirrors(self) -> None:
        """The providers that have reported share out their mirrors anew, so none gets two."""
        from scipy.optimize import linear_sum_assignment

        if list(self.reports) == [self.me]:  # nobody to swap with, so views may differ
            self.reports, self.mirror_of = {}, {}
            self.take_turn()
            return
        loads = self.loads
        pair_of = {ue: pair for pair, ue in enumerate(loads.ids[self.light].tolist())}
        providers = list(self.reports)
        pairs = [pair_of[ue] for ue in providers]
        gains = np.zeros((len(pairs), len(self.light)))
        for row, (pair, steps) in enumerate(zip(pairs, self.reports.values(), strict=True)):
            decibels = np.frombuffer(steps, np.uint8) / _STEPS_PER_DB + _FLOOR_DB
            gains[row, self.pairs_around(pair)] = 10 ** (decibels / 10)
        gains, saving_j = gains[:, pairs], np.zeros((len(pairs), len(pairs)))
        rows, columns = gains.nonzero()
        ends = self.heavy[pairs][columns], self.light[pairs][rows]
        saving_j[rows, columns] = loads.saving_j(*ends, gains[rows, columns])
        self.reports = {}
        for row, column in np.transpose(linear_sum_assignment(saving_j, maximize=True)).tolist():
            demander = int(loads.ids[self.heavy[pairs[column]]])
            if providers[row] == self.me:
                self.grant(demander)
            elif providers[row] not in self.lost:
                self.send(providers[row], Pair(demander))

    # Where views differ

    def plan_turn(self, rank: float) -> None:
        """The turns take longer in a crowd, but leave half of what is left to the task data."""
        crowd, left_s = max(len(self.view.ids) / _CROWD, 1), max(self.radio.slot_s - self.now_s, 0)
        turns_s = min(self.turns_s * crowd, left_s / 2)
        self.wait_for("news of its neighbours")
        if rank >= _LAST_RANK or not self.view.own.can_serve:
            self.set_timer("sleep", max(turns_s, _HOP_S))
            return
        wait_s = max(turns_s * rank / _LIGHT_RANK, _HOP_S)
        self.listens_from_s = self.now_s + wait_s - _LISTENING_SHARE * turns_s
        self.set_timer("turn", wait_s)

    def hear_of(self, taken: list[int]) -> None:
        """Any news shows which way the neighbours go, so it can sleep until nearer its turn."""
        self.taken.update(dict.fromkeys(taken))
        self.has_news = True
        if self.listens_from_s > self.now_s:
            self.set_timer("listen", self.listens_from_s - self.now_s)
            self.finish()

    def take_turn(self) -> None:
        demander = self.best_demander() if self.grants < _MOST_GRANTS else None
        if demander is None:
            self.finish()
            return
        self.grant(demander)
        if self.grants == 1:
            self.broadcast(Taken(tuple(self.taken)[-_NEWS:]))
        self.wait_for("news, in case its grant is declined")
        self.set_timer("sleep", 2 * _HOP_S)

    def best_demander(self) -> int | None:
        """The one that saves most, less a price that leaves the most loaded to the least loaded."""
        view, loads = self.view, self.loads
        gone = {*self.taken, *self.lost, *self.mirror_of} - {self.me}
        free = np.array([ue not in gone for ue in loads.ids.tolist()])
        order = np.flatnonzero(free)[self.excess[free].argsort(kind="stable")]
        lighter_ues = int(np.flatnonzero(order == loads.row)[0])
        mirror = order[-1 - min(lighter_ues, len(order) // 2 - 1)]
        price_j = _PRICE_SHARE * loads.of_neighbours(loads.surplus_j(np.array([loads.row, mirror])))
        nearness = view.gains.argsort().argsort() / len(view.ids)
        saving_j = view.saving_as_provider_j
        useful = (saving_j > _LEAST_SAVING * self.usual_j) & loads.of_neighbours(free)
        score_j = saving_j - price_j + _NEAR_BONUS * self.usual_j * nearness
        return next(iter(view.best_first(score_j, useful)), None)


SCHEME = Scheme(MirrorUe, messages=[Heard, Gains, Pair, Taken, Decline], promises=["only pairs"])
