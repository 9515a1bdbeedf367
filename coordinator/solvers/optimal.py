"""The grouping of least energy: set packing over every feasible group, solved by HiGHS."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from coordinator.solvers.pricing import Catalogue
from protocol.model import Floats, Ints, Profile, Radio
from protocol.view import View

_MOST_UES = 100
_MOST_GROUPS = 200_000

# HiGHS stops at an absolute gap of 1e-6, so the largest saving is scaled to far above that.
_LARGEST_VALUE = 1e6
_TOLERANCE = 1e-5
_ENTRANTS = 200


def within_reach(profiles: Sequence[Profile]) -> bool:
    """Whether `optimal_groups` should be tried. Tasks, gains and batteries have no say in it."""
    if len(profiles) > _MOST_UES:
        return False
    # With equal deadlines, work only moves to a UE of lower marginal energy, so the k-th lowest
    # has k fewer to serve. Unequal ones can make for a few times as many groups.
    quotas = sorted(profile.quota for profile in profiles)
    counts = (math.comb(n, size + 1) for n, quota in enumerate(quotas) for size in range(quota))
    return sum(counts) <= _MOST_GROUPS


def optimal_groups(views: Mapping[int, View], radio: Radio) -> dict[int, tuple[int, ...]]:
    """Problem 14: each provider's demanders, ascending. A group's gains are its provider's.

    Groups start at optimistic prices, and SCA is run only on those that might win. A packing that
    is best while all its own prices are true, and the others' optimistic, is the optimum.
    """
    catalogue = Catalogue(views, radio)
    if not catalogue.groups:
        return {}
    chosen = _Packing(catalogue).best()
    return {catalogue.groups[row][0]: catalogue.groups[row][1:] for row in chosen.tolist()}


class _Packing:
    """The choice of disjoint groups. A group goes by its row in the catalogue."""

    def __init__(self, catalogue: Catalogue) -> None:
        from scipy.sparse import csr_array

        self._catalogue = catalogue
        self._unit_j = float(catalogue.saving_j.max()) / _LARGEST_VALUE
        _, ues = np.unique(list(chain.from_iterable(catalogue.groups)), return_inverse=True)
        ends = np.cumsum([0, *map(len, catalogue.groups)])
        self._members = csr_array((np.ones(ues.size), ues, ends))

    def best(self) -> Ints:
        catalogue = self._catalogue
        duals, tried = self._relax()
        best = self._pack(tried[catalogue.settled[tried]])
        batch = 8
        while True:
            # A packing is worth at most all the rents plus its own groups' surpluses. So a group
            # whose surplus is too far below zero is in no packing that beats the best so far.
            values, surplus = self._values(), self._surplus(duals)
            lead = duals.sum() + duals.size * max(surplus.max(), 0.0) - values[best].sum()
            if lead <= _TOLERANCE * duals.size:
                return best
            rivals = np.flatnonzero((surplus >= -lead - _TOLERANCE) & (values > 0))
            chosen = self._pack(rivals)
            if catalogue.settled[chosen].all():
                return chosen
            # Settling ever more of the likeliest rivals keeps the number of rounds logarithmic.
            catalogue.settle(chosen)
            catalogue.settle(_highest(surplus, rivals[~catalogue.settled[rivals]], batch))
            batch *= 2
            best = max(best, chosen, key=lambda rows: catalogue.saving_j[rows].sum())

    def _relax(self) -> tuple[Floats, Ints]:
        """Each UE's dual value in the linear relaxation, and the groups it took to find them."""
        from scipy.optimize import linprog

        catalogue = self._catalogue
        tried = catalogue.settled.copy()
        while True:
            rows = np.flatnonzero(tried)
            members = self._members[rows].T.toarray()
            result = linprog(-self._values()[rows], members, np.ones(members.shape[0]))
            if result.x is None:
                raise RuntimeError(f"HiGHS failed on the relaxed packing: {result.message}")
            duals = np.maximum(-result["ineqlin"]["marginals"], 0.0)
            surplus = self._surplus(duals)
            entrants = np.flatnonzero((surplus > _TOLERANCE) & ~tried)
            used = rows[result.x > 0]
            if entrants.size:
                tried[_highest(surplus, entrants, _ENTRANTS)] = True
            elif catalogue.settled[used].all():
                return duals, rows
            else:
                catalogue.settle(used)

    def _pack(self, rows: Ints) -> Ints:
        """The most valuable disjoint choice among `rows`."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        values = self._values()
        rows = rows[values[rows] > 0]
        result = milp(
            -values[rows],
            integrality=np.ones(rows.size, dtype=np.int64),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(self._members[rows].T, ub=1),
            options={"mip_rel_gap": 0.0, "presolve": False},
        )
        if result.x is None or not result.success:
            raise RuntimeError(f"HiGHS failed on the packing: {result.message}")
        return rows[result.x > 0.5]

    def _values(self) -> Floats:
        return self._catalogue.saving_j / self._unit_j

    def _surplus(self, duals: Floats) -> Floats:
        """What each group is worth beyond the rents of its members."""
        surplus: Floats = self._values() - self._members @ duals
        return surplus


def _highest(scores: Floats, rows: Ints, count: int) -> Ints:
    return rows[np.argsort(-scores[rows], kind="stable")[:count]]
