"""Programs that remember."""

import pytest

from emulation import run
from emulation.inputs.examples import example_text
from tests.support import schemes
from tests.support.runs import groups, write_trace

WALKING = {"keep_tasks": True, "fading": False, "speed_m_per_s": 1.4, "battery_j": 100}


def with_scheme(folder, text, **settings):
    (folder / "scheme.py").write_text(text)
    return run(scheme=folder / "scheme.py", engine="sim", notify=lambda _: None, **settings)


def test_keeping_a_partner_halves_the_messages_for_about_the_same_energy(tmp_path):
    kept, anew = (
        with_scheme(tmp_path, example_text("partners"), ues=8, slots=50, **WALKING, **own).slots
        for own in ({}, {"param.remember": False})
    )
    assert len(kept.history) == len(anew.history) == 50
    assert kept.total("distributed", "messages") < anew.total("distributed", "messages") / 2
    tasks_j = [sum(slot.energy_j for slot in each.history) for each in (kept, anew)]
    assert tasks_j[0] <= 1.02 * tasks_j[1] < sum(slot.local_energy_j for slot in kept.history)


def test_partners_first_pair_up_as_irving_does_and_survive_faults(tmp_path):
    text = example_text("partners")
    assert groups(with_scheme(tmp_path, text).distributed) == groups(
        run(engine="sim", scheme="irving").distributed
    )
    rough = {"link": "nr-mode2", "crash": 2, "cut_links": 3, "loss": 0.2, "csi_error_db": 3}
    assert with_scheme(tmp_path, text, slots=5, keep_tasks=True, **rough).verdict == "valid"


@pytest.mark.parametrize(
    "settings", [{}, {"coordinator": "ue"}, {"crash_bs": True, "failover": True}], ids=str
)
def test_each_ue_of_each_version_finds_its_own_past(tmp_path, settings):
    result = with_scheme(tmp_path, schemes.DIARY, trace=write_trace(tmp_path), **settings)
    assert (result.problems, result.agree) == ([], True)
    assert [slot.ues for slot in result.slots.history] == [3, 4, 3, 3]
    # Each demander sends a bit for every slot that it has been in.
    assert [(o.demander, o.provider, o.bits) for o in result.distributed.offloads] == [
        ("d", "c", 3)
    ]


def test_a_ue_learns_what_its_last_slot_cost_and_forgets_it_in_a_crash(tmp_path, capsys):
    text = example_text("partners").replace(
        "        view = self.view\n", "        view = self.view\n        print(self.last_slot)\n"
    )
    given = {"ues": 5, "crash": 1, "battery_j": 9}
    first = with_scheme(tmp_path, text, **given)
    capsys.readouterr()
    with_scheme(tmp_path, text, slots=2, **given)
    lines = capsys.readouterr().out.splitlines()
    assert lines[:5] == ["None"] * 5
    pairs = {int(ue) - 1: int(to) - 1 for ue, to in groups(first.distributed).items()}
    assert pairs
    for (ue, device), line in zip(first.devices.items(), lines[5:], strict=True):
        last = eval(line, {"LastSlot": dict})
        if ue in first.crashed:
            assert last is None
            continue
        assert last.pop("signaling_j") > 0
        assert last == {
            "slot": 0,
            "provider": pairs.get(int(ue) - 1),
            "demanders": tuple(other for other in pairs if pairs[other] == int(ue) - 1),
            "energy_j": pytest.approx(device.energy_j),
            "local_energy_j": pytest.approx(device.local_energy_j),
            "battery_j": pytest.approx(9 - device.energy_j),
        }


@pytest.mark.parametrize(
    ("kept", "named"),
    [("self", "Keeper"), ("[print]", "builtin_function"), ("np.array([self])", "ndarray")],
)
def test_only_plain_data_is_kept(tmp_path, kept, named):
    text = f"""
import numpy as np
from emulation import Agent, Scheme

class Keeper(Agent):
    def on_start(self):
        self.memory["a"] = {kept}
        self.finish()

SCHEME = Scheme(Keeper)
"""
    [problem] = with_scheme(tmp_path, text, ues=2, slots=2).problems
    assert f"slot 1: distributed: UE 1 failed: TypeError: self.memory holds a {named}" in problem


def test_writing_to_a_partner_that_has_left_is_refused_by_address(tmp_path):
    text = schemes.DIARY.replace(
        "self.finish()", "self.me and self.send(0, Hello()); self.finish()"
    )
    [problem] = with_scheme(tmp_path, text, trace=write_trace(tmp_path)).problems
    assert problem.startswith("slot 3: distributed: UE b failed: it sent hello out of range")
    assert "to address 0," in problem
