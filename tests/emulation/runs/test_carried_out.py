"""Plans carried out in bursts, on real CPUs and with deadlines."""

import csv
from itertools import permutations
from statistics import mean

import numpy as np
import pytest

import emulation
from coordinator.solvers.sca import allocate
from emulation.report.carried_out import shortfalls
from emulation.scenario.network import build_network
from protocol.claims import groups_of
from protocol.codec import codec_of
from protocol.costs.groups import priced
from protocol.model import Group, Profile
from tests.support.runs import groups, huddle, play, scenario_of, valid
from tests.support.schemes import written

TOP_BITS_PER_S = 7.4e6
#: Two pairs 1 km apart. In each, a loaded UE stands beside an idle one.
TWO_PAIRS = [
    {"id": name, "x_m": x_m, "y_m": 0, "task_bits": bits}
    for name, x_m, bits in [("a", 0, 1e6), ("b", 1, 0), ("c", 1000, 1e6), ("d", 1001, 0)]
]


def centralized(**settings):
    return valid(scenario_of(**{"scheme": "irving", "link": "ideal"} | settings)).centralized


def test_a_burst_is_paid_for_at_both_ends():
    outcome = valid(huddle(1e6, 0, link="ideal")).distributed
    (offload,) = outcome.offloads
    assert offload.sent_bits == offload.bits == pytest.approx(5e5, rel=1e-4)
    bursts_j = (0.2 + 0.1) * offload.bits / TOP_BITS_PER_S
    assert outcome.carried_out.energy_j == pytest.approx(outcome.energy_j + bursts_j, rel=1e-6)


def test_a_burst_starts_when_it_is_granted_and_the_demander_computes_the_rest():
    outcome = valid(huddle(1e6, 0, slot_s=0.05, capacitance=1e-27)).centralized
    (offload,) = outcome.offloads
    assert offload.granted_s == pytest.approx(outcome.signaling.radio_latency_s)
    assert offload.sent_bits == pytest.approx((0.05 - offload.granted_s) * TOP_BITS_PER_S)
    cycles = 500 * np.array([1e6 - offload.sent_bits, offload.sent_bits])
    energy_j = 1e-27 * (cycles**3).sum() / 0.05**2 + 0.3 * (0.05 - offload.granted_s)
    assert outcome.carried_out.energy_j == pytest.approx(energy_j)


@pytest.mark.parametrize(
    ("range_m", "channels", "shared"), [(None, 1, True), (None, 2, False), (30, 1, False)]
)
def test_bursts_share_channels_only_within_range(range_m, channels, shared):
    settings = {"range_m": range_m, "data_channels": channels, "slot_s": 0.1, "fading": False}
    outcome = centralized(ue=TWO_PAIRS, **settings)
    first, second = outcome.offloads
    assert first.sent_bits == first.bits
    left_bits = 0.1 * TOP_BITS_PER_S - first.bits if shared else second.bits
    assert second.sent_bits == pytest.approx(left_bits)
    assert outcome.carried_out.queued_out_bits == pytest.approx(second.bits - left_bits, abs=1e-3)


def test_a_provider_receives_one_burst_at_a_time():
    scenario = huddle(4e6, 4e6, 0, scheme="optimal", link="ideal", slot_s=0.1)
    offloads = valid(scenario).centralized.offloads
    assert [each.provider for each in offloads] == ["c", "c"]
    assert sum(each.sent_bits for each in offloads) == pytest.approx(0.1 * TOP_BITS_PER_S)


def test_under_bursts_a_provider_plans_for_the_time_that_is_left():
    outcome = valid(huddle(4e6, 0, task_radio="burst", link="nr-mode2")).centralized
    (offload,) = outcome.offloads
    assert offload.sent_bits < offload.bits < (0.2 - 0.04) * TOP_BITS_PER_S
    assert outcome.true_energy_j == outcome.carried_out.energy_j > outcome.energy_j


def test_the_papers_scheme_at_100_ues_saves_nothing_and_says_why():
    result = valid(scenario_of(ues=100))
    assert result.distributed.carried_out.energy_j == pytest.approx(result.local_energy_j)
    assert list(shortfalls(result)) == [
        "Carried out, distributed loses energy: 100% of its bits miss the slot."
    ]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"data_channels": 1}, "wait too long"), ({"signaling_transmit_w": 2}, "its bursts take")],
)
def test_the_other_causes_are_told_apart(settings, cause):
    result = valid(scenario_of(ues=60, scheme="irving", link="ideal", **settings))
    (line,) = shortfalls(result)
    assert cause in line


@pytest.mark.parametrize(
    ("both_ends_w", "cycles_per_bit", "percents"),
    [
        (0.3, 100, (21, 6, 8)), (0.3, 500, (42, 22, 24)), (0.3, 5000, (48, 29, 30)),
        (1.85, 100, (0, 0, -3)), (1.85, 500, (19, 5, 7)), (1.85, 5000, (44, 25, 27)),
    ],
)  # fmt: skip
def test_the_savings_of_an_independent_model(both_ends_w, cycles_per_bit, percents):
    """Its three networks of 60 UEs are not these, so a few points are allowed."""
    settings = {
        "ues": 60, "scheme": "optimal", "quota": 1, "link": "ideal", "task_radio": "burst",
        "cycles_per_bit": cycles_per_bit, "task_max_bits": 5e8 / cycles_per_bit,
        "signaling_transmit_w": both_ends_w - 0.1,
    }  # fmt: skip
    for cpu, percent in zip(["cube", "pixel-6", "phones"], percents, strict=True):
        results = [valid(scenario_of(cpu_profile=cpu, seed=seed, **settings)) for seed in range(3)]
        saved = mean(1 - each.centralized.energy_j / each.local_energy_j for each in results)
        assert 100 * saved == pytest.approx(percent, abs=3.5), cpu


@pytest.mark.parametrize(
    ("settings", "on_papers_terms", "in_bursts"),
    [
        # That model gives 39% here, yet 4.7 MB at 7.4 Mb/s and 0.3 W take 6.5% of 23.5 J.
        ({"scheme": "lean", "ues": 300, "data_channels": 1000}, 0.43, 0.43 - 0.065),
        ({"scheme": "irving", "ues": 50, "seed": 1}, 0.37, -0.16),
        ({"scheme": "lean", "ues": 300, "range_m": 30, "side_m": 173, "link": "nr-mode2"}, 0.37, 0),
    ],
)
def test_the_net_savings_of_an_independent_model(settings, on_papers_terms, in_bursts):
    """It has configured grants on mode 1, and other networks."""
    settings = settings | {"sidelink.delay_s": 0.001392857142857143}
    result = valid(scenario_of(**settings))
    outcome, local_j = result.distributed, result.local_energy_j
    assert 1 - outcome.net_energy_j / local_j == pytest.approx(on_papers_terms, abs=0.05)
    assert 1 - outcome.carried_out.net_energy_j / local_j == pytest.approx(in_bursts, abs=0.015)


def test_pairs_leave_no_late_task_under_a_cap():
    result = valid(scenario_of(ues=60, scheme="lean", max_frequency_hz=1.5e9, task_radio="burst"))
    cycles = np.array([device.task_bits * 500 for device in result.devices.values()])
    assert np.maximum(cycles - 3e8, 0).sum() / cycles.sum() == pytest.approx(0.16, abs=0.03)
    assert result.local_late_tasks == np.count_nonzero(cycles > 3e8)
    assert result.centralized.carried_out.late_tasks == 0


def test_each_task_has_its_finishing_time(tmp_path):
    ues = [
        {"id": "late", "x_m": 0, "y_m": 0, "task_bits": 8e5, "max_frequency_hz": 1e9},
        {"id": "urgent", "x_m": 900, "y_m": 0, "task_bits": 4e5, "task_deadline_s": 0.05},
        {"id": "server", "x_m": 901, "y_m": 0, "task_bits": 0, "cpu_profile": "mains"},
    ]
    mains = [["mains", 1e9, 0], ["mains", 8e9, 0]]
    settings = {"ue": ues, "cpu_table": mains, "range_m": 30, "scheme": "lean", "engine": "sim"}
    result = emulation.run(out=tmp_path / "run", task_radio="burst", **settings)
    with (tmp_path / "run/ues.csv").open() as file:
        finished_s = {row["id"]: float(row["finished_s"]) for row in csv.DictReader(file)}
    assert finished_s == pytest.approx({"late": 0.4, "urgent": 0.05, "server": 0})
    assert (result.local_late_tasks, result.distributed.carried_out.late_tasks) == (1, 1)
    assert result.devices["server"].energy_j == pytest.approx(
        0.1 * result.distributed.offloads[0].bits / TOP_BITS_PER_S
    )


@pytest.mark.parametrize(
    ("bits", "settings", "problem"),
    [
        (5e5, {"max_frequency_hz": 1e9}, "provider b has more work than it can do in time"),
        (2e6, {"task_radio": "burst"}, "the bursts to provider b take 0.27027 s"),
    ],
)
def test_a_plan_past_a_limit_is_invalid(tmp_path, bits, settings, problem):
    body = f"""
        class Ue(Agent):
            def on_start(self):
                if self.me:
                    self.serve([0], [{bits}], [0.1])
                self.finish()
    """
    result = play(huddle(3e6, 0, scheme=str(written(tmp_path, body)), **settings)).result
    assert result.verdict == "invalid"
    assert problem in result.problems[0]


@pytest.mark.parametrize("task_radio", ["paper", "burst"])
@pytest.mark.parametrize("seed", range(4))
def test_optimal_is_the_best_of_all_groupings_and_above_the_bound(seed, task_radio):
    rng = np.random.default_rng(seed)
    deadlines_s = rng.choice([0.1, 0.15, 0.2], 4)
    ues = [
        {"id": str(ue), "x_m": 0, "y_m": 0, "task_deadline_s": deadlines_s[ue]} for ue in range(4)
    ]
    scenario = scenario_of(
        ue=ues,
        seed=seed,
        scheme="optimal",
        cpu_profile="phones",
        fading=False,
        link="ideal",
        task_radio=task_radio,
    )
    network, result = build_network(scenario), valid(scenario)

    def saving_j(provider, *demanders):
        members = tuple(network.profiles[ue] for ue in demanders)
        group = Group(network.profiles[provider], members, (1.0,) * len(members))
        alone = priced(group, np.zeros(len(members)), network.radio)
        return alone.cost_j - allocate(group, network.radio).cost_j

    best_j = max(
        max(saving_j(a, b) + saving_j(c, d), saving_j(a, b, c))
        for a, b, c, d in permutations(range(4))
    )
    chosen = groups_of(
        {int(ue): int(provider) for ue, provider in groups(result.centralized).items()}
    )
    assert sum(saving_j(provider, *ues) for provider, ues in chosen.items()) == pytest.approx(
        best_j, rel=1e-3
    )
    assert result.lower_bound_j <= result.centralized.energy_j


def test_a_beacon_grows_only_by_the_values_in_use_and_still_fits_a_block_of_mode_2():
    encode, decode = codec_of().encode, codec_of().decode
    everything = Profile(1e6, cpu_profile=3, max_frequency_hz=2.4e9, task_deadline_s=0.15)
    beacons = [Profile(1e6), Profile(1e6, cpu_profile=3), everything]
    assert [len(encode(0, each)) for each in beacons] == [31, 32, 42]
    for beacon in (*beacons, Profile(1e6, task_deadline_s=1 / 30)):
        assert decode(encode(0, beacon))[1] == beacon
