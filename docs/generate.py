"""Writes the reference pages that the code declares. Run `python docs/generate.py`."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from typer.main import get_command

from emulation.cli import app
from emulation.scenario.settings import CHANNELS, ChannelSettings, Scenario

FOLDER = Path(__file__).parent / "reference"
GENERATED = "<!-- Written by docs/generate.py. Change the code or that script, and run it. -->"

COMMANDS = """\
# Commands

This page lists every command and option. `mucc COMMAND --help` prints the same, and
`mucc --version` prints the version. A value in brackets is the default.

Results go to standard output. Progress, notices and errors go to standard error. Any
[setting](settings.md) that has no option of its own is given as `--set NAME=VALUE`.

## Exit codes

| Code | Meaning |
|---|---|
| 0 | The result is valid |
| 1 | The checker found a violation |
| 2 | The input is bad. Nothing was started |
| 3 | The run could not finish, or was interrupted |

A command that makes many runs ends with 1 if any run is invalid. Otherwise it ends with 3 if any
run did not finish."""

SETTINGS = """\
# Settings

A setting is one value that describes a run. Every setting is optional, and can be given in three
ways. The command line overrides the file.

| Where | Example |
|---|---|
| On the command line | `--set range_m=30` |
| In a [scenario file](inputs.md#scenario-files) | `range_m = 30` |
| In Python | `run(range_m=30)` |

The end of a name is its unit: `_s` is seconds, `_m` metres, `_w` watts, `_j` joules and `_hz`
hertz. The value `none` leaves a setting unset. If you change a setting that the run does not use,
a [notice](inputs.md#notices) tells you why it has no effect."""

#: By its first setting, the title of each section. The order is that of `Scenario`.
SECTIONS = {
    "format": "The scheme",
    "engine": "The engine",
    "ues": "The network",
    "task_min_bits": "Tasks, CPUs and batteries",
    "noise_w": "The channel and task data",
    "link": "Signaling",
    "loss": "Faults",
    "slots": "Many time slots",
}

CARRIERS = """\
## Changes to a carrier

Put `sidelink.`, `uplink.` or `downlink.` before these names, as in `--set sidelink.subchannels=4`.
The defaults are those of the [link preset](link-presets.md)."""

READING = """\
## Settings for reading files

These say which [input files](inputs.md) to read, and how. A run folder holds the data that was
read, so it repeats without them.

| Setting | Meaning |
|---|---|
| `table` | The path of a table of UEs |
| `gains` | The path of a file of gains or signal strengths |
| `tx_power_dbm` | The transmit power at which signal strengths were measured |
| `frames_per_s` | The rate of a trace whose time is a count of video frames |
| `column.NAME` | The heading of the column to read as NAME |"""

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"integer": "integer", "number": "number", "boolean": "`true`, `false`", "string": "text"}
#: A bound from here on only keeps a number within its type.
_HUGE = 2**31


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in [head, *rows]]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def _option_row(option: Any) -> tuple[str, str]:
    words = option.opts if option.param_type_name == "option" else []
    if getattr(option, "is_flag", False):
        return f"`{words[0]}`", option.help
    usage = f"`{' '.join([*words, option.metavar])}`".replace("|", "` or `")
    if option.default is None:
        return usage, option.help
    return usage, f"{option.help.removesuffix('.')} ({option.default})."


def _commands() -> Iterator[str]:
    group: Any = get_command(app)
    yield COMMANDS
    for name, command in group.commands.items():
        yield f"## mucc {name}"
        yield command.help
        yield _table(("Argument or option", "Meaning"), map(_option_row, command.params))


def _shown(value: object) -> str:
    if value is None or value == () or isinstance(value, BaseModel):
        return "none"
    return f"`{value:g}`" if isinstance(value, float) else f"`{value}`".lower()


def _allowed(schema: dict[str, Any]) -> str:
    schema = schema.get("anyOf", [schema])[0]
    if "enum" in schema or "const" in schema:
        return ", ".join(map(_shown, schema.get("enum") or [schema["const"]]))
    bounds = [
        f"{sign} {schema[name]:g}"
        for name, sign in _BOUNDS.items()
        if name in schema and not (schema["type"] == "integer" and schema[name] >= _HUGE)
    ]
    return ", ".join([_TYPES.get(schema.get("type", ""), "table"), *bounds])


def _settings_table(model: type[BaseModel], names: Iterable[str]) -> str:
    schemas = model.model_json_schema()["properties"]
    rows = []
    for name in names:
        field = model.model_fields[name]
        allowed = "[see below](#changes-to-a-carrier)" if name in CHANNELS else None
        allowed = allowed or ("path" if name == "trace" else _allowed(schemas[name]))
        rows.append((f"`{name}`", _shown(field.default), field.description or "", allowed))
    return _table(("Setting", "Default", "Meaning", "Values"), rows)


def _settings() -> Iterator[str]:
    sections: list[list[str]] = []
    for name in Scenario.model_fields:
        if name in SECTIONS:
            sections.append([])
        sections[-1].append(name)
    yield SETTINGS
    for names in sections:
        yield f"## {SECTIONS[names[0]]}"
        yield _settings_table(Scenario, names)
    yield CARRIERS
    yield _settings_table(ChannelSettings, ChannelSettings.model_fields)
    yield READING


def pages() -> dict[Path, str]:
    parts = {"commands.md": _commands(), "settings.md": _settings()}
    return {FOLDER / name: "\n\n".join([*each, GENERATED]) + "\n" for name, each in parts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
