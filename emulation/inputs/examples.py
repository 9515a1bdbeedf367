"""The example scenarios and schemes that ship with the package."""

from importlib.resources import files
from pathlib import Path

import tomli_w
from pydantic import BaseModel

from emulation.errors import InputError
from emulation.inputs.values import NONE
from emulation.scenario.cpus import built_in_profiles
from emulation.scenario.settings import CHANNELS, ChannelSettings, Scenario
from emulation.wording import shown, suggestion

_DEFAULT_HEAD = f"""\
# Every setting at its default, with its meaning
# Any line may be left out. "{NONE}" leaves a setting unset.
"""
_ROWS = {
    "ignore_columns": """\
# ignore_columns = ["power", "Battery (%)"]
# To read a column of a table or trace under one of mucc's names:
# column.x_ft = "Local_X"
""",
    "cpu_table": """\
# Name a file with the columns frequency_hz and power_w, as cpu_profile = "cpu.csv",
# or give rows, and name them as cpu_profile = "mine":
# cpu_table = [["mine", 1e9, 0.3], ["mine", 2e9, 1.2]]
""",
    "param": """\
# param.step_j = 1e-4
""",
    "ue": """\
# Name a table, and leave out `ues`:
# table = "ues.csv"
# or give rows:
# ue = [{ id = "a", x_m = 0, y_m = 0 }, { id = "b", x_m = 10, y_m = 0, task_bits = 9e5 }]
""",
    "trace": """\
# trace = "walk.csv"
# If its time is a count of frames:
# frames_per_s = 25
""",
    "gain": """\
# Name a table:
# gains = "gains.csv"
# If it holds signal strengths, say what they were sent at:
# tx_power_dbm = 0
# or give rows:
# gain = [["a", "b", 1e-4]]
""",
}


def example_names() -> dict[str, str]:
    """Each example's name, and the summary on its first line."""
    summaries = {name: _summary(text) for name, text in _texts().items()}
    for name, versioned in standard_names().items():
        summaries[name] = f"{_summary(example_text(name))} (standard: {versioned})"
    return summaries


def example_text(name: str) -> str:
    standard = standard_files()
    if path := standard.get(standard_names().get(name, name)):
        return path.read_text(encoding="utf-8")
    texts = _texts()
    if name not in texts:
        names = [*texts, *standard_names()]
        raise InputError(
            f"unknown example {shown(name)}{suggestion(name, [*names, *standard])}; "
            f"the examples are {', '.join(names)}"
        )
    return texts[name]


def standard_files() -> dict[str, Path]:
    """Every version of each standard scenario, by a name such as `crowd-v1`."""
    folder = Path(str(files("emulation") / "examples" / "standard"))
    return {path.stem: path for path in sorted(folder.glob("*-v*.toml"))}


def standard_names() -> dict[str, str]:
    """The newest version of each standard scenario, as in {"crowd": "crowd-v1"}."""
    newest: dict[str, int] = {}
    for versioned in standard_files():
        name, _, version = versioned.rpartition("-v")
        newest[name] = max(int(version), newest.get(name, 0))
    return {name: f"{name}-v{version}" for name, version in newest.items()}


def _summary(text: str) -> str:
    return text.partition("\n")[0].lstrip('#" ')


def is_scheme(name: str) -> bool:
    return (files("emulation") / "examples" / f"{name}.py").is_file()


def _texts() -> dict[str, str]:
    shipped = {
        file.name.rpartition(".")[0]: file.read_text(encoding="utf-8")
        for file in (files("emulation") / "examples").iterdir()
        if file.name.endswith((".toml", ".py"))
    }
    return {"default": _default_text(), **dict(sorted(shipped.items()))}


def _default_text() -> str:
    parts = [_DEFAULT_HEAD, *_commented(Scenario)]
    for channel in CHANNELS:
        parts.append(f"# {Scenario.model_fields[channel].description}\n[{channel}]\n")
        parts += _commented(ChannelSettings)
    return "\n".join(parts)


def _commented(model: type[BaseModel]) -> list[str]:
    schemas = model.model_json_schema()["properties"]
    parts = []
    for name, field in model.model_fields.items():
        if name in CHANNELS:
            continue
        options = schemas[name].get("anyOf", [schemas[name]])
        words = [str(word) for option in options for word in option.get("enum", ())]
        comment = f"# {field.description}\n"
        if name == "cpu_profile":
            comment += f"# Built in: {', '.join(built_in_profiles())}\n"
        if words:
            comment += f"# One of: {', '.join(words)}\n"
        default = NONE if field.default is None else field.default
        parts.append(comment + (_ROWS.get(name) or tomli_w.dumps({name: default})))
    return parts
