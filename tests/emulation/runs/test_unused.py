"""The notices of settings without effect, held against what runs really do."""

import json
from collections import defaultdict

import pytest

import emulation
from coordinator.solvers import bound
from emulation.engines.contract import no_progress
from emulation.inputs.examples import example_names, example_text, is_scheme
from emulation.inputs.scenarios import revise
from emulation.inputs.settings import CHANNELS
from emulation.runs.notices import notices_of
from emulation.runs.schemes import find_scheme
from emulation.runs.slots import run_slots
from emulation.runs.unused import unused_settings
from emulation.scenario.network import build_network
from emulation.scenario.settings import ChannelSettings, Scenario
from tests.support.runs import ENGINE, play, scenario_of, write_trace

#: For each setting, a value far enough from the others here to show if it is used.
OTHER = {
    "seed": 5, "scheme": "irving", "swap": "no-provider-worse", "transport": "calls",
    "ues_per_actor": 2, "stall_s": 9, "side_m": 30, "task_min_bits": 4e5, "task_max_bits": 3e6,
    "cycles_per_bit": 900, "capacitance": 3e-28, "capacitance_decades": 1, "max_power_w": 1e-5,
    "quota": 0, "battery_j": 0.5, "battery_min_j": 900, "low_battery_share": 0.9,
    "keep_tasks": True, "noise_w": 1e-7, "slot_s": 0.1, "bandwidth_hz": 3e5, "power_model": "sic",
    "path_loss_exponent": 4, "fading": False, "range_m": 15, "csi_error_db": 6, "csi_bits": 8,
    "link": "wifi-direct", "signaling_transmit_w": 1, "signaling_receive_w": 1, "loss": 0.5,
    "duplicate": 0.9, "reorder": 0.9, "reorder_s": 0.5, "partition_s": 0.3,
    "partition_start_s": 9, "slow_ues": 3, "slow_s": 0.5, "crash": 2, "cut_links": 2,
    "crash_bs": True, "crash_phase": "report", "crash_notice_s": 2, "slots": 3,
    "speed_m_per_s": 40, "signaling_listen_w": 1, "discovery_s": 0.1, "beacon_repeats": 3,
    "battery_pays_signaling": True, "trace_gap_s": 0.1,
    "ports": "20000-20999", "clock": "free", "task_radio": "burst", "cpu_profile": "pixel-6",
    "width_m": 5, "max_frequency_hz": 1e9, "task_deadline_s": 0.05,
    "selection_s": 0.02, "min_sinr_db": 60, "coordinator": "ue", "failover": True,
}  # fmt: skip
OF_A_CHANNEL = {
    "slot_s": 0.003, "subchannels": 1, "block_bytes": 17, "header_bytes": 3, "delay_s": 0.1,
    "broadcast_header_bytes": 2, "harq_gap_s": 0.1, "harq_attempts": 1, "retry_gap_s": 0.7,
}  # fmt: skip
OTHER |= {
    f"{channel}.{name}": value for channel in CHANNELS for name, value in OF_A_CHANNEL.items()
}
#: These say what is run, and where. Other tests see to them.
ELSEWHERE = {
    "format",
    "engine",
    "ues",
    "ue",
    "gain",
    "ignore_columns",
    "param",
    "trace",
    "cpu_table",
}
#: Limits that these small runs do not reach, so a notice on one is checked, but not its absence.
LIMITS = {"cabal_steps": 1, "swap_refusals": 1, "step_limit": 10**9, "data_channels": 9}
#: Likewise, these are used only once there is a cabal, a group of three, or HARQ gives up.
RARE = {"swap", "power_model", *(f"{channel}.retry_gap_s" for channel in CHANNELS)}

TASKS = {"a": 9e5, "b": 8e5, "c": 1e4, "d": 7e5}
OWN = {"cycles_per_bit": 500, "capacitance": 1e-28, "max_power_w": 0.1, "quota": 2}
ROWS = [
    {"id": ue, "task_bits": bits, "battery_j": 9, "battery_min_j": 1} | OWN
    for ue, bits in TASKS.items()
]
GAINS = [[a, b, 1e-4 / (1 + TASKS[a] / 1e6)] for a in TASKS for b in TASKS if a < b]
FAULTS = {"loss": 0.3, "reorder": 0.3, "partition_s": 0.05, "slow_ues": 1, "crash": 1}
CROWDED = {"selection_s": 0, "sidelink.subchannels": 2}
SHORT = {"sidelink.header_bytes": 9, "sidelink.broadcast_header_bytes": 9}
SETUPS = {
    "drawn": {"ues": 4, "seed": 1},
    "faults": {"ue": ROWS, "gain": GAINS, **FAULTS},
    "local": {"ues": 4, "scheme": "local", "slots": 2},
    "given": {"ue": ROWS, "gain": GAINS, "link": "ideal", "scheme": "lean"},
    "nr-mode2": {"ues": 4, "seed": 1, "link": "nr-mode2", "scheme": "lean", **CROWDED},
    "no BS": {"ues": 4, "seed": 1, "coordinator": "ue", "scheme": "irving-gs"},
    "wifi": {"ue": ROWS, "gain": GAINS, "link": "wifi", "scheme": "lean", **SHORT},
}


def figures(scenario):
    """All that a run reports, but for the host's time and what only echoes the settings."""
    scheme = find_scheme(scenario.scheme)
    if scenario.slots > 1:
        result = run_slots(scenario, build_network(scenario), scheme, ENGINE, no_progress).result
    else:
        result = play(scenario).result
    left_out = {"wall", "seed", "warnings"}
    if not scheme.discovery:
        left_out |= {"lower_bound_j", "x_m", "y_m"}
    return json.loads(
        result.to_json(),
        object_hook=lambda fields: {k: v for k, v in fields.items() if k not in left_out},
    )


def test_every_setting_is_tried():
    members = {f"{channel}.{name}" for channel in CHANNELS for name in ChannelSettings.model_fields}
    names = {*Scenario.model_fields, *members} - {*CHANNELS}
    assert names == {*OTHER, *ELSEWHERE, *LIMITS}


@pytest.mark.parametrize("setup", SETUPS)
def test_a_setting_changes_the_run_or_gets_a_notice_and_never_both(setup, monkeypatch):
    monkeypatch.setattr(bound, "_PRICE_HALVINGS", 1)  # the lower bound would take most of the time
    base = scenario_of(**SETUPS[setup])
    before, by_cause = figures(base), defaultdict(dict)
    for name, value in (OTHER | LIMITS).items():
        changed = revise(base, {name: value})
        if cause := unused_settings(changed, find_scheme(changed.scheme)).get(name):
            by_cause[cause][name] = value
        elif name not in {*LIMITS, *RARE} and changed != base:
            assert figures(changed) != before, f"{name} has no effect, and gets no notice"
    for cause, changes in by_cause.items():
        assert figures(revise(base, changes)) == before, f"{cause}, yet {changes} had an effect"


def notices(*points):
    scenarios = [scenario_of(**point) for point in points]
    return notices_of((scenario, find_scheme(scenario.scheme)) for scenario in scenarios)


@pytest.mark.parametrize("scheme", ["irving", "lean", "mesh", "random"])
def test_a_quota_is_remarked_on_under_a_scheme_of_pairs(scheme):
    shared = {"ues": 6, "scheme": scheme, "link": "nr-mode2"}
    points = [shared | {"quota": quota} for quota in (1, 4)]
    assert figures(scenario_of(**points[0])) == figures(scenario_of(**points[1]))
    assert notices(*points)[0].startswith("quota has no effect: the scheme forms only pairs")
    assert notices(*points, shared | {"quota": 0}) == []


def test_a_sweep_is_told_only_of_what_none_of_its_runs_uses():
    shared = {"loss": 0.1, "slow_s": 1, "stall_s": 9, "ues_per_actor": 2}
    assert notices(shared, shared | {"scheme": "local"}) == [
        "ues_per_actor, stall_s have no effect: sim runs on no actors",
        "slow_s has no effect: slow_ues is 0",
    ]


@pytest.mark.parametrize("name", [name for name in example_names() if not is_scheme(name)])
def test_the_examples_set_nothing_in_vain(tmp_path, name):
    (tmp_path / "a.toml").write_text(example_text(name), "utf-8")
    assert notices({"source": tmp_path / "a.toml"}) == []


def test_a_trace_that_is_cut_short_and_a_weak_baseline_are_named(tmp_path):
    def notices(**settings):
        return " ".join(emulation.run(engine="sim", notify=print, **settings).notices)

    assert "after 1 of the trace's 4 slots" in notices(trace=write_trace(tmp_path), slots=1)
    assert "weak baseline" in notices(scheme="random", range_m=30)
    assert not notices(scheme="random")
