"""Tables of signal strengths, with many rows a link."""

import math
from pathlib import Path

import pandas as pd
import pytest

from emulation import InputError, run, sweep
from emulation.inputs.scenarios import load_scenario
from tests.support.runs import DATA

GRENOBLE = Path(__file__).parents[4] / "shared/data/k7/grenoble.k7.gz"
ROWS = "src,dst,rssi\nn10,n2,-60\nn10,n2,-90\nn2,n10,-50\nn10,n2,-62\nn2,n10,-53\nn2,n3,\nn3,n2,-70"


@pytest.fixture
def load(tmp_path):
    def read(text, **settings):
        (tmp_path / "links.csv").write_text(text)
        read.notices = []
        return load_scenario(tmp_path / "links.csv", settings, notify=read.notices.append)

    return read


def gains_db(scenario):
    return {(a, b): round(10 * math.log10(gain), 6) for a, b, gain in scenario.gain}


def test_a_link_is_the_median_of_its_rows_less_the_transmit_power(load):
    scenario = load(ROWS, tx_power_dbm=3)
    assert scenario.ids == ("n2", "n3", "n10")
    assert gains_db(scenario) == {("n10", "n2"): -65, ("n2", "n10"): -54.5, ("n3", "n2"): -73}
    for words in ("6 rows were combined into 3 links", "median", "3 dBm", "were left out (1)"):
        assert words in load.notices[0]


def test_k7_rows_with_no_ends_or_no_strength_are_skipped(load):
    scenario = load((DATA / "inputs/blank_ends.k7").read_text(), tx_power_dbm=0)
    assert gains_db(scenario) == {("0", "1"): -48.5, ("1", "2"): -51.25}
    assert "lack an end or a strength were left out (2)" in "".join(load.notices)


def test_a_missing_end_never_becomes_a_ue(load):
    scenario = load("tx;rx;rssi\nNone;b;-40\na;;-41\na;b;NaN\na;b;-60,5", tx_power_dbm=0)
    assert (scenario.ids, gains_db(scenario)) == (("a", "b"), {("a", "b"): -60.5})


def test_each_row_may_have_its_own_transmit_power(load):
    scenario = load("tx,rx,tx_power_dbm,rssi_dbm\na,b,0,-60\na,b,10,-52")
    assert gains_db(scenario) == {("a", "b"): -61}


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (ROWS, {}, "'rssi' is a received power.* --tx-power-dbm"),
        (ROWS, {"tx_power_dbm": "high"}, "tx_power_dbm must be a number"),
        ("src,dst,rssi\na,b,-60\na,b,45", {"tx_power_dbm": 0}, "line 3: 'rssi' is 45, no less"),
        ("src,dst,rssi\na,b,-60\nb,b,-45", {"tx_power_dbm": 0}, "line 3: a gain from 'b' to it"),
        ("src,dst,rssi,tx_power\na,b,-60,31", {}, "'tx_power' looks like .* in doubt"),
        ("src,dst,rssi,tx_dbm,tx_power_dbm\na,b,-60,0,0", {"tx_power_dbm": 0}, "both"),
    ],
)
def test_refusals(load, text, settings, message):
    with pytest.raises(InputError, match=message):
        load(text, **settings)


def test_a_sweep_may_vary_the_transmit_power(tmp_path):
    (tmp_path / "links.csv").write_text(ROWS)
    found = sweep(
        gains=tmp_path / "links.csv", vary={"tx_power_dbm": [-20, 0]}, scheme="irving", seeds=1,
        jobs=1, notify=lambda _: None,
    )  # fmt: skip
    assert found.rows[0]["energy_j"] < found.rows[1]["energy_j"]


@pytest.mark.skipif(not GRENOBLE.exists(), reason="the Grenoble trace is not beside the project")
def test_grenoble_runs_as_it_is():
    scenario = load_scenario(None, {"gains": GRENOBLE, "tx_power_dbm": 0}, notify=lambda _: None)
    medians = pd.read_csv(GRENOBLE, skiprows=1).groupby(["src", "dst"])["mean_rssi"].median()
    assert gains_db(scenario) == pytest.approx(
        {(str(a), str(b)): v for (a, b), v in medians.items()}
    )
    result = run(scenario, engine="sim")
    assert (result.verdict, result.ues) == ("valid", 50) and result.distributed.offloads
