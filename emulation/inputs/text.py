"""From the bytes of a file to text, however it was saved."""

import codecs
import json
from pathlib import Path

from emulation.errors import InputError
from emulation.inputs.wording import Notify, shown
from emulation.scenario.limits import MAX_FILE_BYTES

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FIX = "save the file as UTF-8, or name its encoding with --encoding"


def read_text(path: Path, notify: Notify, encoding: str | None) -> str:
    """The file's text, with every line end as a newline."""
    data = _read_bytes(path)
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path}: this is a workbook or an archive; save the sheet as CSV")
    text = _with_newlines(_decode(data, path, notify, encoding)).lstrip("\ufeff")
    if (at := text.find("\0")) >= 0:
        raise InputError(f"{path}, line {line_at(text, at)}: a NUL byte, so this is not plain text")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size <= MAX_FILE_BYTES:
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)  # a pipe tells no size beforehand
            if len(data) <= MAX_FILE_BYTES:
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{shown(str(path))} is not a usable file name") from None
    raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")


def _decode(data: bytes, path: Path, notify: Notify, encoding: str | None) -> str:
    # One --encoding covers every file of a run, so a file's own mark outranks it.
    if encoding is not None and not data.startswith(_MARKS):
        return _decode_as(data, encoding, path)
    detected = json.detect_encoding(data)  # by the mark, or else by where the zero bytes fall
    if detected != "utf-8":
        return _decode_as(data, detected, path)
    readable = data.decode("utf-8", "ignore")
    stray_bytes = len(data) - len(readable.encode())
    # A few strays among proper UTF-8 letters are damage, and cp1252 would garble the rest.
    if stray_bytes <= len(readable) - len(readable.encode("ascii", "ignore")):
        return _decode_as(data, "utf-8", path)
    text = _decode_as(data, "cp1252", path)
    notify(f"{path}: not Unicode, so read as cp1252; if names look wrong, {_FIX}")
    return text


def _decode_as(data: bytes, encoding: str, path: Path) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = _with_newlines(data[: error.start].decode(encoding, "replace"))
        raise InputError(
            f"{path}, line {line_at(before, len(before))}: this is not {encoding} text; {_FIX}"
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"unknown encoding {shown(encoding)}; common ones are cp1251, gbk and shift_jis"
        ) from None


def _with_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
