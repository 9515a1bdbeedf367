import csv
from pathlib import Path

import pytest

from emulation.radio import nr

DATA = Path(__file__).parents[2] / "data" / "radio"


def table(name):
    return list(csv.DictReader((DATA / name).read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("row", table("nr_reference_channels.csv"), ids=lambda row: row["name"])
def test_the_published_block_sizes(row):
    shape = [int(row[name]) for name in ("prb", "mcs", "symbols", "dmrs_re_per_prb")]
    if row["channel"] == "PSSCH":
        assert nr.sidelink_bits(*shape, float(row["beta"])) == int(row["tbs_bits"])
    else:
        assert nr.shared_bits(*shape) == int(row["tbs_bits"])


def test_the_tables_are_the_standards():
    assert list(nr._SMALL_BITS) == [int(row["bits"]) for row in table("nr_tbs_table.csv")]
    assert list(nr._RATES) == [int(row["rate_x1024"]) for row in table("nr_mcs_table1.csv")]


@pytest.mark.parametrize("row", table("nr_mcs_table1.csv"), ids=lambda row: row["mcs"])
def test_a_block_holds_about_what_its_code_rate_allows(row):
    bits = 144 * 50 * int(row["qm"]) * int(row["rate_x1024"]) / 1024
    assert nr.shared_bits(50, int(row["mcs"]), 14, 24) == pytest.approx(bits, rel=0.04)
