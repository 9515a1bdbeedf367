"""The optimum and the bound under it, which share their networks and their exhaustive search."""

import csv
import json
from functools import cache
from itertools import combinations
from pathlib import Path

import cvxpy
import numpy as np
import pytest

from coordinator.solvers.bound import lower_bound_j
from coordinator.solvers.optimal import optimal_groups, within_reach
from coordinator.solvers.pricing import Catalogue
from coordinator.solvers.sca import allocate
from protocol.costs.cpu import local_energy_j
from protocol.model import Group, Profile, Profiles, Radio
from protocol.view import View

pytestmark = pytest.mark.filterwarnings("error")
SCENARIOS = Path(__file__).parents[2] / "data/scenarios"


class Cell:
    """`gains[listener, sender]`, with 0 for out of range."""

    def __init__(self, profiles, gains, radio):
        self.profiles, self.gains, self.radio, self.views = profiles, gains, radio, {}
        everyone = Profiles.of(profiles)
        for ue, own in enumerate(profiles):
            ids = np.flatnonzero((gains[ue] > 0) & (np.arange(len(profiles)) != ue))
            self.views[ue] = View(ue, own, radio, ids, everyone.take(ids), gains[ue, ids])

    def group_j(self, provider, demanders):
        members = tuple(self.profiles[ue] for ue in demanders)
        gains = tuple(self.gains[provider, ue] for ue in demanders)
        return allocate(Group(self.profiles[provider], members, gains), self.radio).energy_j

    def allows(self, provider, demanders):
        own = self.profiles[provider]
        in_range = all(self.gains[provider, ue] > 0 for ue in demanders)
        return own.may_provide and 0 < len(demanders) <= own.quota and in_range

    def local_j(self, ues):
        return sum(local_energy_j(self.profiles[ue], self.radio) for ue in ues)

    def optimal_j(self):
        groups = optimal_groups(self.views, self.radio)
        members = [ue for provider, demanders in groups.items() for ue in (provider, *demanders)]
        assert len(members) == len(set(members))
        assert all(
            self.allows(*group) and list(group[1]) == sorted(group[1]) for group in groups.items()
        )
        alone_j = self.local_j(set(self.views) - set(members))
        return alone_j + sum(self.group_j(*group) for group in groups.items())

    def exhaustive_j(self):
        """Every partition of the UEs, with every choice of provider in every part."""

        @cache
        def part_j(part):
            choices = [(ue, tuple(other for other in part if other != ue)) for ue in part]
            return min(
                [self.local_j(part), *(self.group_j(*c) for c in choices if self.allows(*c))]
            )

        def least_j(ues):
            if not ues:
                return 0.0
            return min(
                part_j((ues[0], *mates)) + least_j([ue for ue in ues[1:] if ue not in mates])
                for size in range(len(ues))
                for mates in combinations(ues[1:], size)
            )

        return least_j(list(self.views))

    def assert_bounded(self, energy_j):
        free_j = lower_bound_j(self.profiles, self.radio)
        linked_j = lower_bound_j(self.profiles, self.radio, self.views)
        assert 0 <= free_j <= linked_j * (1 + 1e-9)
        assert max(free_j, linked_j) <= energy_j
        return linked_j


def mixed_cell(seed, size):
    """Unequal UEs and quotas, flat batteries, missing links and gains that differ by direction."""
    rng = np.random.default_rng(seed)
    profiles = [
        Profile(
            rng.uniform(0, 1e6) * (rng.random() < 0.8),
            rng.uniform(300, 800),
            10 ** rng.uniform(-29, -27.5),
            10 ** rng.uniform(-2, -0.5),
            int(rng.choice([0, 1, 2, 2, 2, 3])),
            rng.random() < 0.7,
        )
        for _ in range(size)
    ]
    linked = np.triu(rng.random((size, size)) < 0.85)
    gains = 10 ** rng.uniform(-8.5, -4, (size, size)) * (linked | linked.T)
    return Cell(profiles, gains, Radio(power_model=("paper", "sic")[seed % 2]))


def default_cell(size):
    rng = np.random.default_rng(size)
    places = rng.uniform(0, 100, size) + 1j * rng.uniform(0, 100, size)
    fading = np.triu(rng.exponential(size=(size, size)), 1)
    gains = (fading + fading.T) / np.maximum(abs(places - places[:, None]), 1) ** 3
    return Cell([Profile(bits) for bits in rng.uniform(0, 1e6, size)], gains, Radio())


@pytest.mark.parametrize(("seed", "size"), list(enumerate([1, 2, 3, 4, 5, 5, 6, 6, 7, 7, 8, 8, 8])))
def test_agrees_with_exhaustive_search(seed, size):
    cell = mixed_cell(seed, size)
    least_j = cell.exhaustive_j()
    assert cell.optimal_j() == pytest.approx(least_j, rel=1e-8)
    cell.assert_bounded(least_j)


def test_loose_first_prices_cost_rounds_but_not_exactness(monkeypatch):
    monkeypatch.setattr("coordinator.solvers.pricing._PRICES", 3)
    cell = mixed_cell(51, 8)  # its first packing holds a group that SCA has not priced
    assert cell.optimal_j() == pytest.approx(cell.exhaustive_j(), rel=1e-8)


@pytest.mark.parametrize("name", ["twelve", "batteries", "cabal"])
def test_agrees_with_the_independent_model(name):
    rows = list(csv.DictReader((SCENARIOS / f"{name}.csv").read_text().splitlines()))
    profiles = [
        Profile(
            float(row["task_bits"]),
            capacitance=float(row["capacitance"]),
            quota=int(row["quota"]),
            may_provide=float(row["battery_j"]) >= float(row["battery_min_j"]),
        )
        for row in rows
    ]
    number = {row["id"]: ue for ue, row in enumerate(rows)}
    gains = np.zeros((len(rows), len(rows)))
    for link in csv.DictReader((SCENARIOS / f"{name}-gains.csv").read_text().splitlines()):
        one, other = number[link["from"]], number[link["to"]]
        gains[one, other] = gains[other, one] = np.float32(link["gain"])
    cell = Cell(profiles, gains, Radio())
    expected_j = json.loads((SCENARIOS / "expected.json").read_text())[name]["energy_j"]["optimal"]
    assert cell.optimal_j() == pytest.approx(expected_j, rel=1e-5)
    cell.assert_bounded(expected_j)


def test_no_group_saves_more_than_its_first_price():
    for seed in (20, 21):
        cell = mixed_cell(seed, 8)
        catalogue = Catalogue(cell.views, cell.radio)
        assert not catalogue.settled.all()
        for group, bound_j in zip(catalogue.groups, catalogue.saving_j, strict=True):
            assert cell.local_j(group) - cell.group_j(group[0], group[1:]) <= bound_j + 1e-12


def test_thirty_ues_come_close_to_the_bound():
    cell = default_cell(30)
    energy_j = cell.optimal_j()
    assert cell.assert_bounded(energy_j) > 0.98 * energy_j


def test_ties_everywhere():
    cell = Cell([Profile(9e5)] * 14 + [Profile(0)] * 7, np.full((21, 21), 1e-4), Radio())
    assert cell.optimal_j() == pytest.approx(7 * cell.group_j(20, (0, 1)))


@pytest.mark.parametrize(
    ("profiles", "gain"),
    [
        ([Profile(0)] * 3, 1e-4),
        ([Profile(0), Profile(1e6)], 0.0),
        ([Profile(0, may_provide=False), Profile(1e6)], 1e-4),
        ([Profile(0, quota=0), Profile(1e6)], 1e-4),
        ([Profile(0), Profile(1e6, max_power_w=0)], 1e-4),
    ],
)
def test_where_nobody_can_help_the_bound_is_the_local_energy(profiles, gain):
    cell = Cell(profiles, np.full((len(profiles),) * 2, gain), Radio())
    assert optimal_groups(cell.views, cell.radio) == {}
    local_j = cell.local_j(cell.views)
    assert cell.assert_bounded(local_j) == pytest.approx(local_j, rel=1e-9)


def test_a_ue_without_a_view_is_in_no_group():
    cell = Cell([Profile(1e6), Profile(5e5), Profile(0)], np.full((3, 3), 1e-4), Radio())
    del cell.views[0]
    assert optimal_groups(cell.views, cell.radio) == {2: (1,)}
    assert optimal_groups({}, cell.radio) == {}


def test_a_group_that_could_not_be_priced_is_not_silently_passed_over(monkeypatch):
    def broken(*_, **__):
        raise cvxpy.SolverError("broken")

    monkeypatch.setattr(cvxpy.Problem, "solve", broken)
    cell = Cell([Profile(0), Profile(1e6), Profile(1e6)], np.full((3, 3), 1e-4), Radio())
    assert optimal_groups(cell.views, cell.radio) == {0: (1, 2)}


def test_with_free_radio_the_bound_is_that_of_equal_loads():
    tasks_bits = np.random.default_rng(0).uniform(0, 1e6, 1000)
    equal_j = 1000 * local_energy_j(Profile(tasks_bits.mean()), Radio())
    assert lower_bound_j(list(map(Profile, tasks_bits)), Radio()) == pytest.approx(
        equal_j, rel=1e-9
    )


def test_the_bound_is_attained_by_a_pair_at_any_scale():
    rng = np.random.default_rng(1)
    for _ in range(12):
        radio = Radio(*10 ** rng.uniform([-30, -6, 0], [0, 6, 12]))
        scale = rng.uniform([2, -4, -37, -6], [13, 7, -4, 4])
        profiles = [Profile(*10 ** (scale + rng.uniform(-2, 2, 4))) for _ in range(2)]
        cell = Cell(profiles, np.full((2, 2), 10 ** rng.uniform(-15, 6)), radio)
        energy_j = cell.optimal_j()
        assert cell.assert_bounded(energy_j) == pytest.approx(energy_j, rel=1e-6, abs=0)


def test_reach_depends_on_size_and_quotas():
    assert within_reach([Profile(1e6, quota=3)] * 30)
    assert within_reach([Profile(1e6, quota=64)] * 12)
    assert not within_reach([Profile(1e6, quota=8)] * 30)
    assert not within_reach([Profile(1e6)] * 300)
