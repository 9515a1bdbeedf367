"""The rows of a trace that are no true positions: empty, without a fix, doubled or too fast."""

from collections.abc import Mapping, Sequence

import numpy as np

from emulation.errors import InputError
from emulation.inputs.positions import project
from emulation.inputs.tables import Table
from emulation.inputs.ues import DEGREES, METRES
from emulation.scenario.tracks import Tracks
from emulation.wording import Locate, Notify, shown
from protocol.model import Bools, Floats, Ints

MAX_SPEED_M_PER_S = 340  # that of sound, which no train or airliner reaches
_AXES = (*DEGREES, *METRES, "z_m")
#: How far apart two positions of one UE at one time may be. Degrees come from GPS, which errs more.
_SAME_POSITION_M, _SAME_FIX_M = 2, 25


def empty_steps(table: Table) -> Bools:
    """The rows that hold a time, and neither an id nor a position."""
    empty = np.zeros(len(table.lines), np.bool_)
    if all(table.columns["id"].cells):
        return empty
    given = [table.columns[name].cells for name in ("id", *_AXES) if name in table.columns]
    empty[:] = [not any(cells) for cells in zip(*given, strict=True)]
    return empty


def without_empty_steps(table: Table, notify: Notify) -> Table:
    if not (empty := empty_steps(table)).any():
        return table
    notify(
        f"{table.where(int(empty.argmax()))}: rows with no id and no position were left out "
        f"({np.count_nonzero(empty):,})"
    )
    return table.only((~empty).tolist())


def without_lost_fixes(
    table: Table, numbers: dict[str, Floats], notify: Notify
) -> tuple[Table, dict[str, Floats]]:
    """A receiver with no fix logs (0, 0). That is true only in a trace that goes near there."""
    if "latitude" not in numbers:
        return table, numbers
    away_degrees = np.hypot(*(numbers[name] for name in DEGREES))
    lost = away_degrees == 0
    if not lost.any() or (away_degrees[~lost] < 1).any():
        return table, numbers
    if lost.all():
        raise InputError(f"{table.sheet.name}: every row is at latitude 0 and longitude 0")
    notify(
        f"{table.where(int(lost.argmax()))}: rows at latitude 0 and longitude 0 were left out "
        f"({np.count_nonzero(lost):,}), since a GPS receiver logs that when it has no fix"
    )
    return table.only((~lost).tolist()), {name: values[~lost] for name, values in numbers.items()}


def positions_m(numbers: Mapping[str, Floats], where: Locate, notify: Notify) -> Floats:
    """x and y, and the height if any row has one."""
    if "latitude" in numbers:
        axes_m = [*project(np.column_stack([numbers[n] for n in DEGREES]), where, notify).T]
    else:
        axes_m = [numbers[name] for name in METRES]
    if "z_m" in numbers and not np.isnan(numbers["z_m"]).all():
        axes_m.append(np.nan_to_num(numbers["z_m"]))
    return np.column_stack(axes_m)


def in_order(
    table: Table,
    ids: Sequence[str],
    ues: Ints,
    times_s: Floats,
    numbers: Mapping[str, Floats],
    notify: Notify,
) -> Ints:
    """The rows by UE and time, with one for each time of a UE."""
    order: Ints = np.lexsort((times_s, ues))
    again = np.append(False, (np.diff(ues[order]) == 0) & (np.diff(times_s[order]) == 0))
    if not again.any():
        return order
    # The position decides which row is kept, so that the order of the rows changes nothing.
    axes = [numbers[name] for name in reversed(_AXES) if name in numbers]
    order = np.lexsort((*axes, times_s, ues))
    kept, dropped = order[~again][np.cumsum(~again)[again] - 1], order[again]

    def first_of(pairs: Bools, what: str) -> str:
        other, row = min(
            (sorted(pair) for pair in zip(kept[pairs], dropped[pairs], strict=True)), key=max
        )
        return (
            f"{table.where(row)}: {shown(ids[ues[row]])} has two {what} at the time "
            f"{shown(table.columns['time'].cells[row])} (the other at {table.where(other)})"
        )

    at_m = positions_m(numbers, table.where, lambda _: None)
    apart_m = np.linalg.norm(at_m[kept] - at_m[dropped], axis=1)
    near_m = _SAME_FIX_M if "latitude" in numbers else _SAME_POSITION_M
    if (far := apart_m > near_m).any():
        raise InputError(f"{first_of(far, 'places')}, which are more than {near_m} m apart")
    for name, values in numbers.items():
        same = np.isclose(values[kept], values[dropped], rtol=0, atol=0, equal_nan=True)
        if name not in _AXES and not same.all():
            raise InputError(first_of(~same, f"values of {name}"))
    if apart_m.any():
        notify(
            f"{first_of(apart_m > 0, 'places')}, and one was kept; such rows in this trace: "
            f"{np.count_nonzero(apart_m):,}, at most {apart_m.max():.2g} m apart"
        )
    return np.delete(order, again)


def warn_of_speeds(tracks: Tracks, where: Locate, notify: Notify) -> None:
    """Wrong units, false fixes and UEs that share an id all show as a speed that nothing has."""
    steps_m = np.linalg.norm(np.diff(tracks.positions_m, axis=0), axis=1)
    speeds_m_per_s = np.nan_to_num(steps_m / tracks.steps_s[:-1])
    if too_fast := np.count_nonzero(speeds_m_per_s > MAX_SPEED_M_PER_S):
        row = int(speeds_m_per_s.argmax())
        notify(
            f"{where(row + 1)}: {shown(tracks.ids[tracks.ues[row]])} moves {steps_m[row]:,.1f} m "
            f"in {tracks.steps_s[row]:g} s, which is an impossible speed, but was used as given "
            f"(steps above {MAX_SPEED_M_PER_S} m/s: {too_fast:,}); look for a wrong unit of time "
            "or length, a false position, or two UEs with one id"
        )
