"""Data as it is held: archives, workbooks, matrices, DataFrames and arrays."""

import bz2
import gzip
import io
import lzma
import pickle
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from emulation.errors import InputError
from emulation.inputs.scenarios import dump_scenario, load_scenario
from emulation.scenario.settings import UeRow

ROWS = [["id", "x_m", "y_m", "Task (Mbit)"], ["Zoë", 1.234, 2, 1.125], [7, 30, 4, 0.5]]
UES = (
    UeRow(id="Zoë", x_m=1.234, y_m=2, task_bits=1.125e6),
    UeRow(id="7", x_m=30, y_m=4, task_bits=5e5),
)
ABC = [{"id": name} for name in "abc"]
G = np.array([[9, 0.1, 0], [0.2, 9, 0.01], [0, 0.01, 9]])
GAINS = {("a", "b", 0.1), ("b", "a", 0.2), ("b", "c", 0.01), ("c", "b", 0.01)}
LABELLED = pd.DataFrame(G, index=list("abc"), columns=list("abc"))


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def zipped(file, members):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def rewritten(book, pattern, replacement):
    archive = zipfile.ZipFile(io.BytesIO(book))
    members = {
        name: re.sub(pattern, replacement, archive.read(name)) for name in archive.namelist()
    }
    return saved(zipped, members)


@pytest.fixture
def load(tmp_path):
    def load(**settings):
        """Bytes and text go into files, whose names say nothing of their format."""
        notices = []
        for name, data in settings.items():
            if isinstance(data, str | bytes):
                settings[name] = tmp_path / name
                settings[name].write_bytes(data.encode() if isinstance(data, str) else data)
        scenario = load_scenario(None, settings, notify=notices.append)
        return scenario, "\n".join(notices)

    return load


TABLES = {
    "gzip of Excel's Unicode text": gzip.compress(
        "".join("\t".join(map(str, row)) + "\r\n" for row in ROWS).encode("utf-16")
    ),
    "workbook": workbook(a=ROWS),
    "gzip of a workbook": gzip.compress(workbook(a=ROWS)),
    "a title and a margin": workbook(a=[["Survey"], [], *([None, *row] for row in ROWS), [None]]),
    "a cover sheet": workbook(notes=[["id", "by me"]], ues=ROWS),
    "numbers as text": workbook(a=[*ROWS[:2], ["7", " 30 ", "4", "0,5"]]),
    "a wrong size": rewritten(workbook(a=ROWS), b"<sheetViews>", rb'<dimension ref="A1"/>\g<0>'),
    "a formula": rewritten(workbook(a=ROWS), b"<v>30</v>", b"<f>5*6</f><v>30</v>"),
    "frame": pd.DataFrame(ROWS[1:], columns=ROWS[0]),
    "frame by id": pd.DataFrame(ROWS[1:], columns=ROWS[0]).set_index("id"),
    "frame by text": pd.DataFrame([row[1:] for row in ROWS[1:]], ["Zoë", "7"], ROWS[0][1:]),
}


@pytest.mark.parametrize("form", TABLES)
def test_tables(load, form):
    assert load(table=TABLES[form])[0].ue == UES


def test_gaps_in_a_frame_are_empty_cells(load):
    frame = pd.DataFrame({"x_m": [0, 9], "y_m": 0, "quota": pd.array([1, None], "Int64")})
    scenario, notices = load(table=frame)
    assert [ue.quota for ue in scenario.ue] == [1, None]
    assert notices.startswith("the DataFrame, row 2: quota is empty")


def test_one_workbook_holds_both_tables(load):
    book = workbook(ues=ROWS, links=[["from", "to", "gain"], [7, "Zoë", 0.125]])
    scenario, _ = load(table=book, gains=book)
    assert (scenario.ue, scenario.gain) == (UES, (("7", "Zoë", 0.125),))


def test_the_sheet_that_was_read_is_named(load):
    assert "sheet 'may': this sheet was read" in load(table=workbook(may=ROWS, june=ROWS))[1]


MATRICES = {
    "labels": LABELLED.to_csv(),
    "labels above": LABELLED.to_csv(index=False),
    "labels beside": LABELLED.to_csv(header=False),
    "labels in other orders": LABELLED.loc[list("cab"), list("bca")].to_csv(),
    "no corner, as from R": LABELLED.to_csv(index_label=False),
    "pandas' own labels": pd.DataFrame(G).to_csv(),
    "German Excel": LABELLED.to_csv(sep=";", decimal=",", lineterminator="\r\n").encode(
        "utf-8-sig"
    ),
    "Unicode text": LABELLED.to_csv(sep="\t").encode("utf-16"),
    "a title and gaps": "Gains,,,\n\ntx/rx,a,b,c,\na,-,0.1,,\nb,0.2,x,0.01,\nc,NaN,0.01,,\n",
    "decibels": f"gain_db,a,b,c\na,0,-10,\nb,{10 * np.log10(0.2)},0,-20\nc,-inf,-20,0",
    "savetxt": saved(np.savetxt, G),
    "savetxt with a header": saved(np.savetxt, G, delimiter=",", header="a,b,c"),
    "Octave": b"# Created by Octave\n# name: G\n# rows: 3\n# columns: 3\n" + saved(np.savetxt, G),
    "workbook": saved(LABELLED.to_excel),
    "npy": saved(np.save, np.asfortranarray(G).astype(">f8")),
    "gzip of npy": gzip.compress(saved(np.save, G)),
    "mat": saved(savemat, {"n": 3, "H": G, "note": "abc"}, do_compression=True),
    "mat by name": saved(savemat, {"distance": G + 5, "gains": sparse.csc_array(G)}),
    "array": G,
    "lists": G.tolist(),
    "sparse": sparse.csr_array(G),
    "masked": np.ma.masked_equal(np.where(G, G, 5), 5),
    "frame": LABELLED.iloc[::-1],
    "bare frame": pd.DataFrame(G),
    "frame of pairs": pd.DataFrame(sorted(GAINS), columns=["tx", "rx", "gain"]),
}


@pytest.mark.parametrize("form", MATRICES)
def test_matrices(load, form):
    scenario, notices = load(ue=ABC, gains=MATRICES[form])
    assert {(a, b, round(gain, 12)) for a, b, gain in scenario.gain} == GAINS
    assert not notices or "text above the matrix" in notices


@pytest.mark.parametrize("ids", [["ue1", "ue2", "ue3"], [3, 1, 2], [2, 0, 1]])
def test_labels_find_their_ues(load, ids):
    matrix = pd.DataFrame(G, ids, ids).sort_index().sort_index(axis=1).to_csv(index_label="gain")
    scenario, _ = load(table=pd.DataFrame({"node": ids}), gains=matrix)
    assert (str(ids[1]), str(ids[0]), 0.2) in scenario.gain


def test_a_network_without_positions_is_stored_whole(load, tmp_path):
    scenario, _ = load(table="id,note\na,1\nb,2\nc,3", gains=G, ignore_columns=["note"])
    (tmp_path / "s.toml").write_text(dump_scenario(scenario))
    assert load_scenario(tmp_path / "s.toml", {}, notify=pytest.fail) == scenario
    with pytest.raises(InputError, match="no positions, so they need gains"):
        load_scenario(scenario, {"gains": "none"}, notify=pytest.fail)


@pytest.mark.parametrize(
    ("gains", "pairs", "notice"),
    [
        (np.triu(G), 2, "the other holds both ways"),
        (G + np.eye(3, k=2) / 2, 6, "row 3, column 1: a gain of 0 one way"),
        (LABELLED.iloc[:2, :2], 2, "no row for 1 of the UEs"),
        (np.eye(3), 0, "no UE is in range"),
    ],
)
def test_notices(load, gains, pairs, notice):
    scenario, notices = load(ue=ABC, gains=gains)
    assert len(scenario.gain) == pairs and notice in notices


BAD_GAINS = {
    "is for 2 UEs, but there are 3": G[:2, :2],
    r"not of shape \(2, 3\)": G[:2],
    "differ in length": [[1, 2], [3]],
    r"a gain is abs\(h\) \*\* 2": G * 1j,
    "must hold numbers": G > 0,
    "row 1, column 2: -40 is no linear gain": np.full((3, 3), -40),
    "row 1, column 2: 80 is no linear gain": np.full((3, 3), 80),
    "row 'a', column 'c': 0 dB is a gain of 1": "gain_db,a,b,c\na,0,-9,0\nb,-9,0,-9\nc,0,-9,0",
    "must be a finite number": np.full((3, 3), np.inf),
    "line 2: a gain must be a finite number, not 'low'": ",a,b,c\na,0,low,0\nb,1,0,1\nc,0,1,0",
    "line 3: this row has 2 gains, not 3": ",a,b,c\na,0,1,0\nb,1,0\nc,0,1,0",
    "a row for 'd', but no column": ",a,b,c\na,0,1,0\nb,1,0,1\nd,0,1,0",
    "unknown UE 'd'": LABELLED.rename(index={"c": "d"}, columns={"c": "d"}),
    "a header that names the columns": "1,2,0.1\n1,3,0.1\n2,3,0.1",
    r"it has 4 rows, from \['', '1', '2'\] to": ",1,2\n1,0,0.1\n2,0.1,0\n3,0.2,0.3",
    "missing column gain": "from,to,weight\n1,2,0.1",
    "holds pickled objects": saved(np.save, G.astype(object)),
    "a NumPy array, but damaged": saved(np.save, G)[:-9],
    "a MATLAB file, but damaged": saved(savemat, {"G": G})[:-9],
    "no known type": saved(savemat, {"G": G}).replace(b"\t\0\0\0H", b"\xff\0\0\0H"),
    "but holds 'A', 'B'": saved(savemat, {"A": G, "B": G}),
    "save it with -v7": b"MATLAB 7.3 MAT-file",
    r"\.npz archive": saved(np.savez, G),
}
BAD_TABLES = {
    "a gzip file, but damaged": gzip.compress(b"x_m,y_m\n1,2\n")[:-9],
    "a zip archive": saved(zipped, {"a.csv": "x_m,y_m"}),
    "workbook, but damaged": rewritten(workbook(a=ROWS), b"</sheetData>", b""),
    "row 2: x_m .* formulas computed": workbook(a=[ROWS[0], ["a", "=5*6", 1, 1]]),
    "row 2: x_m must be a finite number, not '#DIV/0!'": workbook(
        a=[ROWS[0], ["a", "#DIV/0!", 1, 1]]
    ),
    "row 3: x_m '1.500' is ambiguous": workbook(a=[*ROWS[:2], ["a", "1.500", 1, 1]]),
    r"an old \.xls workbook": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "OpenDocument": saved(zipped, {"mimetype": ""})[:38] + b"application/vnd.oasis.opendocument",
    "bzip2": bz2.compress(b"x_m,y_m"),
    "an xz archive": lzma.compress(b"x_m,y_m"),
    "a Python pickle": pickle.dumps(ROWS),
    "XML or HTML": "<?xml version='1.0'?>\n<fcd-export/>",
    "a matrix of gains only": saved(np.save, G),
}


@pytest.mark.parametrize("message", BAD_GAINS)
def test_bad_gains(load, message):
    with pytest.raises(InputError, match=message):
        load(ue=ABC, gains=BAD_GAINS[message])


@pytest.mark.parametrize("message", BAD_TABLES)
def test_bad_tables(load, message):
    with pytest.raises(InputError, match=message):
        load(table=BAD_TABLES[message])


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(bytes(2**21)),
        saved(zipped, {"xl/workbook.xml": bytes(2**21)}),
        saved(savemat, {"G": np.zeros((512, 512))}, do_compression=True),
    ],
    ids=["gzip", "xlsx", "mat"],
)
def test_the_limit_holds_for_the_unpacked_size(load, monkeypatch, data):
    monkeypatch.setattr("emulation.inputs.files.MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacked, the file is larger than the limit of 1 MiB"):
        load(gains=data)


def test_the_oldest_matlab_format_is_named(load, tmp_path):
    savemat(tmp_path / "g.mat", {"G": G}, format="4")
    with pytest.raises(InputError, match="a MATLAB 4 file"):
        load(gains=tmp_path / "g.mat")


def test_pandas_is_not_needed():
    code = "import sys, emulation.api; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
