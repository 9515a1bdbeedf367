"""The `lean` scheme: pair the k-th most loaded UE with the k-th least loaded, links allowing.

Were radio free, that mirror pairing would be about the best, and every UE can work it out from the
beacons. So a demander asks just one provider a pass: its mirror, or a UE of nearly that load over
a better link. Whoever is left goes again, among the UEs still free.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from protocol.model import Bools, Floats, Ints
from protocol.shortlist import Shortlist
from protocol.view import View, marks

T = TypeVar("T", bound=np.generic)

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
        useful = saving_j > 0
        if np.count_nonzero(useful) > 1:
            saving_j = saving_j - plan.par_saving_j(plan.sheds_cycles[plan.me] - plan.takes_cycles)
        return Shortlist("demander", view.best_first(saving_j, useful)[:1])
    if not plan.can_serve[plan.me]:
        # Every provider is spoken for, by UEs that need it more.
        return Shortlist("demander", [])
    saving_j = view.saving_as_provider_j
    listed = saving_j > 0
    if np.count_nonzero(listed) > _PROVIDER_LIST:
        par_j = plan.par_saving_j(plan.sheds_cycles - plan.takes_cycles[plan.me])
        listed = marks(view, np.sort(view.best_first(saving_j - par_j, listed)[:_PROVIDER_LIST]))
    # Of those who ask, the one that saves most would also cost most if it were left over.
    return Shortlist("provider", view.best_first(saving_j, listed))


@dataclass(slots=True)
class _MirrorPlan:
    """The mirror pairing of a UE and its neighbours, as if radio were free.

    Rows go by id, this UE's among them, so that UEs who hear the same set break ties alike. A UE's
    energy is cycles^3 / speed^2: two UEs' last cycles cost the same at an equal level, which is
    cycles / speed. The rows in `heavy` shed work to those in `light`.
    """

    me: int
    cycles: Floats
    speed: Floats
    can_serve: Bools
    fair_level: float
    sheds_cycles: Floats
    takes_cycles: Floats
    heavy: Ints
    light: Ints

    @classmethod
    def of(cls, view: View) -> "_MirrorPlan":
        own, heard, me = view.own, view.heard, int(view.ids.searchsorted(view.me))
        cycles = _with(heard.cycles, me, own.cycles)
        capacitance = _with(heard.capacitance, me, own.capacitance)
        speed = (capacitance / view.radio.slot_s**2) ** -0.5
        can_serve = _with(
            heard.may_provide & (heard.quota > 0), me, own.may_provide and own.quota > 0
        )

        # Room to spare on a UE that cannot serve is of no use to anyone.
        trades = can_serve
        if np.count_nonzero(can_serve) < len(can_serve):
            level = cycles / speed
            trades = can_serve | (level >= min((level * speed).sum() / speed.sum(), level.max()))
        fair_level = float(cycles[trades].sum() / speed[trades].sum())
        excess_cycles = cycles - fair_level * speed

        heavy = (-excess_cycles).argsort(kind="stable")
        light = heavy[can_serve[heavy]][::-1]
        heavy = heavy[: len(light)]
        # The amounts turn negative where the two orders have crossed.
        moved_cycles = (excess_cycles[heavy] - excess_cycles[light]) / 2
        sheds_cycles, takes_cycles = np.zeros(len(cycles)), np.zeros(len(cycles))
        sheds_cycles[heavy] = takes_cycles[light] = moved_cycles
        pairs = np.count_nonzero(moved_cycles > 0)
        amounts = fair_level, sheds_cycles, takes_cycles
        return cls(me, cycles, speed, can_serve, *amounts, heavy[:pairs], light[:pairs])

    @property
    def can_wait(self) -> bool:
        """Whether few pairs are left, and this UE's is among the lesser of them."""
        sheds = self.sheds_cycles
        few = len(self.heavy) <= _FEW_PAIRS
        return bool(few and sheds[self.me] < _URGENT_SHARE * sheds[self.heavy[0]])

    def par_saving_j(self, mismatch_cycles: Floats) -> Floats:
        """What a pair with each neighbour must save to be as good as a mirror on a free link."""
        local_j = self.cycles**3 / self.speed**2
        pair_speed = self.speed + self.speed[self.me]
        balanced_j = (self.cycles + self.cycles[self.me]) ** 3 / pair_speed**2
        # The second-order cost of leaving a pair that many cycles off its planned load.
        mismatch_j = 3 * self.fair_level * mismatch_cycles**2 / pair_speed
        detour_j = np.full(len(local_j), _DETOUR_SHARE * self.fair_level**3 * self.speed.mean())
        detour_j[self.light[self.heavy == self.me]] = 0
        detour_j[self.heavy[self.light == self.me]] = 0
        par_j = local_j + local_j[self.me] - balanced_j + _MISMATCH_WEIGHT * mismatch_j + detour_j
        return np.concatenate([par_j[: self.me], par_j[self.me + 1 :]])


def _with(values: NDArray[T], place: int, value: object) -> NDArray[T]:
    """As `np.insert`, which takes ten times as long."""
    longer = np.empty(len(values) + 1, values.dtype)
    longer[:place], longer[place], longer[place + 1 :] = values[:place], value, values[place:]
    return longer
