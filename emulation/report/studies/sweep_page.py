"""What a sweep shows: its plots, and its table of means."""

import itertools
from collections.abc import Iterator, Sequence

from emulation.report.parts import Grid
from emulation.report.studies.curves import Chart, View, draw_curves, value_text
from emulation.studies.intervals import Average
from emulation.studies.table import BOUND, VERSIONS, Axes

BANDS = "Means over the valid runs, with 95% confidence intervals (Student's t)."

_PANELS_IN_A_FILE = 6
_PLOTS = {
    "energy": ("Energy", ["energy_j"]),
    "energy-share": ("Energy, as a share of computing locally", ["energy_share"]),
    "true-energy-share": ("Energy on the true channel", ["true_energy_share"]),
    "lifetime": ("Network lifetime, where a battery ran empty in every run", ["lifetime_slots"]),
    "messages": ("Messages", [f"{version}_messages" for version in VERSIONS]),
    "air-bytes": ("Bytes on the air", [f"{version}_air_bytes" for version in VERSIONS]),
    "rounds": ("Rounds", [f"{version}_rounds" for version in VERSIONS]),
    "radio-latency": ("Radio latency", [f"{version}_radio_latency_s" for version in VERSIONS]),
}


def sweep_charts(axes: Axes, means: Sequence[Average]) -> Iterator[Chart]:
    """The setting with the most values runs along x. The others' values each get a panel."""
    settings = list(axes)[:-2]
    x = max(settings, key=lambda name: len(axes[name]))
    others = [name for name in settings if name != x and len(axes[name]) > 1]
    for name, (title, columns) in _PLOTS.items():
        if name == "true-energy-share" and not _plans_err(means):
            continue
        # `local` sends nothing, and its zeros would forbid a logarithmic axis.
        shown = [m for m in means if m.where["scheme"] != "local" or len(columns) == 1]
        views = []
        for values in itertools.product(*(axes[other] for other in others)):
            fixed = dict(zip(others, values, strict=True))
            here = [mean for mean in shown if fixed.items() <= mean.where.items()]
            words = [f"{other} = {value_text(value)}" for other, value in fixed.items()]
            for column in columns:
                if any(column in mean.figures for mean in here):
                    version = [each for each in VERSIONS if column.startswith(each)]
                    views.append(View("\n".join([*version, *words]), column, here))
        for part, start in enumerate(range(0, len(views), _PANELS_IN_A_FILE), 1):
            figure = draw_curves(axes, x, views[start : start + _PANELS_IN_A_FILE])
            yield Chart(name if part == 1 else f"{name}-{part}", title, BANDS, figure)


def means_grid(title: str, means: Sequence[Average]) -> Grid:
    columns = {"energy_j": ("Energy (J)", ".3g"), "energy_share": ("of local", ".3f")}
    if _plans_err(means):
        columns["true_energy_share"] = "true, of local", ".3f"
    columns |= {f"{version}_messages": (f"Messages, {version}", ",.0f") for version in VERSIONS}
    columns["lifetime_slots"] = "Lifetime (slots)", ".1f"
    columns = {
        name: each for name, each in columns.items() if any(name in m.figures for m in means)
    }
    rows = []
    for mean in means:
        *settings, scheme = map(value_text, mean.where.values())
        scheme += f" ({BOUND})" if mean.energy_is == BOUND else ""
        cells = [
            mean.figures[name].text(form) if name in mean.figures else "-"
            for name, (_, form) in columns.items()
        ]
        rows.append([*settings, scheme, *cells])
    heads = [*(means[0].where if means else ()), *(head for head, _ in columns.values())]
    return Grid(title, heads, rows)


def _plans_err(means: Sequence[Average]) -> bool:
    """Whether the true channel changes the energy by more than the rounding of a gain does."""
    return any(
        abs(mean.figures["true_energy_share"].mean - mean.figures["energy_share"].mean) > 1e-6
        for mean in means
        if "true_energy_share" in mean.figures
    )
