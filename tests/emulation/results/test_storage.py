import errno
import os
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulation.csv_text import csv_original, csv_text
from emulation.errors import InputError, RunError
from emulation.results.storage import check_free, new_folder, write_atomic


def store(path: Path, text: str, *, force: bool = False, name: str = "result.json") -> None:
    with new_folder(path, force=force) as folder:
        write_atomic(folder / name, text)


def contents(folder: Path) -> dict[str, str]:
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".mucc")
    return {str(path.relative_to(folder)): path.read_text("utf-8") for path in files}


def full_disk(_: int) -> None:
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("value", ["=1+1", "+1", "-1", "@a", "\tx", " =1", "'=1"])
def test_a_formula_stays_text(value: str) -> None:
    assert csv_text(value) == "'" + value


@pytest.mark.parametrize("value", ["u1", "12", "a=b", "'t Hooft", ""])
def test_other_text_is_left_alone(value: str) -> None:
    assert csv_text(value) == value


@settings(derandomize=True, deadline=None)
@given(st.text("'=+-@\t\r a", max_size=5))
def test_csv_original_is_the_inverse(value: str) -> None:
    assert csv_original(csv_text(value)) == value


def test_a_full_disk_leaves_a_file_whole(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    write_atomic(tmp_path / "a", "é")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(RunError, match="No space left"):
        write_atomic(tmp_path / "a", b"new")
    assert contents(tmp_path) == {"a": "é"}


def test_only_a_regular_file_is_replaced(tmp_path: Path) -> None:
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(RunError, match="not a regular file"):
        write_atomic(tmp_path / "pipe", "x")


def test_a_folder_appears_only_when_complete(tmp_path: Path) -> None:
    with new_folder(tmp_path / "runs" / "a", force=False) as folder:
        write_atomic(folder / "result.json", "1")
        assert not (tmp_path / "runs" / "a").exists()
    assert contents(tmp_path) == {"runs/a/result.json": "1"}


def test_an_empty_folder_is_free(tmp_path: Path) -> None:
    store(tmp_path, "1")
    assert contents(tmp_path) == {"result.json": "1"}


def test_an_earlier_run_needs_force(tmp_path: Path) -> None:
    store(tmp_path / "a", "1", name="sweep.json")
    with pytest.raises(InputError, match=r"earlier run.*--force"):
        store(tmp_path / "a", "2")
    store(tmp_path / "a", "3", force=True)
    assert contents(tmp_path) == {"a/result.json": "3"}


def test_force_keeps_what_the_user_added(tmp_path: Path) -> None:
    store(tmp_path / "a", "1")
    (tmp_path / "a" / "mine").mkdir()
    (tmp_path / "a" / "mine" / "notes").write_text("notes")
    (tmp_path / "a" / "table.csv").write_text("mine")
    store(tmp_path / "a", "2", force=True, name="table.csv")
    store(tmp_path / "a", "3", force=True)
    assert contents(tmp_path / "a") == {
        "result.json": "3",
        "mine/notes": "notes",
        "earlier-table.csv": "mine",
    }


def test_force_never_replaces_a_users_folder(tmp_path: Path) -> None:
    (tmp_path / "result.json").write_text("another program's")
    with pytest.raises(InputError, match="mucc did not write"):
        check_free(tmp_path, force=True)


def test_unusable_places_are_refused(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="working folder"):
        check_free(".", force=True)
    Path("file").touch()
    with pytest.raises(InputError, match="is a file"):
        check_free("file", force=True)
    with pytest.raises(InputError, match="cannot be made"):
        check_free("file/run", force=True)


def test_a_run_that_finished_meanwhile_is_kept(tmp_path: Path) -> None:
    with pytest.raises(InputError, match="earlier run"), new_folder(tmp_path / "a", force=False):
        store(tmp_path / "a", "quicker")
    assert contents(tmp_path) == {"a/result.json": "quicker"}


def test_a_full_disk_leaves_the_earlier_run(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    store(tmp_path / "a", "1")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(RunError, match=r"could not store .*a: No space left.*untouched"):
        store(tmp_path / "a", "2", force=True)
    assert contents(tmp_path) == {"a/result.json": "1"}
    assert os.listdir(tmp_path) == ["a"]


@pytest.mark.parametrize("renames_before", [0, 1])
def test_an_interrupt_leaves_the_earlier_run(
    renames_before: int, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    store(tmp_path / "a", "1")
    rename, calls = Path.rename, iter(range(9))

    def interrupted(source: Path, target: Path) -> Path:
        if next(calls) == renames_before:
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(RunError, match="interrupted"):
        store(tmp_path / "a", "2", force=True)
    assert contents(tmp_path) == {"a/result.json": "1"}
