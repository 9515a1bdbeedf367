"""One source of settings: its names made flat and checked, its values typed."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from emulation.errors import InputError
from emulation.inputs.cpu_tables import profile_beside
from emulation.inputs.files import beside
from emulation.inputs.quantities import GAIN_COLUMNS, TRACE_COLUMNS, is_column_name
from emulation.inputs.sheets import is_frame
from emulation.inputs.text import line_at
from emulation.inputs.values import is_none, read_parameter, read_value
from emulation.scenario.settings import CHANNELS, FORMAT, ChannelSettings, Scenario
from emulation.scenario.tracks import Tracks
from emulation.wording import shown, suggestion

PARAM = "param"
_ROWS_OF_FILE = {"table": "ue", "gains": "gain"}
COLUMN, TX_POWER, FRAME_RATE = "column", "tx_power_dbm", "frames_per_s"


class _ReadingSettings(BaseModel):
    """Like `column`, these only say how to read a file, so a `Scenario` does not keep them."""

    tx_power_dbm: float | None = Field(ge=-100, le=100)
    frames_per_s: float | None = Field(ge=1e-6, le=1e6)


_NAMES = (
    *(name for name in Scenario.model_fields if name not in (*CHANNELS, PARAM)),
    *_ROWS_OF_FILE,
    *_ReadingSettings.model_fields,
    COLUMN,
    *(f"{channel}.{name}" for channel in CHANNELS for name in ChannelSettings.model_fields),
)


@dataclass(frozen=True)
class Setting:
    """`origin` leads a message: a file and a line, or nothing for a caller's own setting."""

    value: Any
    origin: str = ""
    #: Where the paths in its rows start from.
    folder: Path = Path()


@dataclass(frozen=True)
class Held:
    """UEs, gains or a trace, still unread: a `Path`, a file's sheets, a DataFrame or an array."""

    data: Any


def read_settings(
    given: Mapping[str, object] | Scenario, path: Path | None = None, text: str = ""
) -> dict[str, Setting]:
    """Settings by dotted name. `path` and `text` are those of the TOML file they came from.

    `ue` and `gain` hold rows that are still unchecked, or what they are `Held` in. The rows of
    `cpu_table` are unchecked too, and `cpu_profile` may be a file that is still unread.
    """
    flat = dict(_flatten(given))
    folder = path.parent if path else Path()
    version = flat.get("format")
    # First, since a newer file is likely to hold names that this release has never heard of.
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{_origin('format', path, text)}format {shown(version)} is newer than this release "
            f"reads ({FORMAT}); upgrade mucc"
        )
    settings = {}
    for name, value in flat.items():
        origin = _origin(name, path, text)
        group, _, member = name.partition(".")
        if group == PARAM and member.isidentifier():
            as_typed = not isinstance(given, Mapping) or name not in given
            settings[name] = Setting(
                read_parameter(value, origin + name, as_typed=as_typed), origin
            )
        elif group == COLUMN:
            settings[name] = Setting(_heading(member, value, origin), origin)
        elif name not in _NAMES:
            raise InputError(origin + _unknown(name))
        elif name in _ROWS_OF_FILE:
            rows = _ROWS_OF_FILE[name]
            if value is None:
                continue
            if not is_none(flat.get(rows)):
                raise InputError(f"{origin}give either {name} or {rows} rows, not both")
            settings[rows] = Setting(_held(name, value, folder, origin))
        elif name == "trace":
            if value is not None:
                read = isinstance(value, Tracks)
                settings[name] = Setting(value if read else _held(name, value, folder, origin))
        elif name in _ROWS_OF_FILE.values():
            rows_given = str(value) if isinstance(value, os.PathLike) else value
            settings.setdefault(name, Setting(rows_given, f"{path}, " if path else "", folder))
        elif name == "cpu_table":
            settings[name] = Setting(value, f"{path}, " if path else "")
        elif name == "cpu_profile":
            settings[name] = Setting(profile_beside(folder, value, origin + name), origin)
        else:
            settings[name] = Setting(_typed(name, value, folder, origin), origin)
    return settings


def _flatten(given: Mapping[str, object] | BaseModel) -> Iterator[tuple[str, object]]:
    for name, value in _members(given):
        if name == PARAM and isinstance(given, Scenario):
            value = dict(given.param)
        if name == COLUMN:
            yield from _columns(value)
        elif name in (*CHANNELS, PARAM) and isinstance(value, Mapping | ChannelSettings):
            yield from ((f"{name}.{part}", each) for part, each in _members(value))
        else:
            yield str(name), value


def _columns(given: object) -> Iterator[tuple[str, object]]:
    """From a mapping, or from one or many NAME=HEADING as the command line has them."""
    if isinstance(given, Mapping):
        yield from ((f"{COLUMN}.{name}", heading) for name, heading in given.items())
    elif not is_none(given):
        names = set()
        for each in given if isinstance(given, list | tuple) else [given]:
            name, equals, heading = (part.strip() for part in str(each).partition("="))
            if not equals:
                raise InputError(f"{COLUMN} {shown(each)}: write it as NAME=HEADING")
            if name in names:
                raise InputError(f"{COLUMN} {shown(each)}: {name} is given twice")
            names.add(name)
            yield f"{COLUMN}.{name}", heading


def _heading(name: str, heading: object, origin: str) -> str:
    if not isinstance(heading, str) or not heading.strip():
        raise InputError(f"{origin}{COLUMN} {name} needs a heading, not {shown(heading)}")
    if not is_column_name(name):
        usual = [quantity.name for quantity in (*TRACE_COLUMNS, *GAIN_COLUMNS)]
        raise InputError(
            f"{origin}{COLUMN} {name}={heading}: mucc reads no column named {shown(name)}"
            f"{suggestion(name, usual)}; its name comes first, and the file's heading second"
        )
    return heading.strip()


def _members(given: Mapping[str, object] | BaseModel) -> list[tuple[str, object]]:
    if isinstance(given, BaseModel):
        # What was never set must not hide a command's own defaults.
        return [(name, value) for name, value in given if name in given.model_fields_set]
    return list(given.items())


def _typed(name: str, value: object, folder: Path, origin: str) -> Any:
    channel, _, field = name.rpartition(".")
    if name == "ignore_columns" and isinstance(value, str):
        value = [] if is_none(value) else list(filter(None, map(str.strip, value.split(","))))
    model: type[BaseModel] = ChannelSettings if channel else Scenario
    if name in _ReadingSettings.model_fields:
        model = _ReadingSettings
    typed = read_value(model, field, value, origin + name)
    if name == "scheme" and typed.endswith(".py"):
        # Absolute, so that the scenario stored in a run folder still finds it.
        return os.path.abspath(beside(folder, typed))
    return typed


def _held(name: str, value: object, folder: Path, origin: str) -> Held | None:
    if is_none(value):
        return None
    if isinstance(value, str | os.PathLike) and value:
        return Held(beside(folder, os.fspath(value)))
    if is_frame(value) or (
        name == "gains" and (hasattr(value, "shape") or isinstance(value, list))
    ):
        return Held(value)
    raise InputError(f"{origin}{name} must be the path of a table, not {shown(value)}")


def _unknown(name: str) -> str:
    channel, _, field = name.rpartition(".")
    if name in CHANNELS:
        return f"{name} is a group of settings, such as {name}.subchannels"
    if name.partition(".")[0] == PARAM:
        return f"a scheme's parameter is set as param.NAME, such as param.step_j, not {shown(name)}"
    if channel in CHANNELS and field in _NAMES:
        return f"{field} is no setting of {channel}; in a file it belongs above [{channel}]"
    return f"unknown setting {shown(name)}{suggestion(name, _NAMES)}"


def _origin(name: str, path: Path | None, text: str) -> str:
    """tomllib keeps no positions, so find the line again, and name none where that fails."""
    if path is None:
        return ""
    group, _, field = map(re.escape, name.rpartition("."))
    section = re.search(rf"^[ \t]*\[{group}\]", text, re.M) if group else None
    key = field if section else re.escape(name)
    line = re.compile(rf"^[ \t]*(?:{key}[ \t]*=|\[+{key}\])", re.M)
    found = line.search(text, section.end() if section else 0)
    return f"{path}, line {line_at(text, found.start())}: " if found else f"{path}: "
