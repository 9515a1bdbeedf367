"""The bytes of a file, unpacked within the limit, and the format that they are in."""

import gzip
import io
import os
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from emulation.errors import InputError
from emulation.scenario.limits import MAX_FILE_BYTES
from emulation.wording import shown

WORKBOOK, NPY, MAT, XML = "an Excel workbook", "a NumPy array", "a MATLAB file", "XML or HTML"

_EXPORT, _UNPACK = "export the table as CSV", "unpack it, or use gzip"
_OR_TRACE = f"{_EXPORT}, or give SUMO's floating car data to --trace"
_SAVE_AS = "save the sheet as .xlsx or CSV"
#: How each format starts, its name, and what to do where it is not read.
_FORMATS = (
    (rb"\x93NUMPY", NPY, "it can hold a matrix of gains only"),
    (rb"MATLAB 7\.\d MAT", "a MATLAB 7.3 file", "save it with -v7"),
    (rb"MATLAB 5\.0 MAT", MAT, "it can hold a matrix of gains only"),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", "an OpenDocument file", _SAVE_AS),
    (rb"PK\x03\x04.{26}[^\0]{1,99}?\.npy", "a NumPy .npz archive", "save one array as .npy"),
    (rb"PK\x03\x04.*xl/workbook\.bin", "a binary Excel workbook", _SAVE_AS),
    (rb"PK\x03\x04.*xl/workbook\.xml", WORKBOOK, "it can hold a table of UEs or of gains only"),
    (rb"PK\x03\x04", "a zip archive or a damaged workbook", "unpack it, or save the sheet as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password", _SAVE_AS),
    (rb"\x1f\x8b", "gzip inside gzip", "unpack it once"),
    (rb"BZh[1-9]1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar(\0|  \0)", "a tar archive", "unpack it"),
    (rb"\x80[\x02-\x05]", "a Python pickle", f"loading one can run code, so {_EXPORT}"),
    (rb"PAR1\x15", "a Parquet file", _EXPORT),
    (rb"ARROW1\0", "an Arrow file", _EXPORT),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb"(RD[AX][23]\n)?X\n\0\0\0", "an R data file", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", _EXPORT),
    (rb"(\xef\xbb\xbf)?\s*<(\?xml|!--|fcd-export|(?i:!doctype|html))", XML, _OR_TRACE),
)


@dataclass(frozen=True)
class Content:
    """A file, read once: a pipe cannot be read again. `format` is None for text."""

    path: Path
    data: bytes
    format: str | None = None
    way_out: str = ""


def beside(folder: Path, name: str) -> Path:
    """The path that a file in `folder` means by this name."""
    return folder / os.path.expanduser(name) if name.startswith("~/") else folder / name


def read_file(path: Path) -> Content:
    """The format is told by the bytes, since names are often wrong."""
    data = _read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise damaged(path, "a gzip file", error) from None
        check_unpacked(path, len(data))
    for start, name, way_out in _FORMATS:
        if re.match(start, data, re.DOTALL):
            return Content(path, data, name, way_out)
    if path.suffix.casefold() == ".mat" and b"\0" in data[:4]:  # it has no mark of its own
        return Content(path, data, "a MATLAB 4 file", "save it with -v7")
    return Content(path, data)


def check_unpacked(path: Path, size_bytes: int) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: unpacked, the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB"
        )


def damaged(path: Path, kind: str, error: Exception) -> InputError:
    return InputError(f"{path}: this is {kind}, but damaged or cut short: {shown(str(error))}")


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
