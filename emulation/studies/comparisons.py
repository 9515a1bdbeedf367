"""One set of runs against another, on the same networks."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Literal

from emulation.studies.intervals import RISK, Interval, interval
from emulation.studies.table import Row

Finding = Literal["holds", "does not hold", "partly", "undecided"]
#: For each network, the figure of one run and that of the run it is compared with.
Pairs = list[tuple[float, float]]


def paired(
    rows: Sequence[Row], axis: str, one: Row, other: Row, column: str = "energy_j"
) -> dict[float, Pairs]:
    """At each value of `axis`, the valid runs that match `one` with those that match `other`."""

    def network(row: Row) -> tuple[object, ...]:
        return row["seed"], None if axis in other else row[axis]

    valid = [row for row in rows if row["verdict"] == "valid"]
    bases = {network(row): row[column] for row in valid if other.items() <= row.items()}
    pairs = defaultdict(list)
    for row in valid:
        base = bases.get(network(row))
        if base and one.items() <= row.items() and not other.items() <= row.items():
            pairs[row[axis]].append((row[column], base))
    return dict(pairs)


def excess(pairs: Pairs, risk: float = RISK) -> Interval:
    """The percent by which the first mean lies above the second.

    The paper plots mean energy, so this is the ratio of the means. A mean of ratios would give
    most weight to networks with little to compute. The interval is that of the paired residuals,
    by the delta method.
    """
    mean, base = (fmean(figures) for figures in zip(*pairs, strict=True))
    ratio = mean / base
    return interval(
        [100 * (ratio - 1 + (one - ratio * other) / base) for one, other in pairs], risk
    )


def finding_below(points: Sequence[Pairs], limit_percent: float) -> Finding:
    """Whether the excess is under the limit at every point.

    One point is enough to refute that, so for refuting the risk is shared out among the points.
    """
    lows = [excess(pairs, RISK / len(points)).low for pairs in points]
    if any(low is not None and low >= limit_percent for low in lows):
        return "does not hold"
    highs = [excess(pairs).high for pairs in points]
    holds = highs and all(high is not None and high < limit_percent for high in highs)
    return "holds" if holds else "undecided"
