"""The settings of a stored run or sweep, and those that differ from the defaults."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from emulation.inputs import SCENARIO, is_none
from emulation.report.wording import value_text
from emulation.scenario.settings import Scenario

#: By dotted name. Rows of UEs and of gains are only noted, as `table` and `gains`.
Settings = Mapping[str, object]

# These may be millions, and parsing them would take longer than all the rest of a report.
_ROWS = (
    ("gains", re.compile(r"\ngain = \[\n(?: .*+\n)*+\]")),
    ("table", re.compile(r"\nue = \[\n(?: .*+\n)++\]")),
    ("table", re.compile(r"\n\[\[ue\]\](?:\n++(?:\w|\[\[ue\]\]).*+)*+")),
)
#: Every page states these in words of its own.
_STATED = ("format", "seed", "scheme", "engine", "ues", "link", "cpu_table")


def read_settings(folder: Path) -> Settings:
    """None are known if `scenario.toml` is missing or damaged: the figures stand without it."""
    given: dict[str, object] = {}
    try:
        text = (folder / SCENARIO).read_text(encoding="utf-8")
        for name, rows in _ROWS:
            text, found = rows.subn("", text)
            given |= {name: f"the rows in {SCENARIO}"} if found else {}
        return given | dict(_flat(tomllib.loads(text)))
    except (OSError, ValueError, RecursionError):
        return {}


def slot_s_of(settings: Settings) -> float | None:
    slot_s = settings.get("slot_s")
    return float(slot_s) if isinstance(slot_s, int | float) and 0 < slot_s < 1e9 else None


def free_signaling(settings: Settings) -> bool:
    """Whether the batteries, and so the lifetime, leave signaling out."""
    return settings.get("battery_pays_signaling") is not True


def settings_text(settings: Settings, aside: Collection[str] = ()) -> str:
    """The link preset is always named, since every radio figure depends on it."""
    if not settings:
        return f"The settings are not known: {SCENARIO} is missing or damaged."
    defaults = dict(_flat(Scenario().model_dump()))
    changed = ", ".join(
        f"{name} = {value_text(value)}"
        for name, value in settings.items()
        if name not in (*_STATED, *aside) and (name, value) not in defaults.items()
    )
    link = "" if "link" in aside else f"Link preset: {settings.get('link', defaults['link'])}. "
    if not changed:
        return f"{link}All other settings are at their defaults."
    return f"{link}Settings that differ from the defaults: {changed}."


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        elif isinstance(value, list | tuple):
            yield prefix + name, ", ".join(map(value_text, value)) or None
        else:
            yield prefix + name, None if is_none(value) else value
