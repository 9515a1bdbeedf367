"""What a sweep shows: its plots, with its tables after those of net energy."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from emulation.report.parts import Grid
from emulation.report.settings import Settings, slot_s_of
from emulation.report.studies.curves import Chart, View, draw_curves, has_figure
from emulation.report.studies.sweep_tables import (
    BANDS,
    differences_grid,
    means_grid,
    plans_err,
    uneven,
)
from emulation.report.studies.trade_off import draw_trade_off
from emulation.report.wording import value_text
from emulation.studies.intervals import Average, averages
from emulation.studies.table import VERSIONS, Axes, Row, whole_run

_MOST_ACROSS, _MOST_PANELS, _TITLE_LETTERS = 5, 40, 44
#: By the name of its files, each plot's title and column. "{}" stands for each version.
_PLOTS = {
    "net-energy": ("Net energy, with signaling", "{}_net_energy_j"),
    "net-energy-share": ("Net energy, as a share of computing locally", "{}_net_energy_share"),
    "lifetime": ("Network lifetime", "lifetime_slots"),
    "energy": ("Energy of the tasks, signaling aside", "energy_j"),
    "energy-share": ("Energy of the tasks, as a share of computing locally", "energy_share"),
    "true-energy-share": ("Energy of the tasks on the true channel", "true_energy_share"),
    "radio-latency": ("Radio latency", "{}_radio_latency_s"),
    "messages": ("Messages", "{}_messages"),
    "air-bytes": ("Bytes on the air", "{}_air_bytes"),
    "rounds": ("Rounds", "{}_rounds"),
}
_ALONE = "no cooperation: above it, a net loss"
_LEADING = ("net-energy", "net-energy-share", "lifetime")


def sweep_parts(axes: Axes, rows: Sequence[Row], settings: Settings) -> Iterator[Chart | Grid]:
    means = averages(axes, map(whole_run, rows))
    idle = [] if plans_err(means) else ["true-energy-share"]
    idle += ["net-energy", "energy"] if uneven(rows) and "slots" not in axes else []
    names = [name for name in _PLOTS if name not in idle]
    slot_s = None if "slot_s" in axes else slot_s_of(settings)
    for name in filter(_LEADING.__contains__, names):
        yield from _curves(name, axes, means, slot_s)
    grids = means_grid("Means", axes, rows), differences_grid(axes, rows)
    yield from (grid for grid in grids if grid.rows)
    yield from _trade_offs(axes, means)
    for name in itertools.filterfalse(_LEADING.__contains__, names):
        yield from _curves(name, axes, means, slot_s)


def _curves(name: str, axes: Axes, means: list[Average], slot_s: float | None) -> Iterator[Chart]:
    """The setting with the most values runs along x."""
    title, column = _PLOTS[name]
    x = max(list(axes)[:-2], key=lambda setting: len(axes[setting]))
    for part, views, across in _sheets(axes, x, column, means):
        views = [replace(view, level=_level(name, x, view, slot_s)) for view in views]
        yield Chart(name + part, title, BANDS, draw_curves(axes, x, views, across=across))


def _level(
    name: str, x: str, view: View, slot_s: float | None
) -> tuple[str, Mapping[object, float]] | None:
    """The line above which a figure is bad news."""
    if name == "net-energy":  # by the scheme with the most valid runs, which comes last
        means = sorted(view.means, key=lambda mean: mean.figures["local_energy_j"].runs)
        return _ALONE, {mean.where[x]: mean.figures["local_energy_j"].mean for mean in means}
    places = [mean.where[x] for mean in view.means]
    if name == "net-energy-share":
        return _ALONE, dict.fromkeys(places, 1.0)
    if name == "radio-latency" and slot_s:
        return "one time slot", dict.fromkeys(places, slot_s)
    return None


def _trade_offs(axes: Axes, means: list[Average]) -> Iterator[Chart]:
    for setting, values in axes.items():
        if setting.startswith("param.") and len(values) > 1:
            title = f"Energy against messages, as {setting} varies"
            caption = (
                f"Each point is labelled with its value of {setting}. Means over the valid runs."
            )
            for part, views, across in _sheets(axes, setting, "{}_messages", means):
                name = f"trade-off-{setting.removeprefix('param.')}{part}"
                yield Chart(name, title, caption, draw_trade_off(axes, setting, views, across))


def _sheets(
    axes: Axes, x: str, column: str, means: list[Average]
) -> Iterator[tuple[str, list[View], int]]:
    """Each file's suffix, its panels and how many stand in a row: one file, but for a huge grid.

    There is a panel for each version and each value of the settings beside `x`, even an empty one.
    """
    if "{}" in column:  # `local` sends nothing, and its zeros would forbid a logarithmic axis
        means = [mean for mean in means if mean.where["scheme"] != "local"]
    kinds = VERSIONS if "{}" in column else ("",)
    versions = [v for v in kinds if any(has_figure(mean, column.format(v)) for mean in means)]
    others = {name: axes[name] for name in list(axes)[:-2] if name != x and len(axes[name]) > 1}
    views = []
    for *values, version in itertools.product(*others.values(), versions):
        fixed = dict(zip(others, values, strict=True))
        words = [version, *(f"{name} = {value_text(value)}" for name, value in fixed.items())]
        here = [mean for mean in means if fixed.items() <= mean.where.items()]
        views.append(View(_title(words), column.format(version), here))
    across = _across([len(each) for each in (*others.values(), versions) if len(each) > 1])
    most = _MOST_PANELS // across * across
    for part, start in enumerate(range(0, len(views), most), 1):
        yield f"-{part}" if part > 1 else "", views[start : start + most], across


def _title(words: Sequence[str]) -> str:
    line = ", ".join(filter(None, words))
    return line if len(line) <= _TITLE_LETTERS else "\n".join(filter(None, words))


def _across(sizes: Sequence[int]) -> int:
    """The last of the panels' dimensions runs across. A long one is folded, evenly if it can be."""
    last = sizes[-1] if sizes else 1
    even = [count for count in range(2, _MOST_ACROSS + 1) if last % count == 0]
    return max(even, default=min(math.ceil(last / 2), 4))
