"""Beacons that lie, mixed programs, and schemes given as objects."""

from dataclasses import replace
from itertools import count

import pytest

from emulation import Agent, InputError, Scheme, built_in, explain, run
from emulation.inputs import example_text
from emulation.report.liars import lying
from emulation.studies.fuzz import fuzz
from tests.support.runs import groups, huddle

COUNTER = count(1)


def with_liars(name, who, **lies):
    base = built_in(name)

    class Liar(base.ue):
        def announce(self, own):
            return replace(own, **lies)

    return Scheme(
        base.ue, base.bs, messages=base.messages, promises=base.promises, others={Liar: who}
    )


def played(scenario, scheme, **settings):
    return run(scenario, scheme=scheme, engine="sim", notify=lambda _: None, **settings)


@pytest.mark.parametrize("name", ["paper", "irving", "lean", "mesh", "mirror"])
@pytest.mark.parametrize("coordinator", ["bs", "ue"])
def test_others_plan_on_the_lie_and_all_pay_by_the_truth(name, coordinator):
    """With nine times the capacitance, a would keep a quarter of all the work."""
    scheme = with_liars(name, [0], capacitance=9e-28)
    result = played(huddle(4e5, 4e5), scheme, coordinator=coordinator)
    assert (result.verdict, result.liars, groups(result.distributed)) == (
        "valid",
        ["a"],
        {"a": "b"},
    )
    energies_j = [device.energy_j for device in result.devices.values()]
    assert energies_j == pytest.approx([0.3125 * 0.2**3, 0.3125 * 0.6**3], rel=1e-4)
    assert result.distributed.energy_j == pytest.approx(sum(energies_j))
    assert list(lying(result)) == [
        "Against computing alone, 1 liar: 0.0175 J saved each; 1 honest: 0.0475 J lost each."
    ]


def test_a_liar_sends_no_more_bits_than_it_has():
    result = played(huddle(1e5, 0), with_liars("lean", [0], task_bits=1e6))
    (offload,) = result.distributed.offloads
    assert (result.verdict, offload.bits, offload.sent_bits) == (
        "valid",
        pytest.approx(5e5, rel=1e-4),
        1e5,
    )


def test_a_provider_that_overstates_its_cap_makes_tasks_late_in_a_valid_plan():
    scheme = with_liars("lean", [1], max_frequency_hz=5e9, task_bits=0)
    result = played(huddle(8e5, 7e5), scheme, max_frequency_hz=2e9, task_radio="burst")
    assert (result.verdict, result.local_late_tasks) == ("valid", 0)
    assert result.distributed.carried_out.late_tasks == 1


@pytest.mark.parametrize(("bits", "verdict"), [(3e5, "valid"), (5e5, "invalid")])
def test_a_plan_that_fits_neither_the_lie_nor_the_truth_is_broken(bits, verdict):
    """Its true cap leaves room for 400,000 bits, and the one that it announces for 200,000."""

    class Ue(Agent):
        def announce(self, own):
            return replace(own, max_frequency_hz=5e8)

        def on_start(self):
            assert (self.view.own.max_frequency_hz, *self.view.heard.max_frequency_hz) == (1e9, 5e8)
            if self.me:
                self.serve([0], [bits], [0.1])
            self.finish()

    assert played(huddle(9e5, 0), Scheme(Ue), max_frequency_hz=1e9).verdict == verdict


def test_a_longer_beacon_is_paid_for_and_its_deadline_is_planned_on():
    honest, lied = (
        played(huddle(4e5, 4e5), with_liars("lean", who, task_deadline_s=0.1)).distributed
        for who in ([], [0])
    )
    beacons = [outcome.signaling.kinds["beacon"] for outcome in (honest, lied)]
    assert beacons[1].bytes - beacons[0].bytes == beacons[1].air_bytes - beacons[0].air_bytes == 7
    assert groups(honest) == {} != groups(lied)


def test_a_share_is_the_same_ues_in_every_slot_and_within_a_larger_share():
    def liars(share, slots):
        return set(played(None, with_liars("mirror", share, quota=1), ues=20, slots=slots).liars)

    assert liars(0.2, 1) == liars(0.2, 3) < liars(0.5, 1)
    assert len(liars(0.2, 1)) == 4


@pytest.mark.parametrize(
    ("answer", "problem"),
    [
        (lambda own: None, "announce() must return a profile"),
        (lambda own: replace(own, task_bits=-1), "task_bits must be a finite number from 0"),
        (lambda own: replace(own, capacitance=0), "above 0"),
        (lambda own: replace(own, task_bits=next(COUNTER)), "the same"),
    ],
)
def test_a_slip_in_announce_is_named(answer, problem):
    class Ue(Agent):
        def announce(self, own):
            return answer(own)

        def on_start(self):
            self.finish()

    result = played(huddle(1e5, 1e5), Scheme(Ue))
    assert result.verdict == "incomplete"
    assert problem in result.problems[0]


@pytest.mark.parametrize("who", [1.5, [7]])
def test_others_must_fit_the_network(who):
    with pytest.raises(InputError, match=r"add up to|addresses go from 0 to 1"):
        played(huddle(1e5, 1e5), with_liars("lean", who))


def test_the_folder_of_a_scheme_object_opens_and_says_why_it_cannot_be_played(tmp_path):
    result = played(None, built_in("lean"), out=tmp_path / "run")
    assert result.distributed.signaling == played(None, "lean").distributed.signaling
    with pytest.raises(InputError, match="Scheme object"):
        explain(tmp_path / "run")


@pytest.mark.parametrize("base", ["paper", "mirror"])
def test_the_example_survives_the_fault_search(tmp_path, base):
    path = tmp_path / "liar.py"
    path.write_text(example_text("liar").replace('built_in("lean")', f'built_in("{base}")'))
    assert fuzz(range(12), scheme=str(path)).findings == []


def test_a_program_with_a_method_of_that_name_for_its_own_use_keeps_working():
    class Ue(Agent):
        def on_start(self):
            self.announce(3)

        def announce(self, price):
            self.finish()

    assert played(huddle(1e5, 1e5), Scheme(Ue)).verdict == "valid"
    assert not built_in("paper").may_lie
