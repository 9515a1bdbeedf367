"""A checked `Scenario` from a file and settings, and back to a file."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import tomli_w
from pydantic import ValidationError

from emulation.errors import InputError
from emulation.inputs.cpu_columns import DEADLINE, PROFILE, check_deadline
from emulation.inputs.cpu_tables import find_profile, inline_tables, tables_of_rows
from emulation.inputs.documents import parse_toml
from emulation.inputs.files import read_file
from emulation.inputs.gains import (
    Links,
    Pairs,
    gains_among,
    holds_strengths,
    ids_in,
    names_in,
    pairs_of_rows,
    read_links,
)
from emulation.inputs.headings import letters
from emulation.inputs.ids import id_key
from emulation.inputs.naming import Names
from emulation.inputs.ns2 import is_ns2
from emulation.inputs.settings import (
    COLUMN,
    FRAME_RATE,
    PARAM,
    TX_POWER,
    Held,
    Setting,
    read_settings,
)
from emulation.inputs.sheets import Frame, Text, is_frame, sheet_of_frame, sheets_of
from emulation.inputs.tables import Reading
from emulation.inputs.traces import STORED_HEADINGS, dump_trace, read_trace, with_table
from emulation.inputs.ues import ues_from_rows, ues_from_table
from emulation.inputs.units import warn_of_units
from emulation.inputs.values import NONE, is_none
from emulation.scenario.settings import CHANNELS, Scenario, UeRow
from emulation.scenario.tracks import Tracks
from emulation.wording import Notify, listed, shown

File = str | os.PathLike[str]
Source = File | Frame | Scenario | None

SCENARIO, TRACE = "scenario.toml", "trace.csv"
_GAP, _CPU_TABLE = "trace_gap_s", "cpu_table"

_STARTS_AS_TOML = re.compile(r"(?:\s*+#.*+)*+\s*+(?:(?!sep=)[\w.]+ *=|\[+\w+\]+ *\n)")


def load_scenario(
    source: Source,
    settings: Mapping[str, object],
    *,
    notify: Notify,
    encoding: str | None = None,
    defaults: Mapping[str, object] = MappingProxyType({}),
) -> Scenario:
    """Lay `settings` over `source` over `defaults`, and read the tables that they name.

    `source` is a TOML file or a table of UEs. The keys of `settings` are the fields of `Scenario`,
    dotted for a channel's, and `table`, `gains` and `trace` for files or data. Values are typed,
    or text.
    """
    base, from_source = read_settings(defaults), _read_source(source, notify, encoding)
    on_top = read_settings(settings)
    origin = f"{source}: " if isinstance(source, str | os.PathLike) else ""
    merged = base | from_source | on_top
    ue, gain = merged.pop("ue", Setting(None)), merged.pop("gain", Setting(None))
    trace = merged.pop("trace", Setting(None))
    reading = _take_reading(merged, notify, encoding)
    given_cpus = list(reading.cpus)
    if gain.value is None and _is_measurement(ue, reading):
        ue, gain = Setting(None), ue
    links = _links(gain, reading)
    measured = isinstance(links, Pairs) and links.measured
    if reading.tx_power_dbm is not None and not measured:
        notify(f"{TX_POWER} has no effect: no table of signal strengths was read")
    if trace.value:
        tracks, rows, gap_s = _traced(trace, ue, reading)
        merged["trace"] = Setting(tracks)
        if _has_one_gap_for_all(from_source) and on_top.keys().isdisjoint({"trace", _GAP}):
            gap_s = _stored_gap_s(tracks, origin, notify)
        if gap_s is not None and merged.get(_GAP, Setting(None)).value is None:
            merged[_GAP] = Setting(gap_s)
    else:
        rows = _ues(ue, names_in(links) if links else None, reading)
        if rows and links is None and rows[0].x_m is None:
            raise InputError(f"{origin}the UEs have no positions, so they need gains")
    if reading.frames_per_s and not isinstance(trace.value, Held):
        notify(f"{FRAME_RATE} has no effect: no trace was read")
    rows = _settle_cpus(merged, rows, reading)
    replaced = not on_top.keys().isdisjoint({PROFILE, "ue"})
    if given_cpus and _CPU_TABLE not in merged and not replaced:
        notify(f"{_CPU_TABLE} has no effect: no {PROFILE} names {listed(given_cpus)}")
    _refuse_unread_columns(reading)
    if isinstance(links, Pairs) and measured and not rows:
        rows = ues_from_rows([{"id": name} for name in ids_in(links)], origin, reading)
    if rows:
        # A table replaces the size of whatever it is laid over, but cannot itself be resized.
        laid_over = measured or {"ue", "trace"} & on_top.keys()
        size = (on_top if laid_over else from_source | on_top).get("ues")
        if size is not None and size.value != len(rows):
            raise InputError(
                f"{size.origin}ues is {size.value}, but the given network has {len(rows)} UEs; "
                "ues is only for a drawn network, so leave it out"
            )
        merged |= {"ue": Setting(rows), "ues": Setting(len(rows))}
    scenario = _assemble(merged, origin)
    for name, setting in merged.items():
        _warn_of_unit(name, setting, notify)
    unseen = [name for name in reading.ignore if name not in reading.ignored]
    if unseen and any(isinstance(each.value, Held) for each in (ue, gain, trace)):
        notify(f"ignore_columns has no effect on {listed(unseen)}: no table has such a column")
    if links is None:
        return scenario
    return scenario.model_copy(update={"gain": gains_among(links, scenario.ids, notify)})


def revise(scenario: Scenario, settings: Mapping[str, object]) -> Scenario:
    """The scenario with other settings, checked as on loading, without repeating its notices."""
    return load_scenario(scenario, settings, notify=lambda _: None)


def scenario_files(scenario: Scenario) -> dict[str, bytes]:
    """All that it takes to load the scenario again, by name."""
    trace = {TRACE: dump_trace(scenario.trace)} if scenario.trace else {}
    return {SCENARIO: dump_scenario(scenario).encode()} | trace


def dump_scenario(scenario: Scenario) -> str:
    """TOML that names every setting, so that a later change of default cannot alter it."""
    values = _with_none_as_text(scenario.model_dump(exclude={"ue", "gain", _CPU_TABLE, PARAM}))
    if scenario.trace:
        values |= {"slots": scenario.planned_slots, "trace": TRACE}
        # These were meant for the user's files, and must not hide a column of the stored trace.
        own = set(map(letters, STORED_HEADINGS))
        values["ignore_columns"] = [n for n in scenario.ignore_columns if letters(n) not in own]
    sections = {name: values.pop(name) for name in CHANNELS}
    if scenario.param:
        sections[PARAM] = dict(scenario.param)
    if scenario.ue:
        sections["ue"] = [row.model_dump(exclude_none=True) for row in scenario.ue]
    parts = [tomli_w.dumps(values)]
    if scenario.cpu_table:
        parts.append(_dump_rows(_CPU_TABLE, scenario.cpu_table))
    if scenario.gain is not None:
        parts.append(_dump_rows("gain", scenario.gain))
    return "".join([*parts, "\n", tomli_w.dumps(sections)])


def _dump_rows(name: str, rows: Iterable[object]) -> str:
    """tomli_w would spread each row over five lines. As JSON, a row is also TOML."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    return "".join([f"{name} = [\n", *(f"    {encode(row)},\n" for row in rows), "]\n"])


def _read_source(source: object, notify: Notify, encoding: str | None) -> dict[str, Setting]:
    if source is None or isinstance(source, Scenario):
        return read_settings(source or {})
    if is_frame(source):
        return read_settings({"table": source})
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scenario is the path of a file, a DataFrame or a Scenario, not {shown(source)}"
        )
    path = Path(source)
    sheets = sheets_of(read_file(path), notify, encoding)
    suffix = Path(path.name.casefold().removesuffix(".gz")).suffix
    if suffix == ".json":
        raise InputError(
            f"{path}: a scenario is TOML or a table of UEs; preference lists go to `mucc match`"
        )
    if is_ns2(sheets[0]):
        raise InputError(f"{path}: this is an ns-2 movement file; give it to --trace")
    if isinstance(sheets[0], Text):
        text = sheets[0].text
        if suffix == ".toml" or (suffix not in (".csv", ".tsv") and _STARTS_AS_TOML.match(text)):
            return read_settings(parse_toml(text, path), path, text)
    return {"ue": Setting(Held(sheets))}


def _take_reading(settings: dict[str, Setting], notify: Notify, encoding: str | None) -> Reading:
    """Takes out the settings that only say how to read files, and the CPUs that rows may name."""
    cpu_table = settings.pop(_CPU_TABLE, Setting(None))
    columns: dict[str, str] = {}
    for key in [key for key in settings if key.startswith(f"{COLUMN}.")]:
        name, heading = key.removeprefix(f"{COLUMN}."), settings.pop(key).value
        if heading in columns.values():
            raise InputError(f"{COLUMN} {name}={heading}: {shown(heading)} is given two names")
        columns[name] = heading
    return Reading(
        notify,
        encoding,
        ignore=settings.get("ignore_columns", Setting(())).value,
        tx_power_dbm=settings.pop(TX_POWER, Setting(None)).value,
        frames_per_s=settings.pop(FRAME_RATE, Setting(None)).value,
        columns=columns,
        slot_s=settings.get("slot_s", Setting(Scenario.model_fields["slot_s"].default)).value,
        cpus=tables_of_rows(cpu_table.value, cpu_table.origin, notify),
    )


def _settle_cpus(
    settings: dict[str, Setting], rows: tuple[UeRow, ...], reading: Reading
) -> tuple[UeRow, ...]:
    """Puts the CPUs in use into `cpu_table`, and gives the rows with labels in place of files."""
    if deadline := settings.get(DEADLINE):
        check_deadline(deadline.value, deadline.origin, reading)
    profiles = [row.cpu_profile for row in rows if row.cpu_profile]
    if given := settings.get(PROFILE):
        profiles.insert(0, find_profile(given.value, given.origin + PROFILE, reading))
    labels, points = inline_tables(profiles, reading.cpus)
    if given:
        settings[PROFILE] = Setting(labels.get(profiles[0], profiles[0]))
    if points:
        settings[_CPU_TABLE] = Setting(points)
    return tuple(
        row.model_copy(update={PROFILE: labels[row.cpu_profile]})
        if row.cpu_profile in labels
        else row
        for row in rows
    )


def _refuse_unread_columns(reading: Reading) -> None:
    """After a slip in a heading, the run would go on with drawn tasks or with another column."""
    for name, heading in reading.columns.items():
        if name not in reading.renamed:
            raise InputError(
                f"{COLUMN} {name}={heading}: no table or trace has a column {shown(heading)} "
                f"that can be read as {name}"
            )


def _has_one_gap_for_all(source: Mapping[str, Setting]) -> bool:
    """Whether it was stored when an unset `trace_gap_s` meant one limit for all UEs.

    A stored scenario names every setting, and `clock` came with the limit for each UE.
    """
    trace = source.get("trace", Setting(None)).value
    if not (isinstance(trace, Held) and isinstance(trace.data, Path) and trace.data.name == TRACE):
        return False
    stored = source.keys() >= {"format", "slots", "ue", _GAP}
    return stored and source[_GAP].value is None and "clock" not in source


def _stored_gap_s(tracks: Tracks, origin: str, notify: Notify) -> float | None:
    """The limit that such a run had, if that makes a difference."""
    if (tracks.joined(tracks.common_gap_s) == tracks.joined(None)).all():
        return None
    notify(
        f"{origin}this run was stored with one {_GAP} of {tracks.common_gap_s:g} s for all UEs, "
        f"and repeats with it; --set {_GAP}=none judges each UE by its own rate"
    )
    return tracks.common_gap_s


def _links(gain: Setting, reading: Reading) -> Links | None:
    if isinstance(gain.value, Held):
        return read_links(gain.value.data, reading)
    return None if is_none(gain.value) else pairs_of_rows(gain.value, gain.origin, reading.notify)


def _is_measurement(ue: Setting, reading: Reading) -> bool:
    """A file of signal strengths names its UEs, so it is a whole network."""
    sheets = ue.value.data if isinstance(ue.value, Held) else None
    return isinstance(sheets, list) and not sheets[1:] and holds_strengths(sheets, reading)


def _traced(
    trace: Setting, ue: Setting, reading: Reading
) -> tuple[Tracks, tuple[UeRow, ...], float | None]:
    """The tracks, the UEs, and the `trace_gap_s` that the file's format implies."""
    if isinstance(trace.value, Held):
        tracks, rows, gap_s = read_trace(trace.value.data, reading)
    else:
        tracks, rows, gap_s = trace.value, [UeRow(id=name) for name in trace.value.ids], None
    table = _ues(ue, Names(set(map(id_key, tracks.ids)), source="the trace's rows"), reading)
    return *with_table(tracks, rows, table, reading.notify), gap_s


def _ues(ue: Setting, names: Names | None, reading: Reading) -> tuple[UeRow, ...]:
    if not isinstance(ue.value, Held):
        return () if is_none(ue.value) else ues_from_rows(ue.value, ue.origin, reading, ue.folder)
    sheets = table = ue.value.data
    if isinstance(table, Path):
        sheets = sheets_of(read_file(table), reading.notify, reading.encoding)
    elif is_frame(table):
        sheets = [sheet_of_frame(table, "the DataFrame")]
    return ues_from_table(sheets, reading, names)


def _assemble(settings: Mapping[str, Setting], origin: str) -> Scenario:
    values: dict[str, Any] = {}
    for name, setting in settings.items():
        channel, _, field = name.rpartition(".")
        (values.setdefault(channel, {}) if channel else values)[field] = setting.value
    try:
        return Scenario.model_validate(values)
    except ValidationError as error:  # each value has passed alone, so these do not fit together
        raise InputError(origin + error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def _warn_of_unit(name: str, setting: Setting, notify: Notify) -> None:
    where = setting.origin.removesuffix(": ") or "settings"
    warn_of_units(name, [setting.value], lambda _: where, notify)


def _with_none_as_text(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _with_none_as_text(value) if name in CHANNELS else NONE if value is None else value
        for name, value in values.items()
    }
