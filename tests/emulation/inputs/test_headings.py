"""Columns by what they mean: units, other names, ids, and what must stay ignored."""

from pathlib import Path

import pytest

from emulation.errors import InputError
from emulation.inputs.scenarios import load_scenario


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(table, gains=None, **settings):
        notices = []
        Path("t.csv").write_text(table, "utf-8")
        if gains:
            Path("g.csv").write_text(gains, "utf-8")
            settings["gains"] = "g.csv"
        return load_scenario("t.csv", settings, notify=notices.append), "\n".join(notices)

    return load


@pytest.mark.parametrize(
    ("heading", "cell", "name", "value", "notice"),
    [
        ("task_kbit", "900", "task_bits", 9e5, ""),
        ("Task size [Mbit]", "0.07", "task_bits", 7e4, ""),
        ("taskSizeMb", "2", "task_bits", 2e6, ""),
        ("TASK_MBITS", "2", "task_bits", 2e6, ""),
        ("Data size in bytes", "1000", "task_bits", 8e3, ""),
        ("Task (B)", "1000", "task_bits", 8e3, ""),
        ("task_KiB", "2", "task_bits", 16384, ""),
        ("Task (kB)", "2", "task_bits", 16e3, "in units of 1,000 bytes"),
        ("workload_MB", "2", "task_bits", 16e6, "in units of 1,000,000 bytes"),
        ("size_bits", "5000", "task_bits", 5e3, "task_bits was read from 'size_bits'"),
        ("Mbit", "2", "task_bits", 2e6, "was read from"),
        ("Offloaded task per slot (kbit)", "2", "task_bits", 2e3, "was read from"),
        ("max_power_dbm", "20", "max_power_w", 0.1, ""),
        ("Max power (mW)", "200", "max_power_w", 0.2, ""),
        ("TxPower/dBW", "-10", "max_power_w", 0.1, ""),
        ("P_max (W)", "0.3", "max_power_w", 0.3, ""),
        ("Battery (Wh)", "2", "battery_j", 7200, ""),
        ("residual_energy_kj", "2", "battery_j", 2000, ""),
        ("min battery mWh", "10", "battery_min_j", 36, ""),
        ("CPU cycles/byte", "800", "cycles_per_bit", 100, ""),
        ("Complexity (cycles/bit)", "800", "cycles_per_bit", 800, "was read from"),
        ("kappa", "2e-28", "capacitance", 2e-28, ""),
        ("Altitude (ft)", "100", "z_m", 30.48, ""),
        ("height", "1.5", "z_m", 1.5, "metres are assumed for 'height'"),
        ("ue_z_km", "0.12", "z_m", 120, ""),
    ],
)
def test_units_are_converted(load, heading, cell, name, value, notice):
    scenario, notices = load(f"x_m,y_m,{heading}\n1,2,{cell}")
    assert getattr(scenario.ue[0], name) == value
    assert notice in notices and bool(notice) == bool(notices)


@pytest.mark.parametrize(
    "table",
    [
        "x_km,Y (km)\n0.002,0.003\n1,1",
        "pos_x,pos_y\n2,3\n9,9",
        "Easting (m);Northing (m)\n2;3\n9;9",
        "# x_m y_m\n2.0e+00   3.0e+00\n 9 9",
        "x,y,x_m,y_m\n7,7,2,3\n8,8,9,9",
        "Positions x y of each node id\nx_m,y_m\n2,3\n9,9",
    ],
)
def test_positions_under_other_names(load, table):
    first = load(table)[0].ue[0]
    assert (first.x_m, first.y_m) == (2, 3)


@pytest.mark.parametrize(
    "heading",
    [
        "task", "task_size", "task_kb", "TASK_MB", "data_mb", "Task (words)", "power",
        "tx_power_db", "Battery (%)", "battery_mAh", "battery", "cpu_cycles", "Height (floors)",
    ],
)  # fmt: skip
def test_a_unit_in_doubt_is_refused_with_a_way_out_that_works(load, heading):
    table = f"x_m,y_m,{heading}\n1,2,3"
    with pytest.raises(InputError, match=r"t\.csv, line 1: .* unit is in doubt") as refusal:
        load(table)
    way_out = str(refusal.value).partition("--set ignore_columns=")[2]
    for ignored in way_out, [heading]:
        scenario, notices = load(table, ignore_columns=ignored)
        assert (scenario.ue, notices) == (load("x_m,y_m\n1,2")[0].ue, "")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("task", "render"), ("task_id", "3"), ("task_deadline", "3"), ("size", "3"),
        ("Size (m)", "3"), ("rx_power_dbm", "-3"), ("energy_j", "3"), ("battery", "Li-ion"),
        ("height", "tall"), ("latency_ms", "3"), ("zip", "3"), ("freq_ghz", "2"),
        ("task_result_bits", "3"), ("task_prob", "0.3"), ("b", "3"), ("memory_mb", "3"),
    ],
)  # fmt: skip
def test_other_columns_stay_ignored(load, heading, cell):
    scenario, notices = load(f"id,x_m,y_m,{heading}\n1,1,2,{cell}")
    assert scenario.ue == load("x_m,y_m\n1,2")[0].ue
    assert f"ignored columns: '{heading}'" in notices and "tasks were drawn at random" in notices


def test_the_column_that_fits_best_is_read(load):
    scenario, notices = load("lat,lon,x,y,task,task_mbit,task_bits\n1,2,3,4,5,6,7000")
    assert scenario.ue[0].task_bits == 7000
    assert notices == "t.csv: ignored columns: 'x', 'y', 'task', 'task_mbit'"


@pytest.mark.parametrize(
    ("heading", "heights", "notice"),
    [
        ("z_m", [None, 9], "those UEs are at height 0"),
        ("Height (m)", [None, 9], "those UEs are at height 0"),
        ("elevation_m", [None, None], "only partly filled, so it was ignored"),
        ("altitude", [None, None], "only partly filled, so it was ignored"),
    ],
)
def test_gaps_among_heights(load, heading, heights, notice):
    scenario, notices = load(f"x_m,y_m,{heading}\n1,2,\n5,5,9")
    assert [ue.z_m for ue in scenario.ue] == heights and notice in notices


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x,y\n144.97,-37.81\n144.95,-37.82", "name them longitude and latitude"),
        ("x_m,y_m,battery_capacity_wh,battery_pct\n1,2,3,4", "'battery_pct' looks like"),
        ("record_id,name,time,x,y\n1,a,0,1,1\n2,a,1,5,5", "'a' is repeated in 'name'"),
        ("x (px),y (px)\n1,2", "unit is in doubt"),
        ("x_m,y_m,task_kbit,task_mbit\n1,2,3,4", "columns 3 and 4 are both task_bits"),
        ("x_m,y_m,Task (Mbit)\n1,2,3\n4,5,big", r"line 3: Task \(Mbit\) must be a finite number"),
        ("x_m,y_m,power_dbm\n1,2,9999", "max_power_w must be a finite number"),
        ("x_m,y_m,task\n1,2,0.5 Mbit", "unit is in doubt"),
        ("id,t,x,y\na,0,1,1\na,1,5,5", "line 3: 'a' is repeated in 'id' .* --trace"),
        ("taxi_id,Date/Time,x,y\n7,mon,1,1\n7,tue,5,5", "'7' is repeated in 'taxi_id'"),
        ("id,node,timestamp,x,y\n1,a,0,1,1\n2,a,1,5,5", "'a' is repeated in 'node'"),
        ("timestep_time;person_id;person_x;person_y\n0;0;1;1\n1;0;5;5", "--trace"),
    ],
)
def test_refusals(load, table, message):
    with pytest.raises(InputError, match=message):
        load(table)


@pytest.mark.parametrize(
    "table",
    [
        "user_id,time,x,y\na,0,1,1\nb,1,5,5",
        "SITE_ID,name,date,x,y\n7,Optus,2020,1,1\n8,Optus,2021,5,5",
        "cell_id,time,x,y\n7,0,1,1\n7,1,5,5",
        "id,user_id,time,x,y\nphone,a,0,1,1\nwatch,a,1,5,5",
    ],
)
def test_a_time_alone_makes_no_trace(load, table):
    assert load(table)[0].size == 2


def with_ids(heading, ids):
    return f"{heading},x_m,y_m\n" + "".join(f"{ue},{9 * at},0\n" for at, ue in enumerate(ids))


@pytest.mark.parametrize(
    ("heading", "column", "pair", "ids"),
    [
        ("node", "312", "1,2", "312"),
        ("User ID", "012", "1,2", "012"),
        ("SITE_ID", "789", "7,9", "789"),
        ("Gerät", "abc", "a,c", "abc"),
        ("node", ["3.0", "1.0", "2.0"], "1,2", ["3.0", "1.0", "2.0"]),
        ("SITE_ID", "789", "1,2", "123"),
        ("name", "abc", "1,2", "123"),
        ("node", "312", None, "123"),
        ("", "012", "1,3", "123"),
        ("cell_id", "212", "1,2", "123"),
    ],
)
def test_another_column_holds_the_ids_only_if_the_gains_name_it(load, heading, column, pair, ids):
    scenario, notices = load(with_ids(heading, column), pair and f"tx,rx,gain\n{pair},0.1")
    assert scenario.ids == tuple(ids) and heading in notices


@pytest.mark.parametrize(
    ("table", "pair", "message"),
    [
        (with_ids("", "012"), "1,2", r"column 1 \(an index with no heading\) or by the rows'"),
        (with_ids("Unnamed: 0", "012"), "0,2", "by 'Unnamed: 0' or by the rows'"),
        (with_ids("Gerät", "312"), "1,2", "by 'Gerät' or by the rows'"),
        (with_ids("ue,node", ["1,2", "2,1"]), "1,2", "by 'ue' or by 'node'"),
        (with_ids("ue_id", "315"), "1,2", "by 'ue_id' or by the rows'"),
        (with_ids("ue_id", "789"), "7,6", "g.csv, line 2: unknown UE '6'"),
        (with_ids("ue_id", "3122"), "1,2", "the id '2' is repeated"),
        (with_ids("cell_id", "312"), "1,2", "by 'cell_id' or by the rows'"),
    ],
)
def test_ids_in_doubt_are_refused(load, table, pair, message):
    with pytest.raises(InputError, match=message):
        load(table, f"src,dst,gain\n{pair},0.1")


def test_an_index_can_be_left_unread(load):
    table, gains = with_ids("", "012"), "from,to,gain\n1,2,0.1"
    with pytest.raises(InputError, match=r"ignore_columns=column1$"):
        load(table, gains)
    scenario, notices = load(table, gains, ignore_columns="column1")
    assert (scenario.ids, scenario.gain, notices) == (tuple("123"), (("1", "2", 0.1),), "")


@pytest.mark.parametrize(
    "gains",
    [
        "source,target,channel gain\n1,2,0.001",
        "tx_id;rx_id;Path loss (dB)\n1;2;30",
        "ue1,ue2,path_gain_db\n1.0,2.0,-30",
        "# from to gain_db\n1.0e+00 2.0e+00 -3.0e+01",
    ],
)
def test_links_under_other_names(load, gains):
    assert load("id\n1\n2", gains)[0].gain == (("1", "2", 0.001),)


def test_a_received_power_is_no_gain(load):
    with pytest.raises(InputError, match="needs the transmit power"):
        load("id\n1\n2", "src,dst,mean_rssi\n1,2,-70")


def test_a_column_to_ignore_that_is_not_there_is_named(load):
    notices = load("x_m,y_m,quota\n1,2,3", ignore_columns="quota, powr")[1]
    assert notices == "ignore_columns has no effect on 'powr': no table has such a column"
