import subprocess
import sys
from dataclasses import replace

import cvxpy
import numpy as np
import pytest

from coordinator.solvers import sca
from coordinator.solvers.sca import allocate, warm_up
from protocol.costs.groups import priced
from protocol.costs.pairs import joint_split
from protocol.costs.paper_radio import PaperRadio
from protocol.model import Group, Profile, Radio

pytestmark = pytest.mark.filterwarnings("error")
both_models = pytest.mark.parametrize("model", ["paper", "sic"])

TRAP = Group(
    Profile(175_960), (Profile(536_300), Profile(917_250)), (1e-9 / 6.4284e-5, 1e-9 / 0.545077)
)


def decades(rng, low, high):
    return float(10 ** rng.uniform(low, high))


def random_group(rng, size):
    """Unequal UEs, on links from strong to so weak that the power limit binds."""

    def ue(low_bits, high_bits):
        hardware = rng.uniform(300, 900), decades(rng, -28.5, -27.5), decades(rng, -2.5, -0.5)
        return Profile(rng.uniform(low_bits, high_bits), *hardware, quota=size)

    gains = tuple(decades(rng, -8.7, -5.5) for _ in range(size))
    return Group(ue(0, 3e5), tuple(ue(4e5, 1.2e6) for _ in range(size)), gains)


def energies_j(group, radio, bits):
    """Eq. 9 and 18 written anew, for one column of `bits` a point. Infinite where infeasible."""
    rate = bits / (radio.slot_s * radio.bandwidth_hz)
    total, load = 0.0, group.provider.task_bits * group.provider.cycles_per_bit
    for i, (ue, gain) in enumerate(zip(group.demanders, group.gains, strict=True)):
        heard = [
            j
            for j, other in enumerate(group.gains)
            if j != i and (radio.power_model == "paper" or (-other, j) > (-gain, i))
        ]
        power = radio.noise_w / gain * (2 ** rate[i] - 1) * 2 ** rate[heard].sum(axis=0)
        kept = ue.capacitance * ((ue.task_bits - bits[i]) * ue.cycles_per_bit) ** 3
        total += (
            kept / radio.slot_s**2 + np.where(power <= ue.max_power_w, power, np.inf) * radio.slot_s
        )
        load += bits[i] * ue.cycles_per_bit
    return total + group.provider.capacitance * load**3 / radio.slot_s**2


def grid_search_j(group, radio, points):
    """A grid over all that each demander could send, then ever finer ones round the best point."""
    snr = np.array([ue.max_power_w for ue in group.demanders]) * group.gains / radio.noise_w
    most = radio.slot_s * radio.bandwidth_hz * np.log2(1 + snr) * (1 - 1e-9)
    most = np.minimum(most, [ue.task_bits for ue in group.demanders])
    best, best_j, reach = most / 2, np.inf, most / 2
    for _ in range(20):
        axes = np.linspace(np.maximum(best - reach, 0), np.minimum(best + reach, most), points).T
        bits = np.array(np.meshgrid(*axes)).reshape(len(most), -1)
        energy_j = energies_j(group, radio, bits)
        if energy_j.min() < best_j:
            best, best_j = bits[:, energy_j.argmin()], energy_j.min()
        reach = reach * 0.6
    return best_j


def checked(group, radio):
    allocation = allocate(group, radio)
    bits = np.array(allocation.bits)
    assert allocation.power_w == tuple(PaperRadio(radio).power_w(bits, group.gains))
    assert allocation.energy_j == priced(group, bits, radio).energy_j
    for ue, sent, power_w in zip(group.demanders, bits, allocation.power_w, strict=True):
        assert 0 <= sent <= ue.task_bits
        assert 0 <= power_w <= ue.max_power_w
    return allocation


def best_pair_j(group, radio):
    """The group's energy if only its best demander offloads."""
    solo = [
        allocate(Group(group.provider, (ue,), (gain,)), radio).bits[0]
        for ue, gain in zip(group.demanders, group.gains, strict=True)
    ]
    return min(priced(group, bits, radio).energy_j for bits in np.diag(solo))


@both_models
@pytest.mark.parametrize(("size", "points", "draws"), [(1, 1001, 20), (2, 71, 40), (3, 27, 10)])
def test_agrees_with_a_grid_search(model, size, points, draws):
    rng, radio, at_limit = np.random.default_rng(size), Radio(power_model=model), 0
    for _ in range(draws):
        group = random_group(rng, size)
        allocation, grid_j = checked(group, radio), grid_search_j(group, radio, points)
        assert allocation.warning is None
        # In three dimensions the grid is too coarse to reach a corner where two limits bind.
        assert (
            grid_j * (1 - (1e-4 if size < 3 else 1e-3))
            <= allocation.energy_j
            <= grid_j * (1 + 1e-7)
        )
        limits_w = np.array([ue.max_power_w for ue in group.demanders])
        at_limit += (allocation.power_w > 0.9999 * limits_w).any()
    assert 0 < at_limit < draws


def test_escapes_the_local_minimum_of_the_trap():
    assert checked(TRAP, Radio()).energy_j == pytest.approx(0.269405, abs=1e-6)


@both_models
@pytest.mark.parametrize("size", [4, 6, 8, 12])
def test_no_nearby_point_beats_a_large_group(model, size):
    rng, radio = np.random.default_rng(size), Radio(power_model=model)
    group = random_group(rng, size)
    allocation = checked(group, radio)
    assert allocation.warning is None
    assert allocation.energy_j <= best_pair_j(group, radio)
    nudges = rng.normal(size=(size, 20_000)) * 10 ** rng.uniform(0, 5, 20_000)
    nudges *= rng.random(nudges.shape) < 0.4
    nearby = np.maximum(np.array(allocation.bits)[:, None] + nudges, 0)
    assert allocation.energy_j <= energies_j(group, radio, nearby).min() * (1 + 1e-8)


def test_equal_ues_on_perfect_links_share_the_load_evenly():
    group = Group(Profile(0, quota=8), (Profile(9e5),) * 8, (1e3,) * 8)
    assert checked(group, Radio()).bits == pytest.approx([1e5] * 8, rel=1e-4)


@pytest.mark.parametrize(("bits", "joules"), [(1e-5, 1e-12), (1e6, 1e7), (1e6, 1e6 / 3), (1, 1e-9)])
def test_a_change_of_units_changes_nothing(bits, joules):
    def scaled(ue):
        capacitance = ue.capacitance * joules / bits**3
        return replace(
            ue, task_bits=ue.task_bits * bits, capacitance=capacitance, max_power_w=0.1 * joules
        )

    group = Group(scaled(TRAP.provider), tuple(map(scaled, TRAP.demanders)), TRAP.gains)
    radio = Radio(noise_w=1e-9 * joules, bandwidth_hz=1e6 * bits)
    expected_j = allocate(TRAP, Radio()).energy_j * joules
    assert checked(group, radio).energy_j == pytest.approx(expected_j, rel=1e-8, abs=0)


@both_models
def test_settings_far_from_the_defaults(model):
    rng, shared = np.random.default_rng(5), 0
    for _ in range(60):
        radio = Radio(decades(rng, -30, 0), decades(rng, -6, 6), decades(rng, 0, 12), model)
        task, cycles, capacitance = rng.uniform(2, 13), rng.uniform(-4, 7), rng.uniform(-38, -10)
        provider, *demanders = (
            Profile(
                decades(rng, task - 2, task + 2) * (place > 0),
                decades(rng, cycles - 1, cycles + 1),
                decades(rng, capacitance - 2, capacitance + 2),
                decades(rng, -9, 6),
            )
            for place in range(4)
        )
        group = Group(provider, tuple(demanders), tuple(decades(rng, -15, 3) for _ in demanders))
        allocation = checked(group, radio)
        assert allocation.warning is None
        assert allocation.energy_j <= best_pair_j(group, radio) * (1 + 1e-8)
        shared += np.count_nonzero(allocation.bits) > 1
    assert shared > 5


def test_those_who_cannot_send_stay_in_the_group_with_no_bits():
    demanders = Profile(0), Profile(9e5, max_power_w=0), Profile(9e5), Profile(9e5), Profile(8e5)
    group = Group(Profile(1e5), demanders, (1e-5, 1e-5, 1e-38, 1e-5, 1e-5))
    rest = allocate(Group(group.provider, demanders[3:], group.gains[3:]), Radio())
    assert checked(group, Radio()).bits == (0, 0, 0, *rest.bits)
    barred = replace(group, provider=Profile(1e5, may_provide=False))
    assert checked(barred, Radio()).bits == (0,) * 5
    assert checked(Group(Profile(1e6), (), ()), Radio()).energy_j == pytest.approx(0.3125)


def test_a_pair_gets_its_exact_split_without_cvxpy():
    pair = Group(Profile(1e5), (Profile(9e5),), (1e-5,))
    split = joint_split(pair.demanders[0], pair.provider, np.array(pair.gains), Radio())
    script = (
        "import sys; from math import inf; from coordinator.solvers.sca import allocate;"
        "from protocol.model import *;"
        f"print(allocate({pair}, Radio()).bits[0], 'cvxpy' in sys.modules)"
    )
    root = sca.__file__.removesuffix("coordinator/solvers/sca.py")
    output = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True)
    assert output.split() == [str(split.bits[0]), "False"]


def test_the_result_does_not_depend_on_what_was_solved_before():
    rng = np.random.default_rng(6)
    groups = [random_group(rng, size) for size in (2, 3) * 4]
    fresh = []
    for group in groups:
        sca._idle_solvers.cache_clear()
        fresh.append(allocate(group, Radio()))
    warm_up()
    assert [allocate(group, Radio()) for group in reversed(groups)] == fresh[::-1]


@pytest.mark.parametrize("fault", ["raises", "gives up", "never settles"])
def test_a_failure_leaves_a_feasible_split_and_a_warning(fault, monkeypatch, capfd):
    def broken(*_, **__):
        raise cvxpy.SolverError("broken")

    if fault == "never settles":
        monkeypatch.setattr(sca, "_MAX_STEPS", 1)
    elif fault == "gives up":
        monkeypatch.setitem(sca._SOLVER_OPTIONS, "max_iter", 1)
    else:
        monkeypatch.setattr(cvxpy.Problem, "get_problem_data", broken)
    allocation = checked(TRAP, Radio())
    assert "may not be the best" in allocation.warning
    assert allocation.energy_j <= best_pair_j(TRAP, Radio())
    assert capfd.readouterr() == ("", "")
