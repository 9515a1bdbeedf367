"""Tables of UEs as people save them."""

import math
from pathlib import Path

import pytest

from emulation.errors import InputError
from emulation.inputs.scenarios import load_scenario
from emulation.inputs.sheets import Text
from emulation.inputs.tables import Reading
from emulation.inputs.ues import ues_from_table
from emulation.scenario.limits import MAX_UES
from emulation.scenario.settings import UeRow

EUA = Path(__file__).parents[4] / "shared" / "data" / "eua"
HEAD = "id,x_m,y_m,task_bits\n"
CLEAN = HEAD + "a,1.5,-2,500000\nb,1234.5,4,1250000\n"
UES = (
    UeRow(id="a", x_m=1.5, y_m=-2, task_bits=5e5),
    UeRow(id="b", x_m=1234.5, y_m=4, task_bits=1.25e6),
)
SEMICOLONS = "id;x_m;y_m;task_bits\n"
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": HEAD + 'a,"1,5",-2,500000\nb,"1234,5",4,1250000',
    "thousands commas": HEAD + 'a,1.5,-2,"500,000"\nb,"1,234.5",4,"1,250,000"',
    "thousands points": SEMICOLONS + "a;1,5;-2;500.000\nb;1.234,5;4;1.250.000",
    "thousands spaces": SEMICOLONS + "a;1,5;-2;500\xa0000\nb;1 234,5;4;1\u202f250\u202f000",
    "thousands apostrophes": SEMICOLONS + "a;1.5;-2;500'000\nb;1'234.5;4;1\u2019250\u2019000",
    "scientific": SEMICOLONS + "a;1.5e0;-2E+00;5e5\nb;1,2345E+03;4;1.250e6",
    "typeset": CLEAN.replace("-", "\u2212").replace("4", "\uff14"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "headers as words": CLEAN.replace(HEAD, "ID, X (m) ,Y-M,Task Bits\n"),
}


def read(text: str) -> tuple[tuple[UeRow, ...], str]:
    notices: list[str] = []
    return ues_from_table([Text("t.csv", text)], Reading(notices.append)), "\n".join(notices)


def distance_m(a: UeRow, b: UeRow) -> float:
    return math.dist((a.x_m, a.y_m), (b.x_m, b.y_m))


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_result(form: str) -> None:
    assert read(FORMS[form]) == (UES, "")


@pytest.mark.parametrize("title", ['Site "A; survey, May\n\n', "sep=,\n", "id,7\nby,me\n"])
def test_a_title_is_skipped(title: str) -> None:
    ues, notices = read(title + CLEAN)
    assert ues == UES and "above the header" in notices


def test_ids_in_any_script() -> None:
    names = ["基站", "Юг", "برج", "=1+1", "007", "none", "Zoe\u0308", "Total"]
    ues, _ = read("id,x_m,y_m\n" + "".join(f"{name},{len(name)},0\n" for name in names))
    assert [ue.id for ue in ues] == [*names[:-2], "Zoë", "Total"]


def test_absent_ids_are_row_numbers() -> None:
    assert [ue.id for ue in read("x_m,y_m\n\n5,5\n\n9,9\n")[0]] == ["1", "2"]


@pytest.mark.parametrize(
    ("text", "x_m"),
    [
        ("x_m,y_m\n1.234,5.678", 1.234),
        ("x_m\ty_m\n1.234\t5.678", 1.234),
        ("x_m;y_m\n1.234;0.678", 1.234),
        ("x_m;y_m\n1.234;5,6", 1234),
        ("x_m;y_m\n1,234;5,6", 1.234),
        ("x_m;y_m\n1,234;5.6\n2,5;1", 1.234),
    ],
)
def test_other_numbers_settle_a_doubt(text: str, x_m: float) -> None:
    assert read(text)[0][0].x_m == x_m


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("x_m,y_m,task_bits\n1,2,0.5\n5,5,0.7", "line 2: task_bits 0.5 (and 1 more) looks like"),
        ("x_m,y_m,max_power_w\n1,2,23", "not mW or dBm"),
        ("x_m,y_m\n144.97,-37.81\n144.95,-37.82", "degrees go in latitude"),
        ("x_m,y_m,tsak_bits,owner\n1,2,3,4", "'tsak_bits' (did you mean task_bits?), 'owner'"),
        ("x_m,y_m,quota\n1,2,1\n5,5,", "line 3: quota is empty"),
        ("lat,lon\n48.1,11.5\n48.2,11.6\n0,0", "line 4: this UE is 5,4"),
    ],
)
def test_notices(text: str, notice: str) -> None:
    assert notice in read(text)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "\na,1,2,-5", "line 3: task_bits must be at least 0, not -5"),
        *(
            (HEAD + f"a,{cell},2,3", f"line 2: x_m must be a finite number, not '{cell}'")
            for cell in ("NaN", "inf", "1e999", "n/a", "5 m", "1_0", "10\xb2", "-", "1.2.3")
        ),
        (HEAD + "a,1e9,2,3", "x_m must be at most"),
        (HEAD + "a,,2,3", "line 2: x_m is missing"),
        (HEAD + ",1,2,3", "line 2: an id is empty"),
        (HEAD + '"a\nb",1,2,3', "line 2: .* control character"),
        (CLEAN + "a,1,2,3", "line 4: the id 'a' is repeated.*line 2"),
        (CLEAN + "Total,1236,2,1750000", "line 4: this is a row of totals"),
        (CLEAN + "c,1,5,2,3", "line 4: the header has 4 columns, but this row has 5"),
        (CLEAN + "c,1,2", "line 4: the header has 4 columns, but this row has 3"),
        (HEAD + '"a,1,2,3\nb,1,2,3', "line 2: check the quotes"),
        (HEAD, "no UEs"),
        ("x_m,y_m,quota\n1,2,1.5", "quota must be a whole number"),
        ("id,x_m\na,1", "line 1: missing column y_m"),
        ("Lat,name\n1,a", "missing column longitude"),
        ("1,2\n3,4", "no header names the columns x_m, y_m or latitude, longitude"),
        ("x_m,y_m,X M\n1,2,3", "columns 1 and 3 are both x_m"),
        ("x_m,y_m,lat,lon\n1,2,3,4", "has both"),
        ("lat,lon\n144.9,-37.8", "line 2: latitude must be between .* swapped"),
        ("lat,lon\n1,400", "longitude must be between"),
        ('x_m,y_m\n"1,234",5', "line 2: x_m '1,234' is ambiguous: it may mean 1.234 or 1234"),
        ("x_m;y_m\n1.234;5", "'1.234' is ambiguous"),
        ("x_m;y_m\n1.234;5\n1.5;5\n2,5;5", "'1.234' is ambiguous"),
        ("x_m\ty_m\ttask_bits\n1\t2\t500.000", "'500.000' is ambiguous"),
    ],
)
def test_refusals(text: str, message: str) -> None:
    with pytest.raises(InputError, match=rf"^t\.csv.*{message}"):
        read(text)


def test_row_limit() -> None:
    with pytest.raises(InputError, match="limit of 120,000"):
        read("x_m,y_m\n" + "1,2\n" * (MAX_UES + 1))


@pytest.mark.parametrize(
    ("rows", "expected_m"),
    [
        # Arcs of WGS 84: along the equator, a meridian, the 60th parallel, and over the pole.
        ("0;179,995\n0;-179,995", 1113.195),
        ("45;10\n45,1;10", 11113.28),
        ("60;359,95\n60;0,05", 5580.0),
        ("89,999;0\n89,999;180", 223.388),
    ],
)
def test_degrees_become_metres(rows: str, expected_m: float) -> None:
    assert distance_m(*read("Lat;Lon\n" + rows)[0]) == pytest.approx(expected_m, rel=1e-5)


@pytest.mark.skipif(not EUA.is_dir(), reason="the EUA data set is not beside the checkout")
@pytest.mark.parametrize(
    ("name", "size"), [("site-optus-melbCBD.csv", 125), ("users-melbcbd-generated.csv", 816)]
)
def test_real_sites_load_as_they_are(name: str, size: int) -> None:
    notices: list[str] = []
    scenario = load_scenario(EUA / name, {}, notify=notices.append)
    assert scenario.ues == size and scenario.ue[-1].id == str(size)
    assert 1000 < max(distance_m(scenario.ue[0], ue) for ue in scenario.ue) < 3000
    assert all(ue.z_m is None for ue in scenario.ue)
    if name.startswith("site"):
        assert "'SITE_ID' was ignored" in " ".join(notices)
        assert "'ELEVATION' is only partly" in " ".join(notices)
    else:
        assert not notices
