"""Which column names the UEs of a table that has no `id`, and whether its rows are UEs at all."""

import re
from collections.abc import Sequence, Set
from typing import NamedTuple

from emulation.errors import InputError
from emulation.inputs.headings import OWNER, letters
from emulation.inputs.ids import id_key
from emulation.inputs.tables import Column, Table, is_count
from emulation.wording import Notify, shown

_OF_A_UE = f"({OWNER})(id|name|no|nr|num|number|index|idx|label)?|u?id|imsi|imei|mac"
_OF_A_GROUP = ".*(cell|bs|station|ap|enb|gnb|area|zone|region|group|cluster|type|class|task)id"
_OF_ANYTHING = ".+(?<!val)(?<!gr)id"
_INDEX = "(unnamed0|index|idx|level0|row|no|nr)?"
_TIME = ".*(time(stamp|step)?|date)(s|ms|sec|seconds|utc)?|t|ts|tms|slot|step|frame|epoch|tick"
_NAME = "name|label"
TELLING = "|".join([_OF_A_UE, _NAME, _OF_ANYTHING, _TIME])


class Names(NamedTuple):
    """The UEs that another file names. Gains `by_order` also fit a table's rows as they stand."""

    keys: Set[str]
    by_order: bool = False
    source: str = "the gains"


def refuse_a_trace(table: Table) -> None:
    """Read as a table, each row of a trace would become a UE, and offload to its other selves."""
    times = [column for column in table.others if _is(_TIME, column)]
    # Ids that only count the rows may be those of a log's records. The surest kind of id decides.
    own = table.columns.get("id")
    columns = (
        ([own] if own and not _counts_rows(own) else [])
        or [c for c in table.others if _is(_OF_A_UE, c)]
        or [c for c in table.others if _names_things(c) and not _counts_rows(c)]
        or [c for c in table.others if _is("name", c)]
    )
    for column in columns:
        for time in times:
            first: dict[str, str] = {}
            for row, (name, when) in enumerate(zip(column.cells, time.cells, strict=True)):
                if name and first.setdefault(name, when) != when:
                    raise InputError(
                        f"{table.where(row)}: {shown(name)} is repeated in {column.label} at "
                        f"another {time.label}, so this is a trace, which is for --trace. A table "
                        "has one row for each UE: keep the rows of one time"
                        + ("" if column is own else f", or if it is no id, {column.way_out}")
                    )


def choose_ids(table: Table, names: Names, notify: Notify) -> None:
    """Make the column that holds these names the table's `id`."""
    named, by_order, source = names
    likely = [c for c in table.others if _is(f"{_OF_A_UE}|{_NAME}", c) or _names_things(c)]
    unlikely = [
        c
        for c in table.others
        if (not c.at or _is(_OF_ANYTHING, c)) and c not in likely
        if not (by_order and is_count(c.cells))
    ]
    # A column that repeats a value names nobody, unless its heading says that it should.
    rows = {
        c.at: _rows_of(c.cells, named) if _is_unique(c) or _is(_OF_A_UE, c) else {}
        for c in likely + unlikely
    }
    numbered = _rows_of([str(row + 1) for row in range(len(table.lines))], named)
    differing = [c for c in likely + unlikely if not rows[c.at].items() <= numbered.items()]
    whole = [c for c in likely + differing if named and len(rows[c.at]) == len(named)]
    # One slip in the gains must not move all the others to the rows' numbers.
    partly = [c for c in differing if c in likely and not is_count(c.cells)]
    if not (fitting := whole or partly[:1]):
        for column in list(filter(_is_unique, likely))[:1]:
            table.others.remove(column)
            notify(
                f"{table.sheet.name}: {column.label} was ignored, and the UEs are numbered by "
                "row, from 1; to use it for their ids, name it id"
            )
        return
    column = fitting[0]
    rivals = [c.label for c in fitting if rows[c.at] != rows[column.at]]
    sure = whole and column in likely
    if _is(_INDEX, column) or (len(numbered) == len(named) and not sure):
        rivals.append("the rows' numbers from 1")
    if rivals:
        raise InputError(
            f"{table.sheet.name}: {source} may name the UEs by {column.label}"
            f"{'' if column.heading else ' (an index with no heading)'} or by {rivals[0]}; if "
            f"that column holds the ids, name it id, or else {column.way_out}"
        )
    table.others.remove(column)
    table.columns["id"] = column
    notify(f"{table.sheet.name}: the ids were read from {column.label}, as {source} name them")


def _rows_of(cells: Sequence[str], named: Set[str]) -> dict[str, int]:
    return {key: row for row, key in enumerate(map(id_key, cells)) if key in named}


def _is_unique(column: Column) -> bool:
    filled = list(filter(None, column.cells))
    return len(set(filled)) == len(filled)


def _counts_rows(column: Column) -> bool:
    return is_count(column.cells) or is_count(column.cells, 1)


def _names_things(column: Column) -> bool:
    return _is(_OF_ANYTHING, column) and not _is(_OF_A_GROUP, column)


def _is(pattern: str, column: Column) -> bool:
    return bool(column.cells and re.fullmatch(pattern, letters(column.heading)))
