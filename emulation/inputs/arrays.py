"""Arrays from NumPy's and MATLAB's files. No pickle is loaded."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from emulation.errors import InputError
from emulation.inputs.files import NPY, Content, check_unpacked, damaged
from emulation.scenario.limits import MAX_FILE_BYTES
from emulation.wording import listed

_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15
_MAT_TYPES = {*range(1, 8), 9, 12, 13, 14, 16, 17, 18}
_MAT_NUMBERS = re.compile(r"double|single|sparse|u?int\d+")


def read_array(content: Content) -> tuple[Any, str]:
    """The array, and its name in the file if it has one."""
    try:
        with warnings.catch_warnings():
            # Only the readers' own, since a filter holds for every thread.
            warnings.filterwarnings("ignore", module=f"numpy|scipy|{__name__}")
            return (_npy(content), "") if content.format == NPY else _mat(content)
    except InputError:
        raise
    except Exception as error:  # neither reader keeps to one kind of error
        raise damaged(content.path, str(content.format), error) from None


def _npy(content: Content) -> Any:
    try:
        return np.load(io.BytesIO(content.data), allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
    raise InputError(
        f"{content.path}: the array holds pickled objects, and loading one can run code; "
        "save it with dtype=float"
    )


def _mat(content: Content) -> tuple[Any, str]:
    from scipy.io import loadmat, whosmat

    _check_mat(content)
    file: Any = io.BytesIO(content.data)  # scipy's stubs admit paths only
    variables = whosmat(file)
    square = [
        name
        for name, shape, kind in variables
        if _MAT_NUMBERS.fullmatch(kind) and len(shape) == 2 and shape[0] == shape[1] > 1
    ]
    names = [name for name in square if name.casefold().startswith("gain")] or square
    if len(names) != 1:
        raise InputError(
            f"{content.path}: it must hold one square matrix of numbers, or one named gain or "
            f"gain_db, but holds {listed([name for name, _, _ in variables]) or 'nothing'}"
        )
    array: Any = loadmat(file, variable_names=names)[names[0]]
    if hasattr(array, "tocsc"):
        array.tocsc().check_format()  # nothing else bounds a sparse matrix's indices
    return array, names[0]


def _check_mat(content: Content) -> None:
    """scipy unpacks a variable whatever its size, and crashes on a type that it does not know."""
    order = "<" if content.data[_MAT_HEADER_BYTES - 2 : _MAT_HEADER_BYTES] == b"IM" else ">"
    size_bytes = 0
    for kind, body in _elements(memoryview(content.data)[_MAT_HEADER_BYTES:], order):
        if kind == _MAT_COMPRESSED:
            body = memoryview(zlib.decompressobj().decompress(body, MAX_FILE_BYTES + 1))[8:]
        size_bytes += 8 + len(body)
        check_unpacked(content.path, size_bytes)
        if not {part for part, _ in _elements(body, order)} <= _MAT_TYPES:
            raise ValueError("a variable has a part of no known type")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the body of each, as version 5 of the format lays them out."""
    at = 0
    while at < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # a small one, whose body lies inside its tag
            kind, length = kind & 0xFFFF, 0
        yield kind, data[at + 8 : at + 8 + length]
        at += 8 + length + (0 if kind == _MAT_COMPRESSED else -length % 8)
