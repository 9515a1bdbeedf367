"""A sheet to named columns, wherever its header stands and whatever that calls them."""

import re
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from emulation.errors import InputError
from emulation.inputs.headings import Fit, Meaning, Quantity, Unit, letters
from emulation.inputs.sheets import Sheet
from emulation.inputs.wording import Notify, listed, shown, suggestion

_LIKE_A_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,' eE+-]*\s?[\w%]{0,6}|=.*")
_MAX_HEADING_CHARS = 80


@dataclass(frozen=True, eq=False)
class Layout:
    """One kind of table. It holds the `required` columns, and one of the `alternatives`."""

    quantities: tuple[Quantity, ...]
    required: tuple[str, ...]
    alternatives: tuple[tuple[str, ...], ...]
    max_rows: int
    #: A pattern for the letters of headings that are not read, but whose cells the caller needs.
    telling: str = "(?!)"

    def missing(self, names: Collection[str]) -> list[str]:
        """What the nearest alternative still needs."""
        nearest = max(self.alternatives, key=lambda each: (len({*each} & {*names}), not each))
        return [name for name in self.required + nearest if name not in names]


@dataclass(frozen=True)
class Column:
    """The trimmed cells under one heading. `at` counts from 0."""

    at: int
    heading: str
    meaning: Meaning | None
    cells: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return shown(self.heading) if self.heading else f"column {self.at + 1}"

    @property
    def way_out(self) -> str:
        name = self.heading if re.fullmatch(r"\w+", self.heading) else _key(self.at, self.heading)
        return f"leave it unread with --set ignore_columns={name}"

    @property
    def unit(self) -> Unit:
        return self.meaning.unit if self.meaning else Unit()

    @property
    def fit(self) -> Fit:
        return self.meaning.fit if self.meaning else Fit.IN_DOUBT


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    skipped: int
    delimiter: str
    headings: Sequence[str]
    #: How many of its headings mean something, and the columns that it lacks.
    known: int
    missing: Sequence[str]


@dataclass(frozen=True)
class Table:
    """`columns` are read, by their names in mucc. Of the `others`, only telling ones have cells."""

    sheet: Sheet
    delimiter: str
    columns: dict[str, Column]
    others: list[Column]
    lines: Sequence[int]
    last_row: Sequence[str] = ()

    def place(self, row: int) -> str:
        return self.sheet.place(self.lines[row])


@dataclass(frozen=True)
class Reading:
    """What the tables of one run are read with. `ignored` collects what `ignore` has hit."""

    notify: Notify
    encoding: str | None = None
    ignore: Collection[str] = ()
    #: What signal strengths were measured at.
    tx_power_dbm: float | None = None
    ignored: set[str] = field(default_factory=set)

    def ignores(self, at: int, heading: str) -> set[str]:
        return {name for name in self.ignore if letters(name) == _key(at, heading)}


def find_header(sheets: Sequence[Sheet], layout: Layout, reading: Reading) -> Header:
    """The line that is most like a header. It may still lack columns."""

    def likeness(header: Header) -> tuple[bool, bool, int]:
        whole = not header.missing
        return whole, header.known > 0 and header.delimiter != " ", header.known

    each = [max(_headers(sheet, layout, reading), key=likeness) for sheet in sheets]
    best = max(each, key=likeness)
    if not best.missing and sum(not header.missing for header in each) > 1:
        reading.notify(f"{best.sheet.name}: this sheet was read, and the others were not")
    return best


def read_table(header: Header, layout: Layout, reading: Reading) -> Table:
    if header.missing:
        raise _no_header(header, layout)
    sheet, delimiter = header.sheet, header.delimiter
    rows = sheet.rows(header.skipped, delimiter)
    header_line, headings = next(rows)
    while not headings[-1]:
        headings.pop()
    columns = []
    for at, heading in enumerate(headings):
        reading.ignored.update(asked := reading.ignores(at, heading))
        if not asked:
            columns.append(Column(at, heading, _meaning(layout, heading)))
    kept = [
        (column.cells.append, column.at)
        for column in columns
        if column.meaning or not column.at or re.fullmatch(layout.telling, letters(column.heading))
    ]
    lines, width = array("L"), len(headings)
    cells: list[str] = []
    for line, cells in rows:
        if len(cells) != width and (len(cells) < width or any(cells[width:])):
            raise ragged(sheet.place(line), cells, width, delimiter)
        if len(lines) == layout.max_rows:
            raise InputError(f"{sheet.name}: more rows than the limit of {layout.max_rows:,}")
        lines.append(line)
        for append, at in kept:
            append(cells[at])
    above = zip(range(header.skipped), sheet.top(delimiter), strict=False)
    if any(cell.strip() for _, row in above for cell in row):
        reading.notify(f"{sheet.place(header_line)}: the text above the header was skipped")
    read = _choose(columns, sheet.place(header_line), layout)
    others = [column for column in columns if all(column is not each for each in read.values())]
    return Table(sheet, delimiter, read, others, lines, cells)


def remark_on_columns(table: Table, layout: Layout, notify: Notify, instead: str = "") -> None:
    """Own up to each guess, and name what was not read."""
    guessed = defaultdict(list)
    for column in table.columns.values():
        if column.unit.remark:
            guessed[column.unit.remark].append(column.heading)
    for remark, headings in guessed.items():
        notify(f"{table.sheet.name}: {remark.format(listed(headings))}")
    unused = [each.name for each in layout.quantities if each.name not in table.columns]
    ignored = [
        column.label + ("" if column.meaning else suggestion(column.heading, unused, cutoff=0.7))
        for column in table.others
        if column.heading or not is_count(column.cells)
    ]
    if ignored:
        notify(f"{table.sheet.name}: ignored columns: {', '.join(ignored)}{instead}")


def is_count(cells: Sequence[str], start: int = 0) -> bool:
    """Whether the cells only number their rows, as a default pandas index does."""
    return bool(cells) and all(cell == str(row) for row, cell in enumerate(cells, start))


def _key(at: int, heading: str) -> str:
    """A column goes by its number only if it has no heading, or one name would hit every table."""
    return letters(heading) or f"column{at + 1}"


@lru_cache(1024)
def _meaning(layout: Layout, heading: str) -> Meaning | None:
    if len(heading) > _MAX_HEADING_CHARS or not re.match(r"[\W_]*[^\W\d]", heading):
        return None
    found = (meaning for quantity in layout.quantities for meaning in quantity.meanings(heading))
    return min(found, key=lambda meaning: meaning.fit, default=None)


def _headers(sheet: Sheet, layout: Layout, reading: Reading) -> Iterator[Header]:
    yield Header(sheet, 0, "", (), 0, ["any"])
    for delimiter in sheet.delimiters:
        for skipped, headings in enumerate(sheet.top(delimiter)):
            read = [each for at, each in enumerate(headings) if not reading.ignores(at, each)]
            names = {meaning.name for each in read if (meaning := _meaning(layout, each))}
            known = len(names) + any(re.fullmatch(layout.telling, letters(each)) for each in read)
            if known:
                yield Header(sheet, skipped, delimiter, headings, known, layout.missing(names))


def _choose(columns: Sequence[Column], place: str, layout: Layout) -> dict[str, Column]:
    """For each quantity the column that fits best, and of the alternatives the one that does."""
    optional = {each.name for each in layout.quantities}
    optional.difference_update(layout.required, *layout.alternatives)
    rivals = defaultdict(list)
    for column in sorted(columns, key=lambda column: column.fit):
        if column.meaning and (
            column.meaning.name not in optional
            or column.fit is Fit.EXACT
            or any(map(_LIKE_A_NUMBER.fullmatch, column.cells))
        ):
            rivals[column.meaning.name].append(column)
    if layout.missing(rivals):
        raise InputError(f"{place}: check the quotes in the header")
    given = [names for names in layout.alternatives if names and rivals.keys() >= set(names)]
    fits = [max(rivals[name][0].fit for name in names) for names in given]
    best = [names for names, fit in zip(given, fits, strict=True) if fit == min(fits)]
    if len(best) > 1:
        both = " and ".join(", ".join(names) for names in best)
        raise InputError(f"{place}: the table has both {both}; remove or rename one of the two")
    chosen = {}
    for name, (first, *rest) in rivals.items():
        if name not in optional.union(layout.required, *best):
            continue
        # A guess settles no doubt: a battery's capacity does not stand in for its percentage.
        for column in [first, *rest] if first.fit >= Fit.GUESSED else ():
            if column.meaning and column.fit is Fit.IN_DOUBT:
                raise InputError(
                    f"{place}: {column.label} looks like {name}, but its unit is in doubt; "
                    f"{column.meaning.advice}, or {column.way_out}"
                )
        if rest and rest[0].fit is first.fit:
            raise InputError(
                f"{place}: columns {first.at + 1} and {rest[0].at + 1} are both {name}; remove "
                "or rename one"
            )
        chosen[name] = first
    return dict(sorted(chosen.items(), key=lambda item: item[1].at))


def _no_header(header: Header, layout: Layout) -> InputError:
    sheet = header.sheet
    choice = " or ".join(", ".join(layout.required + each) for each in layout.alternatives if each)
    if not header.known:
        delimiter = sheet.delimiters[0]
        start = next(filter(any, sheet.top(delimiter)), [])
        return InputError(
            f"{sheet.name}: no header names the columns {choice}; it starts "
            f"{shown((delimiter or ', ').join(start))}"
        )
    return InputError(
        f"{sheet.place(header.skipped + sheet.first)}: missing column "
        f"{' and '.join(header.missing)}; the table needs {choice}, and has "
        f"{listed(header.headings)}"
    )


def ragged(place: str, cells: Sequence[str], width: int, delimiter: str) -> InputError:
    # A cell too few or too many shifts the rest into the wrong columns, so neither is let through.
    hint = "; put quotes round a number that holds a comma"
    return InputError(
        f"{place}: the header has {width} columns, but this row has {len(cells)}: "
        f"{shown((delimiter or ', ').join(cells))}"
        f"{hint if delimiter == ',' and len(cells) > width else ''}"
    )
