"""From the bytes of a file to text, however it was saved."""

import codecs
import json
from pathlib import Path

from emulation.errors import InputError
from emulation.inputs.files import Content, read_file
from emulation.wording import Notify, shown

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_FIX = "save the file as UTF-8, or name its encoding with --encoding"


def read_text(path: Path, notify: Notify, encoding: str | None) -> str:
    return text_of(read_file(path), notify, encoding)


def text_of(content: Content, notify: Notify, encoding: str | None) -> str:
    """The file's text, with every line end as a newline."""
    path, data = content.path, content.data
    if content.format:
        raise InputError(f"{path}: this is {content.format}; {content.way_out}")
    text = _with_newlines(_decode(data, path, notify, encoding)).lstrip("\ufeff")
    if (at := text.find("\0")) >= 0:
        raise InputError(f"{path}, line {line_at(text, at)}: a NUL byte, so this is not plain text")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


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
