"""Traces in the forms that people hold them, and who is where in each slot."""

import csv
import gzip
import random
from collections import defaultdict
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from emulation import InputError
from emulation.inputs.scenarios import load_scenario, revise, scenario_files
from emulation.runs.notices import notices_of
from emulation.runs.schemes import SCHEMES
from emulation.scenario.network import build_network
from emulation.scenario.time_slots import fullest_network, slot_states
from tests.support.runs import DATA
from tests.support.traces import places

HEAD = "time_s,id,x_m,y_m\n"
FCD = '<?xml version="1.0"?>\n{}<fcd-export>\n{}\n</fcd-export>'


@pytest.fixture
def load(tmp_path):
    def read(trace, table=None, **settings):
        for name, text in {"trace": trace, "table": table}.items():
            if isinstance(text, str):
                (tmp_path / name).write_text(text, encoding="utf-8")
            if text is not None:
                settings[name] = tmp_path / name if isinstance(text, str) else text
        read.notices = []
        scenario = load_scenario(None, settings, notify=read.notices.append)
        read.notices += notices_of([(scenario, SCHEMES["paper"])])
        return scenario

    return read


def tasks(scenario):
    return [each.tasks_bits.tolist() for each in slot_states(scenario, build_network(scenario))]


@pytest.mark.parametrize("form", ["xml", "csv"])
def test_sumo_gives_each_second_the_ues_and_places_of_its_file(load, form):
    expected = defaultdict(dict)
    with gzip.open(DATA / "sumo/walkers.fcd.csv.gz", "rt") as file:
        for row in csv.DictReader(file, delimiter=";"):
            place = float(row["person_x"]), float(row["person_y"])
            expected[row["timestep_time"]][row["person_id"]] = place
    assert places(load(DATA / f"sumo/walkers.fcd.{form}.gz", slot_s=1)) == [*expected.values()]
    assert load.notices == []


def test_sumo_keeps_vehicles_and_persons_apart_and_skips_empty_steps(load):
    xml = FCD.format(
        "",
        '<timestep time="0"/><timestep time="1"><vehicle id="0" x="1" y="2"/>'
        '<person id="0" x="30" y="4"/><container id="c" x="0" y="0"/></timestep>',
    )
    table = (
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
        "0.00;;;;;;\n1.00;0;1.00;2.00;;;\n1.00;;;;0;30.00;4.00\n"
    )
    assert places(load(table)) == places(load(xml)) == [{"vehicle 0": (1, 2), "person 0": (30, 4)}]
    assert "containers were left out" in load.notices[0]


def test_sumo_in_degrees_is_read_if_it_says_so_and_else_refused(load):
    step = '<timestep time="0"><person id="a" x="11" y="48"/><person id="b" x="11" y="48.001"/>'
    geo = '<!-- <fcd-output.geo value="true"/> -->\n'
    [at] = places(load(FCD.format(geo, f"{step}</timestep>")))
    assert at["b"] == pytest.approx((0, 111.19), abs=0.01)
    with pytest.raises(InputError, match="within one metre"):
        load(FCD.format("", f"{step}</timestep>"))


def test_positions_are_interpolated_up_to_and_including_the_last_time(load):
    scenario = load(f"{HEAD}7.3,a,30,3\n7,a,0,0\n7.1,b,5,5\n7.25,b,5,20", slot_s=0.1)
    assert places(scenario) == [
        {"a": (0, 0)},
        {"a": pytest.approx((10, 1)), "b": (5, 5)},
        {"a": pytest.approx((20, 2)), "b": pytest.approx((5, 15))},
        {"a": (30, 3)},
    ]
    assert fullest_network(scenario).ids == ("a", "b")
    assert revise(scenario, {"slot_s": 0.05}).planned_slots == 7


def test_any_trace_matches_a_plain_search_in_any_row_order(load):
    draw = random.Random(0)
    tracks = {
        f"u{ue}": {t / 4: draw.randrange(99) for t in sorted(draw.sample(range(80), 9))}
        for ue in range(12)
    }
    rows = [f"{t},{ue},{x},0\n" for ue, track in tracks.items() for t, x in track.items()]
    first = load(HEAD + "".join(rows), slot_s=0.5, trace_gap_s=2)
    draw.shuffle(rows)
    scenario = load(HEAD + "".join(rows), slot_s=0.5, trace_gap_s=2)
    assert scenario_files(scenario) == scenario_files(first)
    start_s = min(map(min, tracks.values()))
    for slot, found in enumerate(places(scenario)):
        now_s, expected = start_s + slot / 2, {}
        for ue, track in tracks.items():
            before = max((t for t in track if t <= now_s), default=-99)
            if min((t for t in track if t >= now_s), default=99) - before <= 2:
                expected[ue] = pytest.approx((np.interp(now_s, [*track], [*track.values()]), 0))
        assert found == expected


def test_a_gap_is_ten_median_steps(load):
    times = [0, 1, 2, 3, 13, 24, 25]
    scenario = load(HEAD + "".join(f"{t},a,0,0\n" for t in times), slot_s=1, slots=99)
    assert [t for t, at in enumerate(places(scenario)) if not at] == list(range(14, 24))
    assert load.notices == [
        "the trace ends after 26 slots of 1 s, so no more were played",
        "a UE is absent between rows that are more than 10 s apart (trace_gap_s); "
        "such gaps in this trace: 1",
    ]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("t", "1700000000.1", "1700000090.1"),
        ("time (ms)", "1700000000000", "1700000090000"),
        ("time_min", "1", "2.5"),
        ("start_time", "08:00", "08:01:30"),
        ("time", "11:59:00 AM", "12:00:30 PM"),
        ("time", "23:59:00", "1:00:00:30"),
        ("timestamp", "2024-02-29T23:59:00Z", "2024-03-01T01:00:30+01:00"),
        ("datetime", "2024/2/29 23:59", "2024/3/1 0:00:30"),
        ("date", "31/03/2024 23:59:00", "01/04/2024 00:00:30"),
        ("time", "3/31/2024 11:59 PM", "4/1/2024 12:00:30 AM"),
        ("time", "01.04.2024 23:59", "02.04.2024 00:00:30"),
        ("time_mdy", "04/01/2024 23:59", "04/02/2024 00:00:30"),
        ("date,time", "2024-03-31,23:59:00", "2024-04-01,00:00:30"),
    ],
)
def test_each_form_of_time(load, heading, first, second):
    scenario = load(f"{heading},user_id,x_m,y_m\n{second},a,9,0\n{first},a,0,0\n")
    assert scenario.trace.times_s.tolist() == [0, 90]


def test_workbooks_frames_and_semicolons(load, tmp_path):
    rows = [(datetime(2024, 3, 4, 8, 0, s), "a", 1.5 * s, 0) for s in (0, 2)]
    book = openpyxl.Workbook()
    for row in [("time", "id", "x_m", "y_m"), *rows]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    frame = pd.DataFrame(rows, columns=["time", "id", "x_m", "y_m"])
    for trace in (
        tmp_path / "a.xlsx",
        frame,
        "Time (s);ID;X (km);Y (km)\n0,5;a;0;0\n2,5;a;0,003;0",
    ):
        assert places(load(trace, slot_s=1)) == [{"a": (x_m, 0)} for x_m in (0, 1.5, 3)]


@pytest.mark.parametrize(
    ("trace", "message"),
    [
        (f"{HEAD}0,a,0,0\n1,a,1,0\n0,a,0,5", r"line 4: 'a' has two places .* '0' .*line 2\)"),
        (f"{HEAD}04/04/2024,a,0,0\n03/04/2024,a,5,0", "line 3: the date '03/04/2024' is ambiguous"),
        (f"{HEAD}13/04/2024,a,0,0\n04/14/2024,a,5,0", "line 3: '04/14/2024' is no date"),
        (f"{HEAD}03/04/24 8:00,a,0,0", "line 2: .* it is ambiguous"),
        (f"{HEAD}2024-03-04,a,0,0\n05/03/2024,a,5,0", "line 3: .* it is ambiguous"),
        (f"{HEAD}23:59,a,0,0\n00:01,a,5,0", "line 3: '00:01' is ambiguous"),
        (f"{HEAD}2024-03-04T08:00Z,a,0,0\n2024-03-04T09:00,a,5,0", "line 3: .* time zone"),
        (f"{HEAD}08:00,a,0,0\n90,a,5,0", "line 3: '90' is no clock time"),
        (f"{HEAD}1700000000000,a,0,0", "line 2: .* too large for seconds"),
        ("t,id,x_m,y_m\n45376.33333,a,0,0\n45376.33334,a,5,0", "line 2: .* count of days"),
        (f"{HEAD}noon,a,0,0", "line 2: write the time 'noon' as"),
        (f"{HEAD}0,a,0,0\n,a,5,0", "line 3: time_s is empty"),
        (f"{HEAD}0,a,0,0\n1,,5,0", "line 3: an id is empty"),
        (f"{HEAD}0,a,0,0\n1,a,,0", "line 3: x_m is missing"),
        (f"{HEAD}0,a,0,0\n1,a,1e9,0", "line 3: x_m must be at most"),
        (f"{HEAD}0,a,0,0\n86400,a,5,0", "432,001 slots .* a longer slot_s"),
        (f"date,{HEAD}2024-03-04,9,a,0,0\n2024-03-05,1,a,5,0", "line 3: .* anew with each 'date'"),
        (f"{HEAD}0,3,0,0\n0,3.0,5,0", "line 3: '3' has two places"),
        (HEAD, "no rows with a UE"),
        ("time_s,id,lat,lon\n0,a,48,11\n1,a,95,11", "line 3: latitude must be between"),
        ("frame,id,x_m,y_m\n0,a,0,0", "'frame' looks like time, but its unit is in doubt"),
        ("id,x_m,y_m\na,0,0", "missing column time"),
        (FCD.format('<!DOCTYPE d [<!ENTITY e "1">]>\n', '<timestep time="&e;"/>'), "2: a DOCTYPE"),
        (FCD.format("", '<timestep time="&e;"/>'), "line 3: .* undefined entity"),
        (FCD.format("", '<timestep time="0">'), "line 4: the XML is damaged"),
        ('<?xml version="1.0"?>\n<routes/>', "line 2: this XML is 'routes'"),
    ],
)
def test_refusals_name_the_row(load, trace, message):
    with pytest.raises(InputError, match=message):
        load(trace)


def test_a_task_holds_until_the_next_row_or_with_keep_tasks_for_good(load):
    trace = "time_s,id,x_m,y_m,task_kbit\n0,a,0,0,5\n2,a,0,0,7\n1,b,9,0,3\n2,b,9,0,4"
    assert tasks(load(trace, slot_s=1)) == [[5e3], [5e3, 3e3], [7e3, 4e3]]
    assert tasks(load(trace, slot_s=1, keep_tasks=True)) == [[5e3], [5e3, 3e3], [5e3, 3e3]]


def test_a_column_with_no_values_gets_a_notice(load):
    load("time_s,id,x_m,y_m,task_bits\n0,a,0,0,\n1,a,0,0,")
    assert "task_bits is empty in every row, so tasks were drawn at random" in load.notices[0]


def test_a_table_and_further_columns_give_the_ues_their_own_values(load):
    trace = "id,time_s,ue,x_m,y_m,battery_j\n1,0,a,0,0,9\n2,1,a,0,0,8\n3,0,b,9,0,7\n4,1,b,9,0,7"
    scenario = load(trace, "node,quota\nb,3\nc,1")
    assert [(ue.id, ue.quota, ue.battery_j) for ue in scenario.ue] == [
        ("b", 3, 7), ("c", 1, None), ("a", None, 9),
    ]  # fmt: skip
    assert places(scenario)[0] == {"a": (0, 0), "b": (9, 0)}
    for words in ("line 3: battery_j changes", "take the settings: a", "no slot: c"):
        assert any(words in notice for notice in load.notices)


def test_the_stored_form_reads_back_exactly(load, tmp_path):
    rows = '0,=1,48,11,2,\n0.3,=1,48.001,11,,5000\n0,"\'-é,",48,11.001,7,1e6'
    scenario = load(f"time_s,id,lat,lon,z_m,task_bits\n{rows}")
    for name, content in (files := scenario_files(scenario)).items():
        (tmp_path / name).write_bytes(content)
    assert b",'=1," in files["trace.csv"]
    again = load_scenario(tmp_path / "scenario.toml", {}, notify=lambda _: None)
    assert again.ids == scenario.ids == ("-é,", "=1")
    assert places(again) == places(scenario)
    assert scenario_files(again)["trace.csv"] == files["trace.csv"]
