"""An ns-2 movement file, as ns-3, BonnMotion and SUMO use it, to the table of a trace."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from emulation.errors import InputError
from emulation.inputs.headings import Fit, Meaning
from emulation.inputs.sheets import Sheet, Text
from emulation.inputs.tables import Column, Table
from emulation.scenario.limits import MAX_TRACE_ROWS
from emulation.wording import Notify, shown

_HEAD_CHARS = 2**16
_A_STATEMENT = re.compile(r"^[ \t]*\$(ns_?[ \t]+at|node_?\(\d+\)[ \t]+set)[ \t]", re.MULTILINE)
_TIMED = re.compile(r'\$ns_?\s+at\s+(\S+)\s+(?:"(.*)"|\{(.*)\})')
_COMMAND = re.compile(r"\$node_?\((\d{1,18})\)\s+(setdest|set\s+[XYZ]_)\s+(.*)", re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_AXES = ("X_", "Y_", "Z_")
_SETDEST = "setdest"
_JUMP_S = 1e-6  # the resolution of a trace's times
_LARGEST = 1e11


class _Command(NamedTuple):
    """`verb` is setdest, or one of the `_AXES`. A start position has no time."""

    time_s: float | None
    line: int
    verb: str
    values: Sequence[float]


class _Waypoint(NamedTuple):
    time_s: float
    position_m: Sequence[float]
    line: int


def is_ns2(sheet: Sheet) -> bool:
    return isinstance(sheet, Text) and bool(_A_STATEMENT.search(sheet.text, 0, _HEAD_CHARS))


def table_of(sheet: Text, notify: Notify) -> Table:
    """A row for each waypoint. As in ns-2, every node is there from time 0 to the end."""
    commands = defaultdict(list)
    for node, command in _commands(sheet):
        commands[node].append(command)
    paths = {node: _path(sheet, node, each) for node, each in commands.items()}
    end_s = max((path[-1].time_s for path in paths.values()), default=0.0)
    for path in paths.values():
        _cut_at(path, end_s, path[-1].line)
    rows = [(node, point) for node, path in paths.items() for point in path]
    if len(rows) > MAX_TRACE_ROWS:
        raise InputError(f"{sheet.name}: more waypoints than the limit of {MAX_TRACE_ROWS:,}")
    cells = {"time": [repr(point.time_s) for _, point in rows], "id": [node for node, _ in rows]}
    has_heights = any(point.position_m[2] for _, point in rows)
    for axis, name in enumerate(("x_m", "y_m", "z_m") if has_heights else ("x_m", "y_m")):
        cells[name] = [repr(point.position_m[axis]) for _, point in rows]
    columns = {
        name: Column(at, "time_s" if name == "time" else name, Meaning(name, Fit.EXACT), each)
        for at, (name, each) in enumerate(cells.items())
    }
    notify(
        f"{sheet.name}: ns-2 movement has no arrivals or departures, so every node takes part "
        f"from 0 s until the last one stops, at {end_s:g} s"
    )
    return Table(sheet, ",", columns, [], [point.line for _, point in rows])


def _commands(sheet: Text) -> Iterator[tuple[str, _Command]]:
    for line, text in enumerate(sheet.text.split("\n"), 1):
        statement = text.partition("#")[0].strip().removesuffix(";").rstrip()
        time_s, body = None, statement
        if timed := _TIMED.fullmatch(statement):
            time_s, body = _number(timed[1], sheet, line), (timed[2] or timed[3] or "").strip()
        if not statement or re.match(r"(set\s+|\$)god_\s", body):  # hop counts, from setdest
            continue
        found = _COMMAND.fullmatch(body.removesuffix(";"))
        if not found or (found[2] == _SETDEST and time_s is None):
            raise InputError(
                f"{sheet.where(line)}: {shown(statement)} is no ns-2 movement; a line is like "
                '$node_(0) set X_ 10, or $ns_ at 2 "$node_(0) setdest 10 20 1.5"'
            )
        verb, values = found[2].split()[-1], [_number(w, sheet, line) for w in found[3].split()]
        if len(values) != (3 if verb == _SETDEST else 1):
            takes = "x, y and a speed" if verb == _SETDEST else "one number"
            raise InputError(f"{sheet.where(line)}: {verb} takes {takes}, not {shown(found[3])}")
        if (time_s or 0) < 0 or (verb == _SETDEST and values[2] < 0):
            raise InputError(f"{sheet.where(line)}: a time or a speed cannot be negative")
        yield str(int(found[1])), _Command(time_s, line, verb, values)


def _number(word: str, sheet: Text, line: int) -> float:
    if not _NUMBER.fullmatch(word) or abs(float(word)) > _LARGEST:
        raise InputError(
            f"{sheet.where(line)}: {shown(word)} must be a number such as 12.5, up to {_LARGEST:g}"
        )
    return float(word)


def _path(sheet: Text, node: str, commands: Sequence[_Command]) -> list[_Waypoint]:
    """The node goes straight from each waypoint to the next. A command ends the move under way."""
    path = [_start(sheet, node, commands)]
    for time_s, line, verb, values in sorted(c for c in commands if c.time_s is not None):
        now_s = round(time_s or 0.0, 6)
        if verb == _SETDEST:
            here_m = _cut_at(path, now_s, line)
            *goal_m, speed_m_per_s = values
            takes_s = math.dist(here_m[:2], goal_m) / speed_m_per_s if speed_m_per_s else 0
            if takes_s > _LARGEST:
                raise InputError(f"{sheet.where(line)}: at this speed node {node} never arrives")
            if takes_s:
                arrival_s = round(now_s + max(takes_s, _JUMP_S), 6)
                path.append(_Waypoint(arrival_s, (*goal_m, here_m[2]), line))
        else:
            there_m = list(_cut_at(path, now_s, line))
            before_s = round(now_s - _JUMP_S, 6)
            if path[1:] and path[-2].time_s < before_s:
                _cut_at(path, before_s, line)  # or the jump would be spread over the time before
            else:
                path.pop()
            there_m[_AXES.index(verb)] = values[0]
            path.append(_Waypoint(now_s, there_m, line))
    return path


def _start(sheet: Text, node: str, commands: Sequence[_Command]) -> _Waypoint:
    start_m: dict[str, float] = {}
    for time_s, line, verb, values in commands:
        if time_s is None and start_m.setdefault(verb, values[0]) != values[0]:
            raise InputError(f"{sheet.where(line)}: node {node} has two start values of {verb}")
    at_once = {c.verb: c.values[0] for c in commands if c.time_s == 0 and c.verb in _AXES}
    start_m = {"Z_": 0.0} | start_m | at_once
    for axis in _AXES:
        if axis not in start_m:
            raise InputError(
                f"{sheet.where(commands[0].line)}: node {node} has no start position; add a line "
                f"such as $node_({node}) set {axis} 0"
            )
    return _Waypoint(0.0, [start_m[axis] for axis in _AXES], commands[0].line)


def _cut_at(path: list[_Waypoint], time_s: float, line: int) -> Sequence[float]:
    """End the path at this time, and say where. Only its last waypoint may be later."""
    here_m = path[-1].position_m
    if path[-1].time_s > time_s:
        goal, last = path.pop(), path[-1]
        share = (time_s - last.time_s) / (goal.time_s - last.time_s)
        ends_m = zip(last.position_m, goal.position_m, strict=True)
        here_m = [start_m + share * (end_m - start_m) for start_m, end_m in ends_m]
    if path[-1].time_s < time_s:
        path.append(_Waypoint(time_s, here_m, line))
    return here_m
