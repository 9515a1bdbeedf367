import numpy as np
import pytest

from emulation import run
from emulation.engines.contract import no_progress
from emulation.radio.link import PRESETS
from emulation.runs import slots
from emulation.runs.schemes import SCHEMES
from emulation.scenario.network import build_network
from tests.support.runs import ENGINE, huddle, scenario_of


def over_slots(scenario):
    first, scheme = build_network(scenario), SCHEMES[scenario.scheme]
    return slots.run_slots(scenario, first, scheme, ENGINE, no_progress).result


@pytest.fixture
def played(monkeypatch):
    """Each slot's network and run."""
    seen, run_network = [], slots.run_network

    def noting(scenario, network, *rest, **past):
        seen.append((network, run_network(scenario, network, *rest, **past)))
        return seen[-1][1]

    monkeypatch.setattr(slots, "run_network", noting)
    return seen


def steady(**settings):
    """Two UEs that each spend 0.3125 J a slot."""
    return huddle(1e6, 1e6, task_min_bits=1e6, scheme="local", slots=10, **settings)


def test_lifetime_counts_the_slots_that_every_battery_lasted():
    told = over_slots(steady(battery_j=1)).slots
    assert (told.lifetime_slots, told.local_lifetime_slots) == (3, 3)
    lowest_j = [slot.lowest_battery_j for slot in told.history]
    assert lowest_j == pytest.approx([0.6875, 0.375, 0.0625, 0])
    assert told.gain_j == {"a": 0, "b": 0}


def test_batteries_start_at_five_joules_and_may_outlast_the_run():
    told = over_slots(steady()).slots
    assert (told.lifetime_slots, told.local_lifetime_slots) == (None, None)
    assert told.battery_j == pytest.approx({"a": 1.875, "b": 1.875})


def test_the_battery_rule_sees_a_slots_computing_one_slot_late():
    # The first slot's work takes both under the threshold, but is done during the second.
    history = over_slots(steady(battery_j=1.2)).slots.history
    assert [slot.barred for slot in history] == [0, 0, 2, 2]


def test_each_ue_pays_for_what_it_sent_and_computed(played):
    told = over_slots(scenario_of(ues=6, slots=6, battery_j=1.2, scheme="irving")).slots
    spent_j, local_j, owed_j = np.zeros((3, 6))
    for (network, done), slot in zip(played, told.history, strict=True):
        assert network.battery_j == pytest.approx(1.2 - spent_j + owed_j)
        outcome = done.result.distributed
        roles = np.array(list(outcome.roles.values()))
        assert "provider" not in roles[network.battery_j < 1]
        assert slot.energy_j == pytest.approx(outcome.true_energy_j)
        assert slot.messages == outcome.signaling.messages
        spent_j += [device.energy_j for device in done.result.devices.values()]
        local_j += [device.local_energy_j for device in done.result.devices.values()]
        owed_j = done.ue_costs["distributed"].spent.computing_j
    assert told.history[0].barred == 0 < told.history[-1].barred
    assert len({slot.local_energy_j for slot in told.history}) == 6
    assert list(told.battery_j.values()) == pytest.approx(1.2 - spent_j)
    assert list(told.gain_j.values()) == pytest.approx(local_j - spent_j)


def test_ues_move_at_their_speed_and_stay_inside(played):
    over_slots(scenario_of(ues=20, slots=8, scheme="local", speed_m_per_s=50))
    positions_m = np.array([network.positions_m for network, _ in played])
    steps_m = np.linalg.norm(np.diff(positions_m, axis=0), axis=2)
    assert (np.median(steps_m), steps_m.max()) == pytest.approx((10, 10))
    assert steps_m.min() < 9  # a bounce
    assert 0 <= positions_m.min() <= positions_m.max() <= 100


def test_a_slot_that_fails_ends_the_run_and_is_named():
    result = over_slots(huddle(9e5, 1e5, slots=3, crash_bs=True))
    assert (result.verdict, result.slots.history) == ("incomplete", [])
    assert result.problems[0] == "slot 1: distributed: the BS died"


def test_crashes_do_not_lengthen_the_lifetime():
    nobody_provides = {"battery_j": 1, "battery_min_j": 100}
    found = run(engine="sim", ues=6, scheme="irving", slots=60, crash=4, **nobody_provides).slots
    assert found.lifetime_slots == found.local_lifetime_slots == 6


@pytest.mark.parametrize("link", ["nr-mode1", "nr-mode2", "nr-sidelink"])
def test_batteries_pay_for_signaling_only_if_asked(link):
    given = {"ues": 4, "slots": 2, "scheme": "irving", "link": link, "loss": 0.2}
    free, paid = (
        over_slots(scenario_of(**given, battery_pays_signaling=pays)).slots
        for pays in (False, True)
    )
    drained_j = {ue: free.battery_j[ue] - left_j for ue, left_j in paid.battery_j.items()}
    assert drained_j == pytest.approx(paid.signaling_j)
    assert sum(drained_j.values()) == pytest.approx(paid.total("distributed", "signaling_energy_j"))
    assert min(drained_j.values()) > 0 and paid.gain_j == free.gain_j


def test_a_ue_out_of_range_pays_for_no_beacon_but_its_own():
    rows = [{"id": ue, "x_m": x_m, "y_m": 0} for ue, x_m in zip("abc", (0, 5, 900), strict=True)]
    only_listening = {"signaling_transmit_w": 0, "link": "nr-sidelink", "scheme": "optimal"}
    given = {"ue": rows, "range_m": 50, "slots": 2, "quota": 0, **only_listening}
    spent_j = over_slots(scenario_of(**given)).slots.signaling_j
    beacons_j = 2 * 0.1 * PRESETS["nr-sidelink"].sidelink.slot_s
    assert spent_j["a"] == spent_j["b"] == pytest.approx(spent_j["c"] + beacons_j)
