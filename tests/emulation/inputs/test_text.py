"""Every kind of file, in every encoding and with every line end."""

import codecs
from pathlib import Path

import pytest

from emulation.errors import InputError
from emulation.inputs.lists import load_lists
from emulation.inputs.scenarios import load_scenario
from emulation.scenario.limits import MAX_FILE_BYTES, MAX_NESTING

TEXTS = {
    "a.csv": "id,x_m,y_m\nZoë,1,2\nb,30,4\n",
    "a.toml": '[[ue]]\nid = "Zoë"\nx_m = 1\ny_m = 2\n[[ue]]\nid = "b"\nx_m = 30\ny_m = 4\n',
    "a.json": '{"kind": "roommates",\n"preferences": {"Zoë": ["b"],\n"b": ["Zoë"]}}\n',
}


def ids(path: Path, data: bytes | None, encoding: str | None = None) -> tuple[list[str], list[str]]:
    notices: list[str] = []
    if data is not None:
        path.write_bytes(data)
    if path.suffix == ".json":
        return list(load_lists(path, notify=notices.append, encoding=encoding).ids), notices
    scenario = load_scenario(path, {}, notify=notices.append, encoding=encoding)
    return [ue.id for ue in scenario.ue], notices


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("saved", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode(tmp_path: Path, name: str, line_end: str, saved: str) -> None:
    data = TEXTS[name].replace("\n", line_end).encode(saved)
    assert ids(tmp_path / name, data) == (["Zoë", "b"], [])


@pytest.mark.parametrize("name", TEXTS)
def test_other_text_is_cp1252_with_a_notice(tmp_path: Path, name: str) -> None:
    found, [notice] = ids(tmp_path / name, TEXTS[name].encode("cp1252"))
    assert found == ["Zoë", "b"]
    assert "cp1252" in notice and "--encoding" in notice


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("saved", ["cp1251", "utf-8-sig"])
def test_a_named_encoding_yields_only_to_a_mark(tmp_path: Path, name: str, saved: str) -> None:
    data = TEXTS[name].replace("Zoë", "Зоя").encode(saved)
    assert ids(tmp_path / name, data, "cp1251") == (["Зоя", "b"], [])


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"", None, "the file is empty"),
        (codecs.BOM_UTF8 + b"\r\n", None, "the file is empty"),
        (b"PK\x03\x04\x00", None, "save the sheet as CSV"),
        (b"x_m,y_m\n1,\x002", None, "line 2: a NUL byte"),
        ("id\nZoë\n".encode() + b"Ren\xe9", None, "line 3: this is not utf-8"),
        (b"id\r\x81", None, "line 2: this is not cp1252.*--encoding"),
        (b"x_m,y_m", "klingon", "unknown encoding 'klingon'"),
        (b"x_m,y_m", "hex", "unknown encoding"),
        (None, None, "no such file"),
    ],
)
def test_refusals(tmp_path: Path, data: bytes | None, encoding: str | None, message: str) -> None:
    with pytest.raises(InputError, match=message):
        ids(tmp_path / "a.csv", data, encoding)


def test_a_folder_is_refused(tmp_path: Path) -> None:
    with pytest.raises(InputError, match="cannot be read"):
        ids(tmp_path, None)


@pytest.mark.parametrize("name", TEXTS)
def test_size_limit(tmp_path: Path, name: str) -> None:
    with (tmp_path / name).open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        ids(tmp_path / name, None)


@pytest.mark.parametrize("depth", [MAX_NESTING + 1, 100_000])
def test_nesting_limit(tmp_path: Path, depth: int) -> None:
    nested = "[" * depth + "]" * depth
    for name, text in ("a.json", nested), ("a.toml", f"a = {nested}"), ("a.toml", "a." * depth):
        with pytest.raises(InputError, match=f"limit of {MAX_NESTING} levels"):
            ids(tmp_path / name, text.encode())


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"a": 1,\n}', "not valid JSON.*(comma after the last item|trailing comma)"),
        ("a.json", '{"a": 1,\nb}', "line 2: not valid JSON"),
        ("a.json", '{"preferences": {"a": [], "a": []}}', "the key 'a' is repeated"),
        ("a.json", "9" * 5000, "too many digits"),
        ("a.toml", "seed = 1\nscheme = paper\n", "line 2: not valid TOML.*scheme = paper"),
        ("a.toml", "seed = [", "not valid TOML"),
        ("a.toml", "seed = " + "9" * 5000, "too many digits"),
        ("a.toml", "seed = 0x" + "f" * 5000, "seed must be"),
    ],
    ids=range(8),
)
def test_broken_documents(tmp_path: Path, name: str, text: str, message: str) -> None:
    with pytest.raises(InputError, match=message):
        ids(tmp_path / name, text.encode())
