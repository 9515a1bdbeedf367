"""Arrays from NumPy's and MATLAB's files. No pickle is loaded."""

import io
import re
import struct
import warnings
import zlib
from typing import Any

import numpy as np

from emulation.errors import InputError
from emulation.inputs.files import NPY, Content, check_unpacked, damaged
from emulation.inputs.wording import listed
from emulation.scenario.limits import MAX_FILE_BYTES

_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15
_MAT_NUMBERS = re.compile(r"double|single|sparse|u?int\d+")


def read_array(content: Content) -> tuple[Any, str]:
    """The array, and its name in the file if it has one."""
    try:
        with warnings.catch_warnings(action="ignore"):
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

    _check_mat_size(content)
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
    return loadmat(file, variable_names=names)[names[0]], names[0]


def _check_mat_size(content: Content) -> None:
    """Each variable is compressed by itself, and scipy unpacks it whatever its size."""
    data, at, size_bytes = memoryview(content.data), _MAT_HEADER_BYTES, 0
    tag = struct.Struct("<II" if content.data[at - 2 : at] == b"IM" else ">II")
    while at < len(data):
        kind, length = tag.unpack_from(data, at)
        at += tag.size + length
        if kind == _MAT_COMPRESSED:
            packed = data[at - length : at]
            length = len(zlib.decompressobj().decompress(packed, MAX_FILE_BYTES + 1))
        size_bytes += length
        check_unpacked(content.path, size_bytes)
