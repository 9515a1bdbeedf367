from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulation.errors import InputError
from emulation.inputs.scenarios import dump_scenario, load_scenario, revise
from emulation.scenario.settings import ChannelSettings, Scenario, UeRow

DATA = Path(__file__).parents[2] / "data" / "scenarios"
TWELVE = {"table": DATA / "twelve.csv", "gains": DATA / "twelve-gains.csv"}
ROW = "[[ue]]\nx_m = 0\ny_m = 0\n"


def load(folder: Path, text: str, name: str = "s.toml", **on_top: object) -> Scenario:
    (folder / name).write_text(text, "utf-8")
    return load_scenario(folder / name, on_top, notify=pytest.fail)


def test_precedence(tmp_path: Path) -> None:
    (tmp_path / "s.toml").write_text("seed = 2\nquota = 3\n[uplink]\nslot_s = 1\ndelay_s = 1")
    in_python = Scenario(seed=2, quota=3, uplink=ChannelSettings(slot_s=1, delay_s=1))
    for source in tmp_path / "s.toml", in_python:
        assert load_scenario(
            source,
            {"quota": 4, "uplink.delay_s": 2},
            notify=pytest.fail,
            defaults={"engine": "sim", "seed": 1},
        ) == Scenario(engine="sim", seed=2, quota=4, uplink=ChannelSettings(slot_s=1, delay_s=2))


def test_values_typed_on_a_command_line() -> None:
    typed = {"csi_bits": "8", "range_m": "None", "fading": "false", "ues": "1e2"}
    assert revise(Scenario(range_m=5), {**typed, "seed": np.int64(3)}) == Scenario(
        csi_bits=8, fading=False, ues=100, seed=3
    )


def test_paths_are_relative_to_the_file(tmp_path: Path) -> None:
    (tmp_path / "u.csv").write_text("x_m,y_m\n0,0\n5,5")
    (tmp_path / "g.csv").write_text("from,to,gain_db\n1,2,-10")
    scenario = load(tmp_path, 'table = "u.csv"\ngains = "g.csv"\nscheme = "mine.py"')
    assert (scenario.ues, scenario.gain) == (2, (("1", "2", 0.1),))
    assert scenario.scheme == str(tmp_path / "mine.py")


def test_inline_rows_take_integer_ids_and_degrees(tmp_path: Path) -> None:
    rows = "ue = [{latitude = 0, longitude = 0}, {id = 7, latitude = 0, longitude = 0.001}]"
    scenario = load(tmp_path, f"gain = [[1, 7, 1]]\n{rows}")
    assert scenario.ue == (UeRow(id="1", x_m=0, y_m=0), UeRow(id="7", x_m=111.319, y_m=0))
    assert scenario.gain == (("1", "7", 1.0),)


def test_the_kind_of_a_text_file_is_told_by_its_start(tmp_path: Path) -> None:
    assert load(tmp_path, "# mine\n\nseed = 4", "s.toml.txt").seed == 4
    assert load(tmp_path, "x_m\ty_m\n1\t2", "u.txt").ues == 1


def test_a_table_replaces_an_earlier_size_but_cannot_be_resized(tmp_path: Path) -> None:
    scenario = load(tmp_path, "ues = 50", table=TWELVE["table"])
    assert scenario.ues == 12
    with pytest.raises(InputError, match="ues is 50, but the given network has 12"):
        revise(scenario, {"ues": 50})


def test_revise_checks_the_gains_again() -> None:
    scenario = revise(Scenario(), {"gain": [("1", "12", 0.1)]})
    assert revise(scenario, {"seed": 1}).gain == scenario.gain
    with pytest.raises(InputError, match="unknown UE '12'"):
        revise(scenario, {"ues": 11})


@pytest.mark.parametrize(
    "changes",
    [
        {},
        TWELVE,
        {"gain": [], "range_m": 1 / 0.03, "sidelink.subchannels": 3, "scheme": "mine.py"},
        {
            "ue": [{"id": name, "x_m": 0, "y_m": 0} for name in ('"\\😀', "none")],
            "gain": [['"\\😀', "none", 1e-300]],
        },
    ],
)
def test_a_dump_loads_back_whatever_the_defaults(
    tmp_path: Path, changes: dict[str, object]
) -> None:
    scenario = revise(Scenario(), changes)
    (tmp_path / "s.toml").write_text(dump_scenario(scenario), "utf-8")
    other = {"engine": "sim", "range_m": 5, "uplink.slot_s": 1}
    assert load_scenario(tmp_path / "s.toml", {}, notify=pytest.fail, defaults=other) == scenario


@pytest.mark.parametrize("name", ["task_max_bits", "bandwidth_hz", "noise_w", "capacitance"])
def test_a_likely_wrong_unit_is_warned_of(name: str) -> None:
    notices: list[str] = []
    load_scenario(None, {name: 1}, notify=notices.append)
    assert len(notices) == 1 and f"{name} 1 looks like the wrong unit" in notices[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1\nqouta = 2", r"line 2: unknown setting 'qouta' \(did you mean quota\?\)"),
        ("range = 2", "did you mean range_m"),
        ("[uplink]\nsubchanels = 2", "line 2: .*did you mean uplink.subchannels"),
        ("[uplink]\nseed = 2", r"seed .* belongs above \[uplink\]"),
        ("uplink = 2", "uplink is a group"),
        ("novelty = 1\nformat = 2", "line 2: format 2 is newer"),
        ("format = true", "format must be a number"),
        ("quota = true", "quota must be a number, not true"),
        ("slot_s = 1\n[uplink]\nslot_s = -1", "line 3: uplink.slot_s must be at least 0, not -1"),
        ("range_m = nan", "range_m must be a finite number"),
        ("range_m = inf", "range_m must be a finite number"),
        ('range_m = "1,234"', "range_m must be a number"),
        ("ues = 120001", "ues must be at most 120000"),
        ("ues = 2.5", "ues must be a whole number"),
        ("csi_bits = 12", "csi_bits must be 8, 16 or 32"),
        ('fading = "maybe"', "fading must be true or false"),
        ("crash = 13", "crash is 13, but there are 12 UEs"),
        ("task_min_bits = 2e6", "task_min_bits is above"),
        ("table = 3", "table must be the path"),
        ('table = "u.csv"\n' + ROW, "either table or ue"),
        ("ues = 2\n" + ROW, "line 1: ues is 2, but the given network has 1"),
        ("ue = 12", "the number of UEs is ues"),
        (ROW + "seed = 1", "ue row 1: the setting seed belongs above"),
        (ROW + "task = 1", "ue row 1: unknown key 'task' .did you mean task_bits"),
        (ROW + "task_bits = true", "ue row 1: task_bits must be a number"),
        (ROW + ROW + "id = 1", "ue row 2: the id '1' is repeated"),
        (ROW + "[[ue]]\nlatitude = 1\nlongitude = 1", "ue row 2: give every position"),
        ('gain = "g.csv"', "the path of a table is gains"),
        ("gain = [[1, 2]]", "gain row 1: expected"),
        ("gain = [[1, 2, true]]", "gain row 1: gain must be a number"),
        ("gain = [[0, 1, 0.1]]", "gain row 1: unknown UE '0'"),
    ],
)
def test_refusals(tmp_path: Path, text: str, message: str) -> None:
    with pytest.raises(InputError, match=rf"s\.toml.*{message}"):
        load(tmp_path, text)


def test_lists_are_sent_to_match(tmp_path: Path) -> None:
    with pytest.raises(InputError, match="mucc match"):
        load(tmp_path, "{}", "lists.json")


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["id", "x_m", "y_m"]), inner)
    ),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.sampled_from(["ue", "gain", "uplink"]) | st.sampled_from(list(Scenario.model_fields)),
    ANYTHING,
)
def test_no_value_raises_another_kind_of_error(name: str, value: object) -> None:
    with suppress(InputError):
        revise(Scenario(), {name: value})


def test_a_schemes_parameters_keep_their_types_through_a_file(tmp_path):
    typed = {"rule": "7", "step_j": 1e-4}
    from_text = {"param.rounds": "3", "param.eager": "true", "param.name": "a", "param.k": "2.0"}
    scenario = load_scenario(None, {"param": typed, **from_text}, notify=print)
    expected = {"eager": True, "k": 2.0, "name": "a", "rounds": 3} | typed
    assert repr(dict(scenario.param)) == repr(expected)
    path = tmp_path / "stored.toml"
    path.write_text(dump_scenario(scenario))
    again = load_scenario(path, {}, notify=print)
    assert repr(again.param) == repr(scenario.param)
    assert hash(again) == hash(scenario)
    assert dict(load_scenario(again, {"param.k": 5}, notify=print).param) == expected | {"k": 5}


@pytest.mark.parametrize(
    "settings", [{"param": 3}, {"param.a.b": 1}, {"param.a": [1]}, {"param.a": "nan"}]
)
def test_a_parameter_has_a_plain_name_and_a_plain_value(settings):
    with pytest.raises(InputError, match="param"):
        load_scenario(None, settings, notify=print)
