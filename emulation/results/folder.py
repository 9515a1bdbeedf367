"""Writes and reads a run folder's `result.json` and `messages.csv`, and names its other files."""

import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from emulation.csv_text import csv_text
from emulation.errors import InputError
from emulation.results.log import (
    FAULT_COLUMNS,
    LINKS,
    NO_CAUSE,
    PHASE_NAMES,
    Log,
    links,
)
from emulation.results.schema import FORMAT, AdmissionsResult, Result, RoommatesResult
from protocol.node import EVERYONE

RESULT, MESSAGES, REPORT = "result.json", "messages.csv", "report.html"
SCHEME, LISTS = "scheme.py", "lists.json"
#: What `mucc fuzz` found wrong with the run. The checker alone may accept it.
FINDING = "finding.txt"

T = TypeVar("T")
AnyResult = Result | RoommatesResult | AdmissionsResult

_COUNTS = (
    "bytes", "epoch", "round", "transmissions", "air_bytes", "listeners", *FAULT_COLUMNS,
    "collisions", "relayed",
)  # fmt: skip
_COLUMNS = (
    "version", "id", "phase", "kind", "sender", "receiver", "link", "broadcast", "cause", "deepest",
    "sent_s", "arrived_s", *_COUNTS,
)  # fmt: skip
_ROWS_PER_BATCH = 2**15


def write_messages(
    path: Path, logs: Mapping[str, Log], ids: Sequence[str], kinds: Sequence[str]
) -> None:
    """It holds no wall time, so that a `sim` run repeats byte for byte."""
    names = np.array([*map(_cell, ids), "*", "BS"], dtype=object)  # EVERYONE is -2, and BS -1
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_COLUMNS) + "\r\n")
        for version, log in logs.items():
            for start in range(0, len(log), _ROWS_PER_BATCH):
                rows = log[start : start + _ROWS_PER_BATCH]
                columns: list[Iterable[str]] = [
                    [version] * len(rows),
                    map(str, range(start, start + len(rows))),
                    _texts(rows["phase"], PHASE_NAMES.__getitem__),
                    _texts(rows["kind"], kinds.__getitem__),
                    names[rows["sender"]].tolist(),
                    names[rows["receiver"]].tolist(),
                    _texts(links(rows), LINKS.__getitem__),
                    _texts(rows["receiver"] == EVERYONE, "01".__getitem__),
                    *(_texts(rows[name], _cause) for name in ("cause", "deepest")),
                    *(_texts(rows[name].round(9)) for name in ("sent_s", "arrived_s")),
                    *(_texts(rows[name]) for name in _COUNTS),
                ]
                file.write("\r\n".join(map(",".join, zip(*columns, strict=True))) + "\r\n")


def _texts(column: NDArray[Any], text: Callable[[Any], str] = str) -> list[str]:
    """Most columns hold few different values, so each is put into words once."""
    values = np.unique(column)
    if len(values) == 1:
        return [text(values.item())] * len(column)
    texts = np.array([*map(text, values.tolist())], dtype=object)
    cells: list[str] = texts[values.searchsorted(column)].tolist()
    return cells


def _cause(row: int) -> str:
    return "" if row == NO_CAUSE else str(row)


def _cell(ue: str) -> str:
    """Only ids can need quotes, so each passes the CSV writer once and not in every row."""
    text = io.StringIO()
    csv.writer(text).writerow([csv_text(ue)])
    return text.getvalue().removesuffix("\r\n")


def load_result(folder: str | os.PathLike[str]) -> AnyResult:
    """The result stored in a run folder. No code in the folder is run."""
    kinds: dict[str, type[AnyResult]] = {
        "roommates": RoommatesResult,
        "admissions": AdmissionsResult,
    }
    return read_json(Path(folder) / RESULT, lambda kind: kinds.get(kind, Result))


def read_json(path: Path, class_of: Callable[[str], type[T]]) -> T:
    """A stored document, as the class that goes with its `kind`."""
    try:
        fields = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; is this a run folder?") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from error
    stored = fields.get("format") if isinstance(fields, dict) else None
    if stored != FORMAT:
        raise InputError(f"{path}: its format is {stored!r}, and this mucc reads format {FORMAT}")
    fields.setdefault("mucc_version", None)  # or an older folder would pass for this version's
    try:
        return TypeAdapter(class_of(str(fields.get("kind")))).validate_python(fields)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from error
