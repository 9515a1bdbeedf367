"""The `lean` scheme: pair the k-th most loaded UE with the k-th least loaded, links allowing.

Were radio free, that mirror pairing would be about the best, and every UE can work it out from the
beacons. So a demander asks just one provider a pass: its mirror, or a UE of nearly that load over
a better link. Whoever is left goes again, among the UEs still free.
"""

import numpy as np

from protocol.costs.burst_radio import BurstRadio
from protocol.costs.pairs import perfect_link_saving_j
from protocol.loads import Loads
from protocol.model import Bools, Floats
from protocol.shortlist import Shortlist
from protocol.view import View, mask_of

# With one proposal a demander no chain of displacements forms: a pass takes at most 4 rounds.
PASSES = 6

# A provider lists far more than its mirror, since its demanders may hear other UEs than it does.
_PROVIDER_LIST = 24
# Taking another UE's mirror forces a mismatch on that UE too.
_MISMATCH_WEIGHT = 2.0
# It also risks a rejection, so it must save this share of what an average UE spends.
_DETOUR_SHARE = 0.003
# A UE that starts with so few neighbours is probably short of range. Its rank among them then says
# little about its rank among theirs, so it opens with the joint saving, on which both ends agree.
_FEW_NEIGHBOURS = 32
_GREEDY_PROPOSALS = 4
# The very last pair has no choice of link, so it should be one with little to lose. Once few pairs
# are left, those that move under this share of the largest amount wait, until the closing passes.
_FEW_PAIRS = 16
_URGENT_SHARE = 0.5
_CLOSING_PASSES = 2


def shortlist(view: View, attempt: int) -> Shortlist:
    """This UE's role and list in pass `attempt`, from its view of the UEs still free."""
    if attempt == 0 and len(view.ids) <= _FEW_NEIGHBOURS:
        return _greedy(view)
    return _near_mirror(view, closing=attempt >= PASSES - _CLOSING_PASSES)


def _greedy(view: View) -> Shortlist:
    """Take the role that could save most, and list by joint saving alone."""
    demanding_j, providing_j = view.saving_as_demander_j, view.saving_as_provider_j
    if providing_j.max(initial=0) > demanding_j.max(initial=0):
        return Shortlist("provider", view.best_first(providing_j, providing_j > 0)[:_PROVIDER_LIST])
    return Shortlist("demander", view.best_first(demanding_j, demanding_j > 0)[:_GREEDY_PROPOSALS])


def _near_mirror(view: View, closing: bool) -> Shortlist:
    """Take the role that the mirror pairing gives, and list those who best stand in for it.

    A stand-in is judged by what its link loses against a perfect one, and by its mismatch.
    """
    plan = _MirrorPlan(view.loads())
    if plan.sheds_cycles[plan.me] > 0:
        if plan.can_wait and not closing:
            return Shortlist("demander", [])
        saving_j = view.saving_as_demander_j
        useful = saving_j > 0
        if np.count_nonzero(useful) > 1:
            mismatch_j = plan.mismatch_j(plan.sheds_cycles[plan.me] - plan.takes_cycles)
            at_best_j = _saving_at_best_j(view, demands=True)
            saving_j = saving_j - at_best_j - mismatch_j
        return Shortlist("demander", view.best_first(saving_j, useful)[:1])
    if not view.own.can_serve:
        # Every provider is spoken for, by UEs that need it more.
        return Shortlist("demander", [])
    saving_j = view.saving_as_provider_j
    listed = saving_j > 0
    if np.count_nonzero(listed) > _PROVIDER_LIST:
        mismatch_j = plan.mismatch_j(plan.sheds_cycles - plan.takes_cycles[plan.me])
        at_best_j = _saving_at_best_j(view, demands=False)
        fit_j = saving_j - at_best_j - mismatch_j
        listed = mask_of(view, np.sort(view.best_first(fit_j, listed)[:_PROVIDER_LIST]))
    # Of those who ask, the one that saves most would also cost most if it were left over.
    return Shortlist("provider", view.best_first(saving_j, listed))


def _saving_at_best_j(view: View, demands: bool) -> Floats:
    """What each pair would save over a perfect link."""
    own, heard, radio = view.own, view.heard, view.radio
    saving_j = np.array(view.saving_as_demander_j if demands else view.saving_as_provider_j)
    imperfect: Bools | slice = slice(None)
    if radio.task_radio == "burst":  # most links have the top rate already
        weak = BurstRadio(radio).is_below_top_rate(own if demands else heard, view.gains)
        imperfect = weak & (saving_j > 0)
        if not imperfect.any():
            return saving_j
        heard = heard.take(imperfect)
    if demands:
        saving_j[imperfect] = perfect_link_saving_j(own, heard, radio)
    else:
        saving_j[imperfect] = perfect_link_saving_j(heard, own, radio)
    return saving_j


class _MirrorPlan:
    """The mirror pairing of a UE and its neighbours, as if radio were free.

    The rows in `heavy` shed work to those in `light`. `me` is this UE's row.
    """

    def __init__(self, loads: Loads) -> None:
        self._loads, self.me = loads, loads.row
        self._marginal_j, self._fair_cycles = loads.balance(loads.traders())
        excess_cycles = loads.cycles - self._fair_cycles

        heavy = (-excess_cycles).argsort(kind="stable")
        light = heavy[loads.can_serve[heavy]][::-1]
        heavy = heavy[: len(light)]
        # The amounts turn negative where the two orders have crossed.
        moved_cycles = (excess_cycles[heavy] - excess_cycles[light]) / 2
        self.sheds_cycles, self.takes_cycles = np.zeros((2, len(excess_cycles)))
        self.sheds_cycles[heavy] = self.takes_cycles[light] = moved_cycles
        pairs = np.count_nonzero(moved_cycles > 0)
        self.heavy, self.light = heavy[:pairs], light[:pairs]

    @property
    def can_wait(self) -> bool:
        """Whether few pairs are left, and this UE's is among the lesser of them."""
        sheds = self.sheds_cycles
        few = len(self.heavy) <= _FEW_PAIRS
        return bool(few and sheds[self.me] < _URGENT_SHARE * sheds[self.heavy[0]])

    def mismatch_j(self, off_cycles: Floats) -> Floats:
        """For each neighbour, the cost of a pair that is so many cycles off its planned load."""
        fair_cycles = self._fair_cycles
        pair_cycles = np.maximum(fair_cycles + fair_cycles[self.me], 1.0)
        second_order_j = self._marginal_j * off_cycles**2 / pair_cycles
        mean_j = self._loads.cpu.energy_j(fair_cycles).sum() / len(fair_cycles)
        detour_j = np.full(len(fair_cycles), _DETOUR_SHARE * mean_j)
        detour_j[self.light[self.heavy == self.me]] = 0
        detour_j[self.heavy[self.light == self.me]] = 0
        return self._loads.of_neighbours(_MISMATCH_WEIGHT * second_order_j + detour_j)
