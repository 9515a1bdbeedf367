"""What a sweep says in words and tables, on its page and in the terminal alike."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from emulation.report.parts import Grid
from emulation.report.settings import Settings, free_signaling, settings_text
from emulation.report.studies.ranking_tables import comparison_scope
from emulation.report.wording import more_than, seed_span, value_text
from emulation.results.figures import BY_NAME, COUNT, Figure, Shown, figures_in, with_unit
from emulation.studies.differences import Difference, differences
from emulation.studies.intervals import Average, Interval, averages, outlasted
from emulation.studies.table import (
    BOUND,
    SCENARIO_AXIS,
    Axes,
    Row,
    of_version,
    versions_in,
    whole_run,
)

BANDS = "Means over the valid runs, with 95% confidence intervals (Student's t)."

_NET = "Net energy is tasks plus signaling; its saving is against no cooperation."
_PAIRED = (
    "Each scheme less {}, on the same networks, with the 95% interval of the difference. "
    "Below zero is less. differences.csv has every pair of schemes."
)

#: The values that name a line of a table, and its figures by name.
_Line = tuple[Row, Mapping[str, Interval]]


@dataclass(frozen=True)
class _Column:
    head: str
    name: str
    write: Callable[[Interval], str]
    hide_zero: bool = False


def scope(axes: Axes, settings: Settings) -> str:
    if SCENARIO_AXIS in axes:
        return comparison_scope(axes)
    return f"{axes_text(axes)}\n{settings_text(settings, axes)}"


def axes_text(axes: Axes) -> str:
    swept = "; ".join(
        f"{name} = {', '.join(map(value_text, values))}"
        for name, values in axes.items()
        if name != "seed"
    )
    return f"Swept: {swept}; {seed_span(axes['seed'])}."


def caveats(rows: Sequence[Row], host_ordered: bool, settings: Settings) -> Iterator[str]:
    valid = [row for row in rows if row["verdict"] == "valid"]
    in_sweep = not any(SCENARIO_AXIS in row for row in rows)  # a ranking says the rest itself
    if in_sweep and len(valid) < len(rows):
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
    if in_sweep and any(row["slots_planned"] for row in valid):
        yield (
            "Energy is a mean over all slots, and signaling over those that had a UE. A run stops "
            "when a battery is empty, and schemes that stopped in different slots are set against "
            "each other by lifetime only, if no battery outlasted the run. Lifetimes and the UEs "
            "that spent more are those of a scheme's first version."
        )
        if free_signaling(settings) and "battery_pays_signaling" not in valid[0]:
            yield "Lifetimes leave signaling out; battery_pays_signaling counts it."
    elif in_sweep and many_slots(valid):
        yield (
            "Over many slots, the tasks' energy is the mean over the slots played. Signaling is "
            "the last slot's, which is not the same slot for every scheme."
        )
    if not in_sweep and (ended := sum(row["lifetime_slots"] is not None for row in valid)):
        yield (
            f"An empty battery ended {ended:,} of the {len(valid):,} valid runs. Their figures "
            "are means over the slots played, and runs.csv has their lifetimes."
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
    over_slots = many_slots(rows)
    energies = [figure for figure in figures_in(Shown.MEANS) if figure.saving]
    costs = [figure for figure in figures_in(Shown.MEANS) if not figure.saving]
    columns = []
    for figure in energies:
        columns.append(_column(figure, over_slots))
        if figure is energies[0] and uneven(rows):
            columns.append(_Column("Alone (J a slot)", "local_energy_j", _rounded))
        columns.append(_Column(f"{figure.saving} (%)", figure.share_name, _saving))
    if over_slots:
        columns += [
            _Column("Lifetime (slots)", "lifetime_slots", _rounded),
            _Column("Lifetime alone", "local_lifetime_slots", _rounded),
            _Column("UEs that spent more than alone", "overspent_ues", lambda n: n.text(",.1f")),
        ]
        costs = [each for each in costs if each.name not in ("fits_slot", "air_bytes")]  # for room
    if plans_err(means):
        columns.append(_Column("Tasks (J)", "true_energy_j", _rounded))
        columns.append(_Column("Planned (J)", "energy_j", _rounded))
    else:
        columns.append(_Column("Tasks (J)", "energy_j", _rounded))
    columns += [_column(figure, over_slots) for figure in costs]
    lines = [
        (mean.where | {"version": version}, of_version(mean.figures, version))
        for mean in means
        for version in versions_in(mean.figures)
    ]
    grid = _grid(title, [*_varied(axes), "scheme", "version"], columns, lines)
    return replace(grid, caption=f"{BANDS} {_NET}")


def differences_grid(axes: Axes, rows: Sequence[Row], position: int = 0) -> Grid:
    """The scheme at that position, against each one after it."""
    base = axes["scheme"][position]
    found = [each for each in differences(axes, rows) if each.where["against"] == base]
    over_slots = many_slots(rows)

    def signed(each: Interval) -> str:
        return _rounded(each, "+")

    net = BY_NAME["net_energy_j"]
    lead = _column(net, over_slots, "+")
    tasks_name = "true_energy_j" if plans_err(averages(axes, rows)) else "energy_j"
    tasks = _Column("Tasks (J)", tasks_name, signed)
    others = [figure for figure in figures_in(Shown.DIFFERENCES) if figure is not net]
    columns = [
        lead,
        _Column("Lower in", "lower_in", lambda each: f"{each.mean:.0f} of {each.runs}"),
        *(_column(figure, over_slots, "+") for figure in others if figure.saving),
        _Column("Lifetime (slots)", "lifetime_slots", signed),
        tasks,
        *(_column(figure, over_slots, "+") for figure in others if not figure.saving),
    ]
    ranked_by = lead.name
    if over_slots and not any(lead.name in each.figures for each in found):  # as in mucc 0.1
        columns.remove(tasks)
        columns[0], ranked_by = tasks, "energy_j"

    def line(each: Difference) -> _Line:
        version, against = each.where["version"], each.where["against_version"]
        words = version if version in (against, BOUND) else f"{version} less {against}"
        figures = dict(each.figures)
        if ranked_by in figures:
            runs = figures[ranked_by].runs
            figures["lower_in"] = Interval(runs, each.lower_in[ranked_by], None, None)
        return each.where | {"version": words}, figures

    labels = [*_varied(axes), "scheme", "version"]
    grid = _grid(f"Against {base}, seed by seed", labels, columns, [*map(line, found)])
    return replace(grid, caption=_PAIRED.format(base))


def _varied(axes: Axes) -> list[str]:
    return [name for name in list(axes)[:-2] if len(axes[name]) > 1]


def _column(figure: Figure, over_slots: bool, sign: str = "") -> _Column:
    def write(mean: Interval) -> str:
        if figure.name == "fits_slot":
            return f"{mean.mean * mean.runs:.0f} of {mean.runs}"
        if figure.unit is COUNT and not figure.hide_zero:  # a rare event's mean needs decimals
            return mean.text(f"{sign},.0f")
        return _rounded(_scaled(mean, figure.unit.scale), sign)

    unit = figure.unit.shown
    if over_slots and figure.saving:
        unit += " a slot"
    head = with_unit(figure.short_label or figure.label, unit)
    return _Column(head, figure.name, write, figure.hide_zero)


def _grid(
    title: str, labels: Sequence[str], columns: Sequence[_Column], lines: Sequence[_Line]
) -> Grid:
    """A column that no line has a figure for is left out."""

    def cell(column: _Column, figures: Mapping[str, Interval]) -> str:
        if bound := outlasted(figures, column.name):
            return more_than(bound.mean)
        return column.write(figures[column.name]) if column.name in figures else "-"

    def matters(column: _Column) -> bool:
        empty = ("-", "0") if column.hide_zero else ("-",)
        return any(cell(column, figures) not in empty for _, figures in lines)

    used = [column for column in columns if matters(column)]
    rows = [
        [value_text(where[label]) for label in labels] + [cell(each, figures) for each in used]
        for where, figures in lines
    ]
    return Grid(title, [*labels, *(column.head for column in used)], rows, labels=len(labels))


def _scaled(each: Interval, factor: float, offset: float = 0) -> Interval:
    mean = offset + factor * each.mean
    if each.high is None:
        return Interval(each.runs, mean, None, None)
    half = abs(factor) * (each.high - each.mean)
    return Interval(each.runs, mean, mean - half, mean + half)


def _rounded(each: Interval, sign: str = "") -> str:
    """Three digits, and as many decimals for the spread."""
    size = max(abs(each.mean), (each.high or each.mean) - each.mean)
    if size < 1e-4:
        return each.text(f"{sign}.2g") if size else "0"
    return each.text(f"{sign},.{max(2 - math.floor(math.log10(size)), 0)}f")


def _saving(share: Interval) -> str:
    if round(share.mean, 9) > 1:
        return f"loss {_scaled(share, 100, -100).text(',.1f')}"
    return _scaled(share, -100, 100).text("z.1f")
