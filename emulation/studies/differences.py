"""Each scheme of a sweep against each one before it, seed by seed."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from emulation.results.figures import Shown
from emulation.studies.intervals import Interval, interval
from emulation.studies.table import (
    ADDED_FIGURES,
    Axes,
    Point,
    Row,
    of_version,
    versions_in,
    whole_run,
)

#: In the order of the rows of `differences.csv`.
_COMPARED = (
    "net_energy_j", "energy_j", "true_energy_j", "messages", "air_bytes", "radio_latency_s",
    "lifetime_slots",
    *(figure.name for figure in ADDED_FIGURES if Shown.DIFFERENCES in figure.shown),
)  # fmt: skip


@dataclass(frozen=True)
class Difference:
    """One scheme less another, at one point. `where` names the point, then both of them."""

    where: Row
    figures: dict[str, Interval]
    #: For each figure, the seeds in which the scheme's was the lower.
    lower_in: dict[str, int]


def differences(axes: Axes, rows: Iterable[Row]) -> list[Difference]:
    """Over the seeds in which both runs are valid, and count the same UEs."""
    settings = list(axes)[:-2]
    runs: dict[Point, dict[str, dict[int, Row]]] = defaultdict(lambda: defaultdict(dict))
    for row in rows:
        if row["verdict"] == "valid":
            point = tuple(row[name] for name in settings)
            runs[point][row["scheme"]][row["seed"]] = whole_run(row)
    found: list[Difference] = []
    for point, of_scheme in runs.items():
        for base, scheme in itertools.combinations(axes["scheme"], 2):
            base_runs = of_scheme[base]
            pairs = [
                (row, base_runs[seed])
                for seed, row in of_scheme[scheme].items()
                if seed in base_runs and same_ues(row, base_runs[seed])
            ]
            if pairs:
                found += _by_version(dict(zip(settings, point, strict=True)), pairs)
    return found


def difference_rows(found: Iterable[Difference]) -> list[Row]:
    """The rows of `differences.csv`."""
    return [
        each.where | {"figure": figure} | vars(mean) | {"lower_in": each.lower_in[figure]}
        for each in found
        for figure, mean in each.figures.items()
    ]


def same_ues(one: Row, other: Row) -> bool:
    """An actor may die unplanned in one run alone. Over many slots, the dead count too."""
    many_slots = one["slots_played"] is not None
    return many_slots or math.isclose(one["local_energy_j"], other["local_energy_j"])


def less(one: float, other: float) -> float:
    """Rounding must not decide a tie."""
    return 0.0 if math.isclose(one, other) else one - other


def _by_version(point: Row, pairs: Sequence[tuple[Row, Row]]) -> Iterator[Difference]:
    """Like is set against like, where the other scheme has that version."""
    first, base = pairs[0]
    offered = versions_in(base)
    # Means over different slots are of different tasks, and with a trace of different UEs.
    alike = all(one["slots_played"] == other["slots_played"] for one, other in pairs)
    for version in versions_in(first):
        against = version if version in offered else offered[0]
        sides = [(of_version(one, version), of_version(other, against)) for one, other in pairs]
        steps = {
            figure: [less(one[figure], other[figure]) for one, other in sides]
            for figure in (_COMPARED if alike else ["lifetime_slots"])
            if all(side.get(figure) is not None for pair in sides for side in pair)
        }
        if not steps:
            continue
        names = {"scheme": first["scheme"], "version": version}
        names |= {"against": base["scheme"], "against_version": against}
        yield Difference(
            point | names,
            {figure: interval(each) for figure, each in steps.items()},
            {figure: sum(step < 0 for step in each) for figure, each in steps.items()},
        )
