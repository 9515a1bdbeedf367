import csv
import shutil

import pytest

from emulation.errors import InputError
from emulation.report import messages
from emulation.report.page import write_report


def refusal(folder):
    (folder / "report.html").write_text("earlier")
    with pytest.raises(InputError) as raised:
        write_report(folder)
    assert (folder / "report.html").read_text() == "earlier"
    return str(raised.value).removeprefix(f"{folder}/")


@pytest.mark.parametrize("name", ["result.json", "messages.csv"])
@pytest.mark.parametrize("content", [None, b"", b"\xff\x00\x89PNG\n"])
def test_a_missing_or_foreign_file_is_named(copied, name, content):
    (copied / name).unlink()
    if content is not None:
        (copied / name).write_bytes(content)
    assert refusal(copied).startswith(f"{name}: ")


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("version", "other", "version 'other' is not part of this run"),
        ("kind", "gossip", "kind 'gossip' is not part of this run"),
        ("sender", "99", "sender '99' is not part of this run"),
        ("sender", "*", "the sender is not a UE of this run"),
        ("receiver", "*", "the receiver is not a UE of this run"),
        ("bytes", "-3", "bytes '-3' is not a valid number"),
        ("round", "1.5", "round '1.5' is not a valid number"),
        ("epoch", "nan", "epoch 'nan' is not a valid number"),
        ("epoch", "4294967296", "epoch '4294967296' is not a valid number"),
        ("sent_s", "soon", "sent_s 'soon' is not a valid number"),
        ("arrived_s", "nan", "arrived_s is not a time"),
    ],
)
def test_a_bad_cell_is_named_with_its_row(copied, monkeypatch, column, cell, cause):
    monkeypatch.setattr(messages, "_ROWS_PER_BATCH", 8)
    with (copied / "messages.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    rows[19][rows[0].index(column)] = cell
    with (copied / "messages.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    assert refusal(copied) == f"messages.csv: row 20: {cause}"


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        (b"", "it ends at row 20 with 19 distributed messages"),
        (b"distributed,19,roles", "row 21: it ends before the column 'kind'"),
        (b"\r\n", "row 21: it ends before the column 'version'"),
        (b'distributed,19,"roles\r\nx\r\n', "row 21: phase"),
        (b"\xff\x00\r\n", "row 21: version"),
    ],
)
def test_a_log_that_is_cut_short(copied, ending, cause):
    lines = (copied / "messages.csv").read_bytes().splitlines(keepends=True)
    (copied / "messages.csv").write_bytes(b"".join(lines[:20]) + ending)
    assert refusal(copied).startswith(f"messages.csv: {cause}")


def test_the_log_of_another_run(copied, make_run):
    shutil.copy(make_run(seed=1) / "messages.csv", copied)
    assert "the log of another run" in refusal(copied)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": 2}, "its format is 2"),
        ({"local_energy_j": float("nan")}, "the number 'NaN' is out of range"),
        ({"distributed.signaling.rounds": 10**400}, "is out of range"),
        ({"warnings": ["\ud800"]}, "not valid Unicode"),
        ({"distributed": None, "centralized": None}, "both null"),
        ({"devices": {}}, "there is no UE"),
        ({"lost_links": [["1", "99"]]}, "lost_links: '99' is not part of this run"),
        ({"centralized.signaling.phases": {}}, "'discovery' is missing"),
        ({"distributed.signaling.busiest_ue": "99"}, "busiest_ue: '99'"),
    ],
)
def test_a_result_that_does_not_hold_together(copied, edit_result, changes, cause):
    edit_result(changes)
    message = refusal(copied)
    assert message.startswith("result.json: ")
    assert cause in message


PATH_HEAD = "version,from_s,to_s,what,node,message\n"
RECORDS_HEAD = "version,time_s,node,name,value\n"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("critical_path.csv", "", "row 1: there is no column 'version'"),
        ("critical_path.csv", PATH_HEAD + "distributed,0,1", "row 2: it has 3 cells"),
        ("critical_path.csv", PATH_HEAD + "distributed,2,1,air,1,", "row 2: to_s is before"),
        ("critical_path.csv", PATH_HEAD + "distributed,0,1,air,1,9999", "row 2: message '9999'"),
        ("records.csv", RECORDS_HEAD + "other,0,1,x,1", "row 2: version 'other' is not part"),
        ("records.csv", RECORDS_HEAD + "distributed,0,99,x,1", "row 2: node '99' is not part"),
        ("records.csv", RECORDS_HEAD + "distributed,nan,1,x,1", "row 2: time_s is not a time"),
        ("records.csv", RECORDS_HEAD + "distributed,0,1,x,much", "row 2: value 'much' is not"),
        ("records.csv", "\xff", "it is not UTF-8 text"),
    ],
)
def test_a_damaged_path_or_record(copied, name, text, cause):
    (copied / name).write_text(text, encoding="latin-1")
    assert refusal(copied).startswith(f"{name}: {cause}")
