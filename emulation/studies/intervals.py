"""Means over seeds, with their confidence intervals."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from scipy.special import stdtrit

from emulation.results.figures import Shown, figures_in
from emulation.studies.table import (
    ADDED_FIGURES,
    RELEASED_MEANS,
    RELEASED_SIGNALING,
    VERSIONS,
    Axes,
    Point,
    Row,
    added_columns,
    version_columns,
)

RISK = 0.05

#: In the order of the rows of `summary.csv`.
_AVERAGED = (
    "energy_j", "energy_share", "true_energy_j", "true_energy_share", "lower_bound_j", "outages",
    *version_columns(*RELEASED_SIGNALING),
    "lifetime_slots", "local_energy_j",
    *version_columns("net_energy_j", "net_energy_share"),
    *RELEASED_MEANS,
    "overspent_ues", "local_lifetime_slots", "lifetime_over_slots", "local_lifetime_over_slots",
    *version_columns("energy_j", "true_energy_j"),
    *added_columns(),
    *version_columns(*(figure.share_name for figure in ADDED_FIGURES if figure.saving)),
)  # fmt: skip


@dataclass(frozen=True)
class Interval:
    """One value has no interval, so its ends are None."""

    runs: int
    mean: float
    low: float | None
    high: float | None

    def text(self, form: str) -> str:
        spread = "" if self.high is None else f" ± {self.high - self.mean:{form.lstrip('+')}}"
        return f"{self.mean:{form}}{spread}"


def interval(values: Sequence[float], risk: float = RISK) -> Interval:
    """Student's t interval, which misses the true mean with probability `risk`."""
    runs, mean = len(values), statistics.fmean(values)
    if runs < 2:
        return Interval(runs, mean, None, None)
    half = float(stdtrit(runs - 1, 1 - risk / 2)) * statistics.stdev(values) / math.sqrt(runs)
    return Interval(runs, mean, mean - half, mean + half)


@dataclass(frozen=True)
class Average:
    """The valid runs of one scheme at one point. `where` holds the value of each axis but seed."""

    where: Row
    energy_is: str
    figures: dict[str, Interval]


def averages(axes: Axes, rows: Iterable[Row]) -> list[Average]:
    names = [name for name in axes if name != "seed"]
    groups: dict[Point, list[Row]] = defaultdict(list)
    for row in rows:
        if row["verdict"] == "valid":
            groups[tuple(row[name] for name in names)].append(row | _shares(row))
    for group in groups.values():
        _bound_lifetimes(group)
    return [
        Average(
            dict(zip(names, point, strict=True)),
            group[0]["energy_is"],
            # A mean over only the runs that have a figure would be biased: a lifetime is missing
            # just where it is longest.
            {
                figure: interval([row[figure] for row in group])
                for figure in _AVERAGED
                if all(row[figure] is not None for row in group)
            },
        )
        for point, group in groups.items()
    ]


def outlasted(figures: Mapping[str, Interval], name: str) -> Interval | None:
    """For a lifetime that has no mean, what that mean is more than."""
    return figures.get(name.replace("_slots", "_over_slots")) if name.endswith("_slots") else None


def _bound_lifetimes(group: Sequence[Row]) -> None:
    """Where batteries outlasted a run, its length stands in, and the true mean is over this one."""
    for name, length in (("lifetime", "slots_played"), ("local_lifetime", "slots_planned")):
        outlasted = any(row[f"{name}_slots"] is None for row in group)
        for row in group:
            slots = row[length] if row[f"{name}_slots"] is None else row[f"{name}_slots"]
            row[f"{name}_over_slots"] = slots if outlasted else None


def _shares(row: Row) -> Row:
    """Each energy that has a saving, over the energy with no cooperation."""
    local_j = row["local_energy_j"]
    shares = {}
    for figure in figures_in(Shown.CSV):
        if not figure.saving:
            continue
        for version in VERSIONS:
            energy_j = row[f"{version}_{figure.name}"]
            known = local_j and energy_j is not None
            shares[f"{version}_{figure.share_name}"] = energy_j / local_j if known else None
    return shares


def summary_rows(means: Iterable[Average]) -> list[Row]:
    """The rows of `summary.csv`."""
    return [
        mean.where | {"energy_is": mean.energy_is, "figure": figure} | vars(each)
        for mean in means
        for figure, each in mean.figures.items()
    ]
