"""ns-2 movement files."""

import math
import random

import pytest

from emulation import InputError, run
from tests.support.traces import TRACES, places

START = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"


def at(time_s, command, node=0):
    return f'$ns_ at {time_s} "$node_({node}) {command}"\n'


def test_waypoints(traced):
    found = places(traced(TRACES / "ns2_waypoints.ns_movements", slot_s=1))
    assert [each["0"] for each in found] == [(10, 10), (11.5, 12), (13, 14), (14.5, 16), (16, 18)]
    assert [each["1"] for each in found] == [(40, 10), (40, 10), (38, 10), (36, 10), (34, 10)]


def test_sumos_export_reaches_each_position_a_step_later(traced):
    found = places(traced(TRACES / "ns2_from_sumo.tcl", slot_s=1))
    x_m = [10.3, 10.3, 10.3, 10.3, 23.82, 37.99, 51.75]
    y_m = [69.7, 69.7, 69.7, 69.7, 69.7, 55.55, 40.92]
    assert [each["0"] for each in found] == [pytest.approx((x, -1.6), abs=1e-3) for x in x_m]
    assert [each["1"] for each in found] == [pytest.approx((-1.6, y), abs=1e-3) for y in y_m]
    assert "every node takes part from 0 s" in traced.notices


def test_a_command_ends_the_move_under_way_in_any_order_of_lines(traced):
    trace = (
        "# made by setdest\nset god_ [God instance]\n"
        + at(4, "setdest 0 0 0.0")
        + at(2, "setdest 2 100 3")
        + at(0, "setdest 100 0 1")
        + '$god_ set-dist 0 1 1\n$ns_ at 3 "$god_ set-dist 0 1 2"\n'
        + at(5, "setdest 2 5 1")
        + "$node_(0)  set Z_ 1.5 ;# on foot\n"
        + START
    )
    flat = [(0, 0), (1, 0), (2, 0), (2, 3), (2, 6), (2, 6), (2, 5)]
    found = [each["0"] for each in places(traced(trace, slot_s=1))]
    assert found == [pytest.approx((*each, 1.5)) for each in flat]


def test_a_timed_set_is_a_jump(traced):
    trace = START + at(0, "setdest 9 0 1") + at(2, "set X_ 50") + at(2, "set Y_ 7")
    found = places(traced(trace + at(3, "setdest 51 7 1"), slot_s=1))
    expected = [(0, 0), (1, 0), (50, 7), (50, 7), (51, 7)]
    assert [each["0"] for each in found] == [pytest.approx(each) for each in expected]


def test_any_moves_match_a_walk_in_small_steps(traced):
    draw = random.Random(0)
    moves = {
        t: (draw.uniform(0, 30), draw.uniform(0, 30), draw.choice([0, 0.5, 4, 20]))
        for t in draw.sample(range(200), 30)
    }
    trace = START + "".join(at(t, "setdest {} {} {}".format(*each)) for t, each in moves.items())
    here, goal, speed = (0, 0), (0, 0), 0
    for second, found in enumerate(places(traced(trace, slot_s=1))):
        assert found["0"] == pytest.approx(here, abs=1e-4)
        *goal, speed = moves.get(second, (*goal, speed))
        share = min(1, speed / (math.dist(here, goal) or 1))
        here = tuple(a + share * (b - a) for a, b in zip(here, goal, strict=True))


def test_a_long_pause_is_no_absence_and_the_run_repeats(tmp_path):
    other = START.replace("(0)", "(1)").replace("X_ 0", "X_ 20")
    steps = "".join(at(t, f"setdest {t + 1} 0 10") for t in (0, 0.1, 0.2, 0.3, 0.4, 40))
    (tmp_path / "moves.tcl").write_text(START + other + steps)
    quiet = {"engine": "sim", "notify": lambda _: None}
    first = run(trace=tmp_path / "moves.tcl", slot_s=10, out=tmp_path / "run", **quiet)
    assert [slot.ues for slot in first.slots.history] == [2] * 5
    assert run(tmp_path / "run/scenario.toml", **quiet).slots == first.slots


def test_nodes_that_never_move_make_one_slot(traced):
    assert places(traced(START)) == [{"0": (0, 0)}]
    assert "no effect" not in traced.notices


@pytest.mark.parametrize(
    ("trace", "message"),
    [
        (START + at(1, "setdest 1 2 3", node=4), r"line 3: node 4 has no start .* set X_ 0"),
        (START + at(1, "setdest 1 2"), "line 3: setdest takes x, y and a speed"),
        (START + at(1, "setdest 1,5 2 3"), "line 3: '1,5' must be a number"),
        (START + at(1, "setdest nan 2 3"), "line 3: 'nan' must be a number"),
        (START + at(1, "setdest 1 2 -3"), "line 3: .* cannot be negative"),
        (START + at(-1, "setdest 1 2 3"), "line 3: .* cannot be negative"),
        (START + at(1, "setdest 1 2 1e-300"), "line 3: .* never arrives"),
        (START + at(1, "start"), "line 3: .* is no ns-2 movement"),
        (START + '$ns_ at 1 "$node_(0) setdest 1 2 3', "line 3: .* is no ns-2 movement"),
        (START + "$node_(0) set X_ 5", "line 3: node 0 has two start values of X_"),
    ],
)
def test_refusals_name_the_line(traced, trace, message):
    with pytest.raises(InputError, match=message):
        traced(trace)


def test_given_as_a_table_it_is_sent_to_the_right_option():
    with pytest.raises(InputError, match="ns-2 movement file; give it to --trace"):
        run(TRACES / "ns2_from_sumo.tcl", engine="sim")
