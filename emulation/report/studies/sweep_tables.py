"""What a sweep says in words and tables, on its page and in the terminal alike."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from emulation.report.parts import Grid
from emulation.report.settings import Settings, free_signaling, settings_text
from emulation.report.wording import more_than, value_text
from emulation.studies.differences import Difference, differences
from emulation.studies.intervals import Average, Interval, averages, outlasted
from emulation.studies.table import BOUND, Axes, Row, of_version, versions_in, whole_run

BANDS = "Means over the valid runs, with 95% confidence intervals (Student's t)."

_NET = "Net energy is tasks plus signaling; its saving is against no cooperation."
_PAIRED = (
    "Each scheme less {}, on the same networks, with the 95% interval of the difference. "
    "Below zero is less. differences.csv has every pair of schemes."
)

#: A column's figure, and how that is written. They go by their heads.
_Column = tuple[str, Callable[[Interval], str]]
_Columns = Mapping[str, _Column]


def scope(axes: Axes, settings: Settings) -> str:
    return f"{axes_text(axes)}\n{settings_text(settings, axes)}"


def axes_text(axes: Axes) -> str:
    seeds = axes["seed"]
    swept = "; ".join(
        f"{name} = {', '.join(map(value_text, values))}"
        for name, values in axes.items()
        if name != "seed"
    )
    span = f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"
    return f"Swept: {swept}; {span}."


def caveats(rows: Sequence[Row], host_ordered: bool, settings: Settings) -> Iterator[str]:
    valid = [row for row in rows if row["verdict"] == "valid"]
    if len(valid) < len(rows):
        yield (
            f"{len(rows) - len(valid):,} of {len(rows):,} runs are left out of the means. Only "
            "those that ended valid count, which may flatter a scheme that fails on hard networks."
        )
    if warned := [row["warning"] for row in valid if row["warning"]]:
        yield (
            f"{len(warned):,} of the {len(valid):,} valid runs have a warning, in the table of "
            f"runs. The first: {warned[0]}."
        )
    if crashes := sum(bool(row["crashed"]) and row["slots_played"] is None for row in valid):
        yield (
            f"UEs crashed in {crashes:,} of the {len(valid):,} valid runs. Only the survivors' "
            "tasks count, so more crashes leave less to compute: compare shares, not joules."
        )
    if any(row["slots_planned"] for row in valid):
        yield (
            "Energy is a mean over all slots, and signaling over those that had a UE. A run stops "
            "when a battery is empty, and schemes that stopped in different slots are set against "
            "each other by lifetime only, if no battery outlasted the run. Lifetimes and the UEs "
            "that spent more are those of a scheme's first version."
        )
        if free_signaling(settings) and "battery_pays_signaling" not in valid[0]:
            yield "Lifetimes leave signaling out; battery_pays_signaling counts it."
    elif many_slots(valid):
        yield (
            "Over many slots, the tasks' energy is the mean over the slots played. Signaling is "
            "the last slot's, which is not the same slot for every scheme."
        )
    if host_ordered:
        yield (
            "On the free clock, rounds, latency and signaling energy follow the host's order. "
            "Publish those of --clock radio."
        )


def many_slots(rows: Sequence[Row]) -> bool:
    return any(row["slots_played"] is not None for row in rows)


def uneven(rows: Sequence[Row]) -> bool:
    """Whether runs stopped in different slots, so that their joules are for different tasks."""
    return len({row["slots_played"] for row in rows if row["verdict"] == "valid"}) > 1


def plans_err(means: Sequence[Average]) -> bool:
    """Whether the true channel changes the energy by more than the rounding of a gain does."""
    return any(
        abs(mean.figures["true_energy_share"].mean - mean.figures["energy_share"].mean) > 1e-6
        for mean in means
        if "true_energy_share" in mean.figures
    )


def means_grid(title: str, axes: Axes, rows: Sequence[Row]) -> Grid:
    """A row for each point, scheme and version."""
    means = averages(axes, map(whole_run, rows))
    tasks = {"Tasks (J)": ("energy_j", _rounded)}
    if plans_err(means):
        tasks = {"Tasks (J)": ("true_energy_j", _rounded), "Planned (J)": ("energy_j", _rounded)}
    lead: _Columns = {
        "Net energy (J)": ("net_energy_j", _rounded),
        "Net saving (%)": ("net_energy_share", _saving),
        **tasks,
    }
    if many_slots(rows):
        lead = {
            "Net energy (J a slot)": ("net_energy_j", _rounded),
            **({"Alone (J a slot)": ("local_energy_j", _rounded)} if uneven(rows) else {}),
            "Net saving (%)": ("net_energy_share", _saving),
            "Lifetime (slots)": ("lifetime_slots", _rounded),
            "Lifetime alone": ("local_lifetime_slots", _rounded),
            "UEs that spent more than alone": ("overspent_ues", lambda each: each.text(",.1f")),
            **tasks,
        }
    columns: dict[str, _Column] = {
        **lead,
        "Latency (ms)": ("radio_latency_s", lambda each: _rounded(_scaled(each, 1e3))),
        "Fits the slot": ("fits_slot", lambda each: f"{each.mean * each.runs:.0f} of {each.runs}"),
        "Messages": ("messages", lambda each: each.text(",.0f")),
        "Air bytes": ("air_bytes", lambda each: each.text(",.0f")),
    }
    if many_slots(rows):  # to make room
        del columns["Fits the slot"], columns["Air bytes"]
    lines = [
        (mean.where | {"version": version}, of_version(mean.figures, version))
        for mean in means
        for version in versions_in(mean.figures)
    ]
    grid = _grid(title, [*_varied(axes), "scheme", "version"], columns, lines)
    return replace(grid, caption=f"{BANDS} {_NET}")


def differences_grid(axes: Axes, rows: Sequence[Row]) -> Grid:
    """Each scheme against the first."""
    base = axes["scheme"][0]
    found = [each for each in differences(axes, rows) if each.where["against"] == base]
    lead, head = "net_energy_j", "Net energy (J a slot)" if many_slots(rows) else "Net energy (J)"
    if many_slots(rows) and not any(lead in each.figures for each in found):
        lead, head = "energy_j", "Tasks (J)"

    def signed(each: Interval) -> str:
        return _rounded(each, "+")

    def line(each: Difference) -> tuple[Row, Mapping[str, Interval]]:
        version, against = each.where["version"], each.where["against_version"]
        words = version if version in (against, BOUND) else f"{version} less {against}"
        figures = dict(each.figures)
        if lead in figures:
            figures["lower_in"] = Interval(figures[lead].runs, each.lower_in[lead], None, None)
        return each.where | {"version": words}, figures

    columns: _Columns = {
        head: (lead, signed),
        "Lower in": ("lower_in", lambda each: f"{each.mean:.0f} of {each.runs}"),
        "Lifetime (slots)": ("lifetime_slots", signed),
        "Tasks (J)": ("true_energy_j" if plans_err(averages(axes, rows)) else "energy_j", signed),
        "Latency (ms)": ("radio_latency_s", lambda each: signed(_scaled(each, 1e3))),
        "Messages": ("messages", lambda each: each.text("+,.0f")),
    }
    labels = [*_varied(axes), "scheme", "version"]
    grid = _grid(f"Against {base}, seed by seed", labels, columns, [*map(line, found)])
    return replace(grid, caption=_PAIRED.format(base))


def _varied(axes: Axes) -> list[str]:
    return [name for name in list(axes)[:-2] if len(axes[name]) > 1]


def _grid(
    title: str,
    labels: Sequence[str],
    columns: _Columns,
    lines: Sequence[tuple[Row, Mapping[str, Interval]]],
) -> Grid:
    """A column that no line has a figure for is left out."""

    def cell(figures: Mapping[str, Interval], name: str, write: Callable[[Interval], str]) -> str:
        if bound := outlasted(figures, name):
            return more_than(bound.mean)
        return write(figures[name]) if name in figures else "-"

    cells = {head: [cell(f, *column) for _, f in lines] for head, column in columns.items()}
    used = {head: column for head, column in cells.items() if {*column} - {"-"}}
    rows = [
        [*(value_text(where[label]) for label in labels), *(each[at] for each in used.values())]
        for at, (where, _) in enumerate(lines)
    ]
    return Grid(title, [*labels, *used], rows, labels=len(labels))


def _scaled(each: Interval, factor: float, offset: float = 0) -> Interval:
    mean = offset + factor * each.mean
    if each.high is None:
        return Interval(each.runs, mean, None, None)
    half = abs(factor) * (each.high - each.mean)
    return Interval(each.runs, mean, mean - half, mean + half)


def _rounded(each: Interval, sign: str = "") -> str:
    """Three digits, with the spread to the same decimal place."""
    size = max(abs(each.mean), (each.high or each.mean) - each.mean)
    if size < 1e-4:
        return each.text(f"{sign}.2g") if size else "0"
    return each.text(f"{sign},.{max(2 - math.floor(math.log10(size)), 0)}f")


def _saving(share: Interval) -> str:
    if round(share.mean, 9) > 1:
        return f"loss {_scaled(share, 100, -100).text(',.1f')}"
    return _scaled(share, -100, 100).text("z.1f")
