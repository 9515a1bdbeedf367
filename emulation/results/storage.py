"""Writing results so that nothing is lost: whole files and whole folders."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from emulation.csv_text import csv_text
from emulation.errors import InputError, RunError

_MANIFEST = ".mucc"  # marks a folder as mucc's, and lists what mucc put in it


def csv_cell(value: object) -> str:
    if value is None:
        return ""
    return csv_text(value) if isinstance(value, str) else json.dumps(value)


def write_atomic(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Afterwards the file holds all of `data` (text as UTF-8), or is as it was."""
    target = Path(os.path.realpath(path))
    scratch = _sibling(target, "partial")
    try:
        if target.exists() and not target.is_file():
            raise RunError(f"could not write {path}: it is not a regular file")
        scratch.write_bytes(data.encode() if isinstance(data, str) else data)
        _flush(scratch)
        scratch.replace(target)
    except OSError as error:
        raise RunError(f"could not write {path}: {_cause(error)}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def check_free(path: str | os.PathLike[str], *, force: bool) -> None:
    """Refuse now, before the run, a folder that `new_folder` would refuse after it."""
    target = Path(os.path.realpath(path))
    try:
        cause = _obstacle(target, force)
    except OSError as error:
        cause = f"cannot be used: {_cause(error)}"
    if cause:
        raise InputError(f"{path} {cause}")


@contextmanager
def new_folder(path: str | os.PathLike[str], *, force: bool) -> Iterator[Path]:
    """Yield a scratch folder, which becomes `path` in one step if the block ends well.

    `force` replaces only a folder that this function made, and keeps the files added to it since.
    """
    check_free(path, force=force)
    target = Path(os.path.realpath(path))
    scratch = _sibling(target, "partial")
    try:
        scratch.mkdir(parents=True)
        yield scratch
        _seal(scratch)
        check_free(path, force=force)  # another run may have finished meanwhile
        if force and (target / _MANIFEST).exists():
            _keep_additions(target, scratch)
            earlier = _exchange(scratch, target)
        else:
            scratch.rename(target)  # fails on a folder that is not empty, so no race can lose one
            return
    except (OSError, KeyboardInterrupt, RunError) as error:
        failure = error.__cause__ if isinstance(error, RunError) else error
        if not isinstance(failure, OSError | KeyboardInterrupt):
            raise
        raise RunError(
            f"could not store {path}: {_cause(failure)}; earlier runs are untouched"
        ) from failure
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    shutil.rmtree(earlier, ignore_errors=True)


def _obstacle(target: Path, force: bool) -> str | None:
    if target.exists():
        if not target.is_dir():
            return "is a file, not a folder"
        if any(target.iterdir()):
            if not (target / _MANIFEST).is_file():
                return "holds files that mucc did not write, so it is never replaced; name another"
            if not force:
                return "holds an earlier run; name another folder, or replace it with --force"
        if os.path.ismount(target) or Path.cwd().is_relative_to(target):
            return "is the working folder or a mount point; name a new folder inside it"
    parent = next(folder for folder in target.parents if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK | os.X_OK):
        return f"cannot be made: {parent} is not a folder that you can write to"
    return None


def _files(folder: Path) -> list[Path]:
    found = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder) for path in found)


def _seal(folder: Path) -> None:
    names = _files(folder)
    for name in names:
        _flush(folder / name)
    write_atomic(folder / _MANIFEST, b"".join(os.fsencode(name) + b"\n" for name in names))


def _keep_additions(earlier: Path, fresh: Path) -> None:
    """Copy, not move, so that the earlier folder stays whole until it is replaced."""
    written = {os.fsdecode(name) for name in (earlier / _MANIFEST).read_bytes().splitlines()}
    for name in _files(earlier):
        if str(name) in written or str(name) == _MANIFEST:
            continue
        copy = fresh / name
        while os.path.lexists(copy):
            copy = copy.with_name(f"earlier-{copy.name}")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(earlier / name, copy, follow_symlinks=False)


def _exchange(fresh: Path, target: Path) -> Path:
    """Put `fresh` in place, and return where the earlier folder went."""
    aside = _sibling(target, "earlier")
    try:
        target.rename(aside)
        fresh.rename(target)
    finally:
        if not target.exists():
            aside.rename(target)
    return aside


def _flush(path: Path) -> None:
    """A full disk may only show here, and a rename must not reach the disk before the data."""
    with path.open("rb") as file:
        os.fsync(file.fileno())


def _sibling(path: Path, purpose: str) -> Path:
    return path.parent / f".mucc-{purpose}-{secrets.token_hex(4)}"


def _cause(error: BaseException) -> str:
    return (error.strerror or str(error)) if isinstance(error, OSError) else "interrupted"
