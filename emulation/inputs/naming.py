"""Which column names the UEs of a table that has no `id`, and whether its rows are UEs at all."""

import re
from collections import Counter
from collections.abc import Sequence, Set

from emulation.errors import InputError
from emulation.inputs.headings import OWNER, letters
from emulation.inputs.ids import id_key
from emulation.inputs.tables import Column, Table, is_count
from emulation.inputs.wording import Notify, shown

_OF_A_UE = f"({OWNER})(id|name|no|nr|num|number|index|idx|label)?|u?id|name|label|imsi|imei|mac"
_OF_A_GROUP = ".*(cell|bs|station|ap|enb|gnb|area|zone|region|group|cluster|type|class|task|gr)id"
_OF_ANYTHING = ".+id"
_INDEX = "(unnamed0|index|idx|level0|row|no|nr)?"
_TIME = ".*(time(stamp|step)?|date)(s|ms|sec|seconds|utc)?|t|ts|tms|slot|step|frame|epoch|tick"
TELLING = "|".join([_OF_A_UE, _OF_ANYTHING, _TIME])


def refuse_a_trace(table: Table) -> None:
    """Read as a table, each row of a trace would become a UE, and offload to its other selves."""
    times = [column for column in table.others if _is(_TIME, column)]
    columns = [column for column in table.others if _is(_OF_A_UE, column)] or [
        column for column in table.others if _is(_OF_ANYTHING, column) > _is(_OF_A_GROUP, column)
    ]
    if own := table.columns.get("id"):
        # Ids that only count the rows may be those of a log's records.
        columns = [own, *columns] if is_count(own.cells) or is_count(own.cells, 1) else [own]
    for column in columns:
        for time in times:
            first: dict[str, str] = {}
            for row, (name, when) in enumerate(zip(column.cells, time.cells, strict=True)):
                if name and first.setdefault(name, when) != when:
                    raise InputError(
                        f"{table.place(row)}: {shown(name)} is repeated in {column.label} at "
                        f"another {time.label}, so this is a trace, which is for --trace. A table "
                        f"has one row for each UE: keep the rows of one time"
                        + ("" if column is own else f", or if it is no id, {column.way_out}")
                    )


def choose_ids(table: Table, named: Set[str], by_order: bool, notify: Notify) -> None:
    """Make the column whose values the gains have `named` the table's `id`.

    Gains that go `by_order` fit the rows as they stand, should no column hold their names.
    """
    numbers = {str(row + 1): row for row in range(len(table.lines))}
    likely = [c for c in table.others if _is(_OF_A_UE, c) or _is(_OF_ANYTHING, c)]
    first = [c for c in table.others if not c.at and c not in likely and not c.meaning]
    if by_order:
        first = [column for column in first if not is_count(column.cells)]
    rows = {c.at: _rows_of(c.cells, named) for c in likely + first}
    as_numbered = {name: numbers[name] for name in named if name in numbers}
    fitting = [c for c in likely + first if named and len(rows[c.at]) == len(named)]
    if not fitting:
        # One slip in the gains must not move all the others to the rows' numbers.
        partly = [c for c in likely if rows[c.at] and not is_count(c.cells)]
        fitting = [c for c in partly if not rows[c.at].items() <= as_numbered.items()][:1]
    if not fitting:
        if unique := [c for c in likely if len(set(c.cells)) == len(c.cells)]:
            table.others.remove(unique[0])
            notify(
                f"{table.sheet.name}: {unique[0].label} was ignored, and the UEs are numbered by "
                "row, from 1; to use it for their ids, name it id"
            )
        return
    column = fitting[0]
    rival = next((c.label for c in fitting if rows[c.at] != rows[column.at]), None)
    if rows[column.at] != as_numbered and not _is(_OF_A_UE, column):
        unsure = column not in likely and len(as_numbered) == len(named)
        if unsure or _is(_INDEX, column):
            rival = rival or "the rows' numbers from 1"
    if rival:
        raise InputError(
            f"{table.sheet.name}: the gains may name the UEs by {column.label}"
            f"{'' if column.heading else ' (an index with no heading)'} or by {rival}; if that "
            f"column holds the ids, name it id, or else {column.way_out}"
        )
    table.others.remove(column)
    table.columns["id"] = column
    notify(
        f"{table.sheet.name}: the ids were read from {column.label}, whose values the gains name"
    )


def _rows_of(cells: Sequence[str], named: Set[str]) -> dict[str, int]:
    """The row of each name. A column that repeats a value names nobody."""
    keys = list(map(id_key, cells))
    if max(Counter(filter(None, keys)).values(), default=0) > 1:
        return {}
    return {key: row for row, key in enumerate(keys) if key in named}


def _is(pattern: str, column: Column) -> bool:
    return bool(column.cells and re.fullmatch(pattern, letters(column.heading)))
