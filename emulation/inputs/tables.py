"""A sheet to named columns, wherever its header stands and whatever that calls them."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import compress

from emulation.errors import InputError
from emulation.inputs.headings import Fit, Meaning, Quantity, Unit, letters
from emulation.inputs.sheets import Sheet
from emulation.scenario.cpus import Tables
from emulation.wording import Notify, listed, shown, suggestion

LIKE_A_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,' eE+-]*\s?[\w%]{0,6}|=.*")
_MAX_HEADING_CHARS = 80
RENAMING = "--column NAME=HEADING renames a column"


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
    #: The file's own heading, if the column is read under another.
    renamed_from: str | None = None

    @property
    def written(self) -> str:
        return self.heading if self.renamed_from is None else self.renamed_from

    @property
    def label(self) -> str:
        return shown(self.written) if self.written else f"column {self.at + 1}"

    @property
    def way_out(self) -> str:
        name = self.written if re.fullmatch(r"\w+", self.written) else _key(self.at, self.written)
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

    def where(self, row: int) -> str:
        return self.sheet.where(self.lines[row])

    def only(self, kept: Sequence[bool]) -> "Table":
        """The table of the rows that are `kept`."""

        def cut(column: Column) -> Column:
            return replace(column, cells=list(compress(column.cells, kept)))

        return replace(
            self,
            columns={name: cut(column) for name, column in self.columns.items()},
            others=list(map(cut, self.others)),
            lines=array("L", compress(self.lines, kept)),
        )


@dataclass(frozen=True)
class Reading:
    """What the tables of one run are read with."""

    notify: Notify
    encoding: str | None = None
    ignore: Collection[str] = ()
    #: What signal strengths were measured at.
    tx_power_dbm: float | None = None
    frames_per_s: float | None = None
    #: From a name to the heading of the column that is read under it.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: No deadline may be later.
    slot_s: float = math.inf
    #: The CPUs of `cpu_table` by name, and by path those of the files that have been read so far.
    cpus: Tables = field(default_factory=dict)
    #: Those of `ignore`, and the names in `columns`, that have had an effect so far.
    ignored: set[str] = field(default_factory=set)
    renamed: set[str] = field(default_factory=set)

    def ignores(self, at: int, heading: str) -> set[str]:
        return {name for name in self.ignore if letters(name) == _key(at, heading)}

    def new_names(self, headings: Sequence[str], layout: Layout) -> dict[int, str]:
        """By the column's index. A name that this kind of table lacks is for another table."""
        names: dict[int, str] = {}
        for name, wanted in self.columns.items():
            exact = [at for at, each in enumerate(headings) if each.strip() == wanted]
            alike = [at for at, each in enumerate(headings) if _key(at, each) == letters(wanted)]
            if _meaning(layout, name):
                names |= dict.fromkeys(exact or alike, name)
        return names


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
    columns = _columns(headings, layout, reading)
    for at, heading in enumerate(headings):
        reading.ignored.update(reading.ignores(at, heading))
    kept = [
        (column.cells.append, column.at)
        for column in columns
        if column.meaning or not column.at or re.fullmatch(layout.telling, letters(column.heading))
    ]
    lines, width = array("L"), len(headings)
    cells: list[str] = []
    for line, cells in rows:
        if len(cells) != width and (len(cells) < width or any(cells[width:])):
            raise _ragged(sheet.where(line), cells, width, delimiter)
        if len(lines) == layout.max_rows:
            raise InputError(f"{sheet.name}: more rows than the limit of {layout.max_rows:,}")
        lines.append(line)
        for append, at in kept:
            append(cells[at])
    above = zip(range(header.skipped), sheet.top(delimiter), strict=False)
    if any(cell.strip() for _, row in above for cell in row):
        reading.notify(f"{sheet.where(header_line)}: the text above the header was skipped")
    read = _choose(columns, sheet.where(header_line), layout)
    others = [column for column in columns if all(column is not each for each in read.values())]
    in_use = [*read.values(), *filter(_is_date, others)]
    reading.renamed.update(each.heading for each in in_use if each.renamed_from is not None)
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
    return min(found, key=lambda meaning: (meaning.tentative, meaning.fit), default=None)


def _columns(headings: Sequence[str], layout: Layout, reading: Reading) -> list[Column]:
    """Those that are not ignored, each with its meaning, and with no cells yet."""
    new_names, spellings = reading.new_names(headings, layout), set(map(letters, headings))
    columns = []
    for at, heading in enumerate(headings):
        if reading.ignores(at, heading):
            continue
        if at in new_names:
            columns.append(_renamed(at, heading, new_names[at], layout))
        elif "height" in letters(heading) and _as_width(heading) in spellings:
            columns.append(Column(at, heading, None))  # the size of a thing, not its altitude
        else:
            columns.append(Column(at, heading, _meaning(layout, heading)))
    return columns


def _as_width(heading: str) -> str:
    return letters(heading).replace("height", "width")


def _renamed(at: int, heading: str, name: str, layout: Layout) -> Column:
    """It wins over any other column for its quantity. A date only completes a time of day."""
    meaning = _meaning(layout, name)
    column = Column(at, name, meaning and replace(meaning, tentative=False), renamed_from=heading)
    if not column.meaning or column.fit is Fit.IN_DOUBT or _is_date(column):
        return column
    return replace(column, meaning=replace(column.meaning, fit=Fit.CHOSEN))


def _is_date(column: Column) -> bool:
    return bool(column.meaning and re.match("date(?!time)", letters(column.heading)))


def _headers(sheet: Sheet, layout: Layout, reading: Reading) -> Iterator[Header]:
    yield Header(sheet, 0, "", (), 0, ["any"])
    for delimiter in sheet.delimiters:
        for skipped, headings in enumerate(sheet.top(delimiter)):
            columns = _columns(headings, layout, reading)
            names = {column.meaning.name for column in columns if column.meaning}
            telling = any(re.fullmatch(layout.telling, letters(each.heading)) for each in columns)
            if known := len(names) + telling:
                yield Header(sheet, skipped, delimiter, headings, known, layout.missing(names))


def _choose(columns: Sequence[Column], where: str, layout: Layout) -> dict[str, Column]:
    """For each quantity the column that fits best, and of the alternatives the one that does."""
    optional = {each.name for each in layout.quantities}
    optional.difference_update(layout.required, *layout.alternatives)
    tentative = [each for each in layout.quantities if each.tentative]

    def rank(column: Column) -> tuple[Fit, bool]:
        """Beside `user`, `phone` is not the id, since it may be the CPU."""
        return column.fit, any(any(each.meanings(column.heading)) for each in tentative)

    rivals = defaultdict(list)
    for column in sorted((each for each in columns if each.meaning), key=rank):
        if (
            column.meaning
            and not column.meaning.tentative
            and (
                column.meaning.name not in optional
                or column.fit <= Fit.EXACT
                or any(map(LIKE_A_NUMBER.fullmatch, column.cells))
            )
        ):
            rivals[column.meaning.name].append(column)
    if layout.missing(rivals):
        raise InputError(f"{where}: check the quotes in the header")
    given = [names for names in layout.alternatives if names and rivals.keys() >= set(names)]
    fits = [max(rivals[name][0].fit for name in names) for names in given]
    best = [names for names, fit in zip(given, fits, strict=True) if fit == min(fits)]
    if len(best) > 1:
        both = " and ".join(", ".join(names) for names in best)
        raise InputError(f"{where}: the table has both {both}; remove or rename one of the two")
    chosen = {}
    for name, (first, *rest) in rivals.items():
        if name not in optional.union(layout.required, *best):
            continue
        # A guess settles no doubt: a battery's capacity does not stand in for its percentage.
        for column in [first, *rest] if first.fit >= Fit.GUESSED else ():
            if column.meaning and column.fit is Fit.IN_DOUBT:
                needed = not rest and layout.missing(rivals.keys() - {name})
                raise _in_doubt(where, column, column.meaning, bool(needed))
        if rest and rank(rest[0]) == rank(first):
            raise InputError(
                f"{where}: columns {first.at + 1} and {rest[0].at + 1} are both {name}; remove "
                f"or rename one. {RENAMING}"
            )
        chosen[name] = first
    return dict(sorted(chosen.items(), key=lambda item: item[1].at))


def _in_doubt(where: str, column: Column, meaning: Meaning, needed: bool) -> InputError:
    """Leaving a column unread is no way out if the table cannot do without it."""
    return InputError(
        f"{where}: {column.label} looks like {meaning.name}, but its unit is in doubt; "
        f"{meaning.advice} ({RENAMING}){'' if needed else ', or ' + column.way_out}"
    )


def _no_header(header: Header, layout: Layout) -> InputError:
    sheet = header.sheet
    choice = " or ".join(", ".join(layout.required + each) for each in layout.alternatives if each)
    if not header.known:
        delimiter = sheet.delimiters[0]
        start = next(filter(any, sheet.top(delimiter)), [])
        return InputError(
            f"{sheet.name}: no header names the columns {choice}; it starts "
            f"{shown((delimiter or ', ').join(start))}. {RENAMING}"
        )
    return InputError(
        f"{sheet.where(header.skipped + sheet.first)}: missing column "
        f"{' and '.join(header.missing)}; the table needs {choice}, and has "
        f"{listed(header.headings)}. {RENAMING}"
    )


def _ragged(where: str, cells: Sequence[str], width: int, delimiter: str) -> InputError:
    # A cell too few or too many shifts the rest into the wrong columns, so neither is let through.
    hint = "; put quotes round a number that holds a comma"
    return InputError(
        f"{where}: the header has {width} columns, but this row has {len(cells)}: "
        f"{shown((delimiter or ', ').join(cells))}"
        f"{hint if delimiter == ',' and len(cells) > width else ''}"
    )
