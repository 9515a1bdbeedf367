"""Rows of cells, from delimited text, from a workbook or from a DataFrame."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import time
from functools import partial
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any, Protocol

from emulation.errors import InputError
from emulation.inputs.files import WORKBOOK, Content, check_unpacked, damaged
from emulation.inputs.text import text_of
from emulation.wording import Notify, shown

_TOP_LINES = 100
_LINE = re.compile(r".*\n|.+")
_COMMENT_MARK = re.compile(r"^ *[#%] *")  # as NumPy and MATLAB put before a header
_STRICT = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
#: A program that cannot compute formulas saves 0 for each, and asks the next one to compute them.
_NOT_COMPUTED = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""")
RECALCULATE = (
    "to have its formulas computed, open the workbook and save it (in LibreOffice, press "
    "Ctrl+Shift+F9 first)"
)

Rows = Iterator[tuple[int, list[str]]]


class Frame(Protocol):
    """A pandas DataFrame, told by its shape so that mucc need not import pandas."""

    def itertuples(self) -> Iterable[Any]: ...


class Exact(str):
    """A cell that its source held as a number, so that its point is never in doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class Text:
    name: str
    text: str
    #: Where the paths in its cells start from.
    folder: Path = Path()
    first = 1
    delimiters = (",", ";", "\t", "|", " ")

    def where(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def top(self, delimiter: str) -> Iterator[list[str]]:
        """The first lines, each split by itself: a title may hold any quotes."""
        for line in islice(self._lines(delimiter), _TOP_LINES):
            start = line[: csv.field_size_limit()]
            yield next(csv.reader([start], delimiter=delimiter, skipinitialspace=True), [])

    def rows(self, skipped: int, delimiter: str) -> Rows:
        """Each row that is not empty, trimmed, with the line that it starts on."""
        lines = islice(self._lines(delimiter), skipped, None)
        # Without `strict`, an unclosed quote would swallow the rows below it.
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        line = skipped + 1
        try:
            for row in reader:
                if any(cells := list(map(str.strip, row))):
                    yield line, cells
                line = skipped + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self.where(line)}: check the quotes in this row: {error}") from None

    def _lines(self, delimiter: str) -> Iterator[str]:
        lines = map(re.Match.group, _LINE.finditer(self.text))  # StringIO would copy it fourfold
        if delimiter == " ":
            return (_COMMENT_MARK.sub("", line).strip() for line in lines)
        return lines


@dataclass(frozen=True)
class Grid:
    """Cells that are apart already. `first` is the number that users know the first row by."""

    name: str
    read: Callable[[], Iterable[Iterable[object]]]
    first: int = 1
    folder: Path = Path()
    delimiters = ("",)

    def where(self, line: int) -> str:
        return f"{self.name}, row {line}" if line else self.name

    def top(self, delimiter: str) -> Iterator[list[str]]:
        return (list(map(_cell, row)) for row in islice(self.read(), _TOP_LINES))

    def rows(self, skipped: int, delimiter: str) -> Rows:
        width = 0
        for line, row in islice(enumerate(self.read(), self.first), skipped, None):
            if any(cells := list(map(_cell, row))):
                width = width or len(cells)  # a workbook leaves out a row's last empty cells
                yield line, cells + [""] * (width - len(cells))


Sheet = Text | Grid


def is_frame(given: object) -> bool:
    return hasattr(given, "itertuples")


def sheets_of(content: Content, notify: Notify, encoding: str | None) -> Sequence[Sheet]:
    if content.format != WORKBOOK:
        return [Text(str(content.path), text_of(content, notify, encoding), content.path.parent)]
    import openpyxl

    with _workbook_errors(content):
        archive = zipfile.ZipFile(io.BytesIO(content.data))
        check_unpacked(content.path, sum(member.file_size for member in archive.infolist()))
        workbook_xml = archive.read("xl/workbook.xml")
        if _STRICT in workbook_xml:
            raise InputError(
                f"{content.path}: this is a Strict Open XML workbook; save it as an ordinary "
                "Excel workbook (.xlsx), or as CSV"
            )
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(content.data), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    if not visible:
        raise InputError(f"{content.path}: the workbook has no visible sheet")
    false_zeros = bool(_NOT_COMPUTED.search(workbook_xml))
    return [
        Grid(
            f"{content.path}, sheet {shown(sheet.title)}" if visible[1:] else str(content.path),
            partial(_workbook_rows, content, sheet, formulas[sheet.title], false_zeros),
            folder=content.path.parent,
        )
        for sheet in visible
    ]


def sheet_of_frame(frame: Any, name: str) -> Grid:
    """The index is the first column, as in `to_csv`. An index of text holds the ids."""
    headings = [" ".join(map(str, h)) if isinstance(h, tuple) else h for h in frame.columns]
    has_ids = any(str(heading).strip().casefold() == "id" for heading in headings)
    index = frame.index.name
    if index is None and not has_ids and frame.index.inferred_type == "string":
        index = "id"
    if index in headings:
        index = None
    cells = frame.astype(object).where(frame.notna(), None)
    return Grid(name, lambda: [[index, *headings], *cells.itertuples(name=None)], first=0)


def _workbook_rows(
    content: Content, values: Any, formulas: Any, false_zeros: bool
) -> Iterator[list[object]]:
    """A formula that was never computed stays a formula, so that it cannot pass for a gap."""
    for sheet in values, formulas:
        sheet.reset_dimensions()  # some writers state a wrong size, and rows would be lost
    rows = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    while True:
        with _workbook_errors(content):
            if (row := next(rows, None)) is None:
                return
        yield [
            getattr(formula, "text", formula) if _lacks_value(cell, false_zeros) else cell.value
            for cell, formula in zip(*row, strict=True)
        ]


def _lacks_value(cell: Any, false_zeros: bool) -> bool:
    if cell.value is None:
        return bool(cell.data_type == "n")
    return false_zeros and cell.value in (0, time(0))  # 0, in a cell that is formatted as a time


@contextmanager
def _workbook_errors(content: Content) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # About styles and such, which are not read. A filter holds for every thread.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, zlib and XML raise
        raise damaged(content.path, WORKBOOK, error) from None


def _cell(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))
    return "" if value is None else str(value).strip()
