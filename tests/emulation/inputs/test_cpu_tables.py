"""The setting `cpu_profile`: names, files, and the rows of `cpu_table`."""

import re
from pathlib import Path

import openpyxl
import pytest
from pydantic import ValidationError

from emulation.errors import InputError
from emulation.inputs import dump_scenario, load_scenario, revise
from emulation.scenario.settings import Scenario, UeRow

HEAD = "frequency_hz,power_w\n"
MINE = (("mine", 6e8, 0.15), ("mine", 2.4e9, 1.7))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("mine.csv", HEAD + "6e8,0.15\n2.4e9,1.7")


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, "utf-8")
    return name


def load(source=None, notify=pytest.fail, **settings):
    return load_scenario(source, settings, notify=notify)


@pytest.mark.parametrize(
    "text",
    [
        "Freq (MHz),Power (mW)\n600,150\n2400,1700",
        "freq_khz\tpower_uw\n600000\t150000\n2400000\t1700000",
        "Power [W];CPU frequency in GHz\n0,15;0,6\n1,7;2,4",
    ],
)
def test_a_file_is_inlined_in_hertz_and_watts(text):
    scenario = load(cpu_profile=write("cpus/mine.txt", text))
    assert (scenario.cpu_profile, scenario.cpu_table) == ("mine", MINE)


def test_a_path_needs_no_ending_and_a_workbook_is_read():
    assert load(cpu_profile=Path("mine.csv").rename("mine")).cpu_table == MINE
    book = openpyxl.Workbook()
    for row in ("GHz", "mW"), (0.6, 150), (2.4, 1700):
        book.active.append(row)
    book.save("mine.xlsx")
    assert load(cpu_profile="mine.xlsx", notify=print).cpu_table == MINE


@pytest.mark.parametrize("name", ["Pixel 6", "pixel_6", " PIXEL6", "Google Pixel 6"])
def test_a_phone_is_found_as_people_type_it(name):
    scenario = load(cpu_profile=name)
    assert (scenario.cpu_profile, scenario.cpu_table) == ("pixel-6", ())
    assert "cpu_table" not in dump_scenario(scenario)


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match=r"s.toml, line 1: .*did you mean pixel-7-pro\?"):
        load(write("s.toml", 'cpu_profile = "Pixel 7 Pr"'))


def test_files_of_one_name_stay_apart_and_the_stored_scenario_needs_none():
    write("study/mine.csv", HEAD + "1e9,0\n8e9,0")
    write("study/pixel-6.csv", HEAD + "1e9,2\n2e9,1")
    rows = ", ".join(
        f'{{x_m = {x_m}, y_m = 0, cpu_profile = "{name}"}}'
        for x_m, name in enumerate(["../mine.csv", "pixel-6.csv", "Pixel 6", "./mine.csv"])
    )
    scenario = load(write("study/s.toml", f'cpu_profile = "mine.csv"\nue = [{rows}]'))
    assert [ue.cpu_profile for ue in scenario.ue] == ["mine-2", "pixel-6-2", "pixel-6", "mine"]
    assert scenario.cpu_table == (
        ("mine", 1e9, 0), ("mine", 8e9, 0), ("mine-2", 6e8, 0.15), ("mine-2", 2.4e9, 1.7),
        ("pixel-6-2", 1e9, 2), ("pixel-6-2", 2e9, 1),
    )  # fmt: skip
    assert load(write("far/away/scenario.toml", dump_scenario(scenario))) == scenario
    assert revise(scenario, {}) == scenario


def test_a_given_file_is_read_anew_and_only_tables_in_use_are_kept():
    stored = write("run/scenario.toml", dump_scenario(load(cpu_profile="mine.csv")))
    write("mine.csv", HEAD + "1e9,1\n2e9,3")
    assert load(stored).cpu_table == MINE
    assert load(stored, cpu_profile="mine.csv").cpu_table == (("mine", 1e9, 1), ("mine", 2e9, 3))
    assert load(stored, cpu_profile="cube").cpu_table == ()
    used_by_a_row = Scenario(cpu_table=MINE, ue=[UeRow(id="a", x_m=0, y_m=0, cpu_profile="mine")])
    both = load(used_by_a_row, cpu_profile="mine.csv")
    assert (both.cpu_profile, both.cpu_table[:2]) == ("mine-2", MINE)


@pytest.mark.parametrize(
    ("settings", "notice"),
    [
        ({"cpu_table": MINE}, "cpu_table has no effect: no cpu_profile names 'mine'"),
        ({"max_frequency_hz": "2.4"}, "2.4 GHz is 2.4e9"),
        ({"cpu_profile": "slip.csv"}, "line 2: frequency_hz 1.2 (and 1 more) looks like"),
        ({"cpu_profile": "slip.csv"}, "800 mW is 0.8"),
    ],
)
def test_slips_get_a_notice(settings, notice):
    write("slip.csv", HEAD + "1.2,400\n2.4,1700")
    notices = []
    load(notify=notices.append, **settings)
    assert notice in "\n".join(notices)


@pytest.mark.parametrize(
    ("rows", "row", "cause"),
    [
        ([(1e9, 1)], 1, "at least two rows"),
        ([(2e9, 1), (1e9, 2)], 2, "falls from 2e.09 to 1e.09"),
        ([(1e9, 1), (2e9, 2), (2e9, 3)], 3, "2e.09 is repeated"),
        ([(1e9, 1), (2e9, -2)], 2, "power_w must be at least 0, not -2"),
    ],
)
def test_a_bad_table_is_refused_with_its_row_wherever_it_is_given(rows, row, cause):
    write("bad.csv", HEAD + "".join(f"{hz},{w}\n" for hz, w in rows))
    with pytest.raises(InputError, match=f"bad.csv, line {row + 1}: .*{cause}"):
        load(cpu_profile="bad.csv")
    points = [["bad", *each] for each in rows]
    with pytest.raises(InputError, match=f"s.toml, cpu_table row {row}: .*{cause}"):
        load(write("s.toml", f"cpu_table = {points}"))
    with pytest.raises(ValidationError, match=f"row {row}: .*{cause}|cpu_table.{row - 1}.2"):
        Scenario(cpu_table=points)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD, "a header, but no rows"),
        (HEAD + "1e9,1\n2e9,", "line 3: power_w is missing"),
        ("freq,power_w\n1,1\n2,2", "'freq' looks like frequency_hz, but its unit is in doubt"),
        ("freq_mhz,Power (mA)\n1,1\n2,2", "mA times volts"),
        ("freq_mhz,volts\n1,1\n2,2", "missing column power_w"),
    ],
)
def test_a_bad_file_is_refused(text, cause):
    with pytest.raises(InputError, match=f"bad.csv.*{cause}"):
        load(cpu_profile=write("bad.csv", text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('cpu_profile = "gone.csv"', "line 1: cpu_profile: gone.csv: no such file"),
        ("cpu_profile = 6", "must be the name of a CPU or of a file, not 6"),
        ('cpu_table = "mine.csv"', "a file goes in cpu_profile"),
        ("cpu_table = [[1e9, 1]]", "row 1: expected [name, frequency_hz, power_w]"),
        ('cpu_table = [["cube", 1e9, 1], ["cube", 2e9, 2]]', "row 1: 'cube' is a built-in CPU"),
        ('cpu_table = [["a.csv", 1e9, 1], ["a.csv", 2e9, 2]]', "'a.csv' looks like a file"),
        ("seed = 1\ntask_deadline_s = 50", "line 2: task_deadline_s is 50, which is past the end"),
        ("ue = [{x_m = 0, y_m = 0, task_deadline_s = 0.3}]", "ue row 1: task_deadline_s is 0.3"),
    ],
)
def test_a_bad_setting_is_refused(text, cause):
    with pytest.raises(InputError, match=f"s.toml.*{re.escape(cause)}"):
        load(write("s.toml", text))


def test_a_scenario_built_in_python_is_checked():
    with pytest.raises(ValidationError, match="did you mean pixel-6"):
        Scenario(cpu_profile="pixel6")
    with pytest.raises(ValidationError, match=r"UE a: task_deadline_s is 0\.3, which is past"):
        Scenario(ue=[UeRow(id="a", task_deadline_s=0.3)])
