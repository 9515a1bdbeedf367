"""From an action to a shortlist, and from a policy to a scheme."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from agents.passes import ListingUe, PassesUe
from coordinator.passes import ListingsBs, PassesBs
from emulation.errors import InputError
from emulation.learning.observation import NEIGHBOURS, Observation, observe, observed_rows
from protocol import messages as m
from protocol.scheme import Scheme
from protocol.shortlist import Shortlist, ShortlistRule
from protocol.view import View

Policy = Callable[[Observation], ArrayLike]


def policy_scheme(policy: Policy, *, neighbours: int = NEIGHBOURS, seats: int = 1) -> Scheme:
    """The scheme in which every UE acts by `policy`, as it would in `parallel_env`."""
    check_counts(neighbours=neighbours, seats=seats)

    def choose(view: View) -> Shortlist:
        return shortlist_of(view, policy(observe(view, neighbours)), neighbours, seats)

    return one_pass_scheme(choose, seats)


def check_counts(**counts: int) -> None:
    for name, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
            raise InputError(f"{name} must be a whole number from 1, not {count!r}")


def shortlist_of(view: View, action: ArrayLike, neighbours: int, seats: int) -> Shortlist:
    """An action has a number for each row of the observation: the role, and then the scores."""
    numbers = np.asarray(action, np.float64)
    if numbers.shape != (1 + neighbours,):
        raise InputError(f"an action must have the shape ({1 + neighbours},), not {numbers.shape}")
    if not np.isfinite(numbers).all():
        raise InputError("an action must hold finite numbers")
    rows = observed_rows(view, neighbours)
    scores = np.zeros(len(view.ids))
    scores[rows] = numbers[1 : 1 + len(rows)]
    listed = view.best_first(scores, scores > 0)
    if numbers[0] > 0:
        return Shortlist("provider", listed, seats)
    return Shortlist("demander", listed)


def one_pass_scheme(choose: Callable[[View], Shortlist], seats: int) -> Scheme:
    """One pass of the protocol of `lean`. `seats` is the most that `choose` ever offers."""
    one_pass = ShortlistRule(lambda view, attempt: choose(view), passes=1)

    class Ue(PassesUe):
        """It chooses once a slot. After a fault it keeps its list, less the UEs that are lost."""

        rule = one_pass

        @cached_property
        def chosen(self) -> Shortlist:
            return self.rule.apply(self.view, 0)

        def begin(self) -> None:
            self.play(restricted(self.chosen, self.live_view))

    class CentralizedUe(Ue, ListingUe):
        pass

    class Bs(PassesBs):
        rule = one_pass

    class CentralizedBs(ListingsBs):
        rule = one_pass

    return Scheme(
        Ue,
        Bs,
        centralized=(CentralizedUe, CentralizedBs),
        messages=m.PASSES,
        promises=["only pairs"] if seats == 1 else [],
    )


def restricted(shortlist: Shortlist, view: View) -> Shortlist:
    """Without the UEs that are not in the view."""
    known = set(view.ids.tolist())
    return replace(shortlist, ues=[ue for ue in shortlist.ues if ue in known])
