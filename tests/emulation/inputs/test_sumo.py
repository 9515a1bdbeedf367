"""SUMO's floating car data, as its options change it."""

import pytest

from emulation import InputError
from tests.support.traces import TRACES, places, rows

GEO = '<?xml version="1.0"?>\n<!-- <fcd-output.geo value="{}"/> -->\n<fcd-export>{}</fcd-export>'


def xml(option, *steps):
    """Each step holds the x and y of vehicles a, b, ..."""
    vehicle = '<vehicle id="{}" x="{}" y="{}"/>'.format
    each = ("".join(vehicle("abc"[i], *at) for i, at in enumerate(step)) for step in steps)
    body = "".join(f'<timestep time="{t}">{step}</timestep>' for t, step in enumerate(each))
    return GEO.format(option, body)


@pytest.mark.parametrize(
    ("name", "twin", "ids"),
    [
        ("sumo_shared_id", "xml", ("person 0", "person 1", "vehicle 0")),
        ("sumo_reused_id", "xml", ("person 0", "person 1", "vehicle 0")),
        ("sumo_plain_header", "csv", ("bus", "rider", "walker", "car")),
    ],
)
def test_a_csv_is_read_as_its_twin(traced, name, twin, ids):
    scenario = traced(TRACES / f"{name}.csv")
    assert ("containers were left out" in traced.notices) == (name == "sumo_reused_id")
    assert "ignored" not in traced.notices
    assert scenario.ids == ids
    assert rows(scenario) == rows(traced(TRACES / f"{name}.twin.{twin}"))


@pytest.mark.parametrize("prefix", ["", "container_"])
def test_kinds_are_told_apart_under_any_header(traced, prefix):
    headings = ",".join(prefix + name for name in ("id", "x", "y", "type", "lane", "edge"))
    trace = (
        f"{'timestep_time' if prefix else 'time'},{headings},task_kbit\n"
        "0,7,0,0,DEFAULT_CONTAINERTYPE,,e,\n0,7,1,0,child,,e,5\n0,7,2,0,lorry,e_0,,6\n1,,,,,,,\n"
    )
    scenario = traced(trace)
    assert places(scenario) == [{"person 7": (1, 0), "vehicle 7": (2, 0)}]
    assert scenario.trace.tasks_bits.tolist() == [5000, 6000]


def test_an_empty_step_is_skipped_with_only_the_basic_attributes(traced):
    assert places(traced("time;id;x;y\n0.00;;;\n1.00;a;3.5;4\n")) == [{"a": (3.5, 4)}]
    assert "line 2: rows with no id and no position were left out (1)" in traced.notices


@pytest.mark.parametrize("size", ["small", "large"])
def test_metres_despite_the_geo_option_are_read_as_metres(traced, size):
    twin = traced(TRACES / f"sumo_geo_flag_{size}.twin.xml").trace
    tracks = traced(TRACES / f"sumo_geo_flag_{size}.xml").trace
    assert "despite --fcd-output.geo" in traced.notices
    assert tracks.ids == twin.ids
    assert tracks.positions_m == pytest.approx(twin.positions_m, abs=0.005)


def test_parked_vehicles_in_metres_are_not_spread_over_the_globe(traced):
    assert places(traced(xml("true", [(5, 5), (25, 5)]))) == [{"a": (5, 5), "b": (25, 5)}]


def test_a_wide_network_with_a_teleport_stays_in_degrees(traced):
    steps = [[(11, north), (13, 48)] for north in (48, 48.0001, 48.0002, 48.1)]
    at = places(traced(xml("true", *steps), slot_s=1))
    assert at[1]["a"][1] - at[0]["a"][1] == pytest.approx(11.12, abs=0.02)
    assert "impossible speed" in traced.notices


def test_the_geo_option_with_a_capital(traced):
    at = places(traced(TRACES / "sumo_geo_capital.xml"))[0]
    assert at == {"a": (0, 0), "b": pytest.approx((20.37, 22.26), abs=0.01)}


@pytest.mark.parametrize("option", ["1", "TRUE", "yes", "on"])
def test_the_geo_option_in_other_spellings(traced, option):
    [at] = places(traced(xml(option, [(11, 48), (11, 48.001)])))
    assert at["b"] == pytest.approx((0, 111.19), abs=0.01)


def test_the_advice_for_a_csv_in_degrees_works(traced):
    trace = "timestep_time;vehicle_id;{};{}\n0;;;\n1;a;11;48\n1;b;11;48.001\n".format
    with pytest.raises(InputError, match=r"name them longitude and latitude.*--column"):
        traced(trace("vehicle_x", "vehicle_y"))
    column = ["longitude=vehicle_x", "latitude=vehicle_y"]
    expected = [{"a": (0, 0), "b": pytest.approx((0, 111.19), abs=0.01)}]
    assert places(traced(trace("vehicle_x", "vehicle_y"), column=column)) == expected
    assert places(traced(trace("longitude", "latitude"))) == expected
