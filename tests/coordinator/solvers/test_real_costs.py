"""Allocation on real CPUs, with deadlines and in bursts, against brute force."""

from itertools import product

import numpy as np
import pytest

from coordinator.solvers.sca import allocate
from protocol.costs.cpu import local_energy_j
from protocol.model import Group, Profile, Radio
from tests.support.brute_force import LATE_CYCLE_J, TABLES, best_costs, costs, random_group

NAMES = [table.name for table in TABLES]
REAL = Radio(cpu_profiles=TABLES)
MIXES = list(product(["cube", "capped", "tables"], [False, True], ["paper", "burst"]))


@pytest.mark.parametrize(
    ("name", "energy_j"), [("cube", 0.16), ("pixel-6", 0.09296), ("pixel-4a", 0.14378)]
)
def test_one_task_of_400_million_cycles(name, energy_j):
    task = Profile(8e5, cpu_profile=NAMES.index(name))
    assert local_energy_j(task, REAL) == pytest.approx(energy_j, abs=5e-6)


def test_late_cycles_run_at_the_cap_and_are_paid_for():
    task = Profile(8e5, max_frequency_hz=1e9)
    assert local_energy_j(task, REAL) == pytest.approx(1e-28 * 1e9**3 * 0.4)


def test_a_provider_that_is_late_by_itself_takes_nothing():
    provider = Profile(8e5, max_frequency_hz=3e9, task_deadline_s=0.1)
    assert allocate(Group(provider, (Profile(1e6),), (1.0,)), REAL).bits == (0,)


@pytest.mark.parametrize(("cpus", "deadlines", "task_radio"), MIXES)
@pytest.mark.parametrize(("size", "cases"), [(1, 12), (2, 6), (3, 2)])
def test_no_grid_search_does_better(cpus, deadlines, task_radio, size, cases):
    rng = np.random.default_rng([size, MIXES.index((cpus, deadlines, task_radio))])
    for _ in range(cases):
        group, radio = random_group(rng, size, cpus, deadlines, task_radio)
        found = allocate(group, radio)
        (energy_j,), (late,) = costs(group, radio, np.array(found.bits)[:, None])
        best_j, least_late = best_costs(group, radio)
        assert (found.energy_j, found.warning) == (pytest.approx(energy_j), None)
        assert energy_j + LATE_CYCLE_J * (late - least_late * 1.001) <= best_j * 1.001
