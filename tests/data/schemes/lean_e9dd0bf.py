"""The `lean` scheme: pair the k-th most loaded UE with the k-th least loaded, links allowing.

Were radio free, that mirror pairing would be about the best, and every UE can work it out from the
beacons. So a demander asks just one provider a pass: its mirror, or a UE of nearly that load over
a better link. Whoever is left goes again, among the UEs still free.
"""

from dataclasses import dataclass

import numpy as np

from protocol.model import Bools, Floats, Ints, compute_energy_j
from protocol.shortlist import Shortlist
from protocol.view import View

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
    """Take the role that the mirror pairing gives, and list those who best stand in for it."""
    plan = _MirrorPlan.of(view)
    if plan.sheds_cycles[plan.me] > 0:
        if plan.can_wait and not closing:
            return Shortlist("demander", [])
        saving_j = view.saving_as_demander_j
        par_j = plan.par_saving_j(plan.sheds_cycles[plan.me] - plan.takes_cycles)
        return Shortlist("demander", view.best_first(saving_j - par_j, saving_j > 0)[:1])
    if not plan.can_serve[plan.me]:
        # Every provider is spoken for, by UEs that need it more.
        return Shortlist("demander", [])
    saving_j = view.saving_as_provider_j
    par_j = plan.par_saving_j(plan.sheds_cycles - plan.takes_cycles[plan.me])
    near = view.best_first(saving_j - par_j, saving_j > 0)[:_PROVIDER_LIST]
    # Of those who ask, the one that saves most would also cost most if it were left over.
    return Shortlist("provider", view.best_first(saving_j, np.isin(view.ids, near)))


@dataclass(frozen=True)
class _MirrorPlan:
    """The mirror pairing of a UE and its neighbours, as if radio were free.

    Rows go by id, this UE's among them, so that UEs who hear the same set break ties alike. A UE's
    energy is cycles^3 / speed^2: two UEs' last cycles cost the same at an equal level, which is
    cycles / speed. `mirror` holds the row of this UE's partner, if it has one.
    """

    me: int
    cycles: Floats
    speed: Floats
    can_serve: Bools
    fair_level: float
    sheds_cycles: Floats
    takes_cycles: Floats
    mirror: Ints

    @classmethod
    def of(cls, view: View) -> "_MirrorPlan":
        own, heard, me = view.own, view.heard, int(np.searchsorted(view.ids, view.me))
        cycles = np.insert(heard.cycles, me, own.cycles)
        capacitance = np.insert(heard.capacitance, me, own.capacitance)
        speed = compute_energy_j(capacitance, np.ones_like(cycles), view.radio) ** -0.5
        can_serve = np.insert(
            heard.may_provide & (heard.quota > 0), me, own.may_provide and own.quota > 0
        )

        # Room to spare on a UE that cannot serve is of no use to anyone.
        level = cycles / speed
        trades = can_serve | (level >= min(np.average(level, weights=speed), level.max()))
        fair_level = float(cycles[trades].sum() / speed[trades].sum())
        excess_cycles = cycles - fair_level * speed

        heavy = np.argsort(-excess_cycles, kind="stable")
        light = heavy[can_serve[heavy]][::-1]
        heavy = heavy[: len(light)]
        # The amounts turn negative where the two orders have crossed.
        moved_cycles = (excess_cycles[heavy] - excess_cycles[light]) / 2
        sheds_cycles, takes_cycles = np.zeros((2, len(cycles)))
        sheds_cycles[heavy] = takes_cycles[light] = moved_cycles
        paired = moved_cycles > 0
        mirror = np.concatenate([light[paired & (heavy == me)], heavy[paired & (light == me)]])
        return cls(me, cycles, speed, can_serve, fair_level, sheds_cycles, takes_cycles, mirror)

    @property
    def can_wait(self) -> bool:
        """Whether few pairs are left, and this UE's is among the lesser of them."""
        sheds = self.sheds_cycles
        few = np.count_nonzero(sheds > 0) <= _FEW_PAIRS
        return bool(few and sheds[self.me] < _URGENT_SHARE * sheds.max())

    def par_saving_j(self, mismatch_cycles: Floats) -> Floats:
        """What a pair with each neighbour must save to be as good as a mirror on a free link."""
        local_j = self.cycles**3 / self.speed**2
        pair_speed = self.speed + self.speed[self.me]
        balanced_j = (self.cycles + self.cycles[self.me]) ** 3 / pair_speed**2
        # The second-order cost of leaving a pair that many cycles off its planned load.
        mismatch_j = 3 * self.fair_level * mismatch_cycles**2 / pair_speed
        detour_j = np.full_like(local_j, _DETOUR_SHARE * self.fair_level**3 * self.speed.mean())
        detour_j[self.mirror] = 0
        par_j = local_j + local_j[self.me] - balanced_j + _MISMATCH_WEIGHT * mismatch_j + detour_j
        return np.delete(par_j, self.me)
