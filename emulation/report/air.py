"""What the radio went through: the load on each link over time, collisions, and time awake."""

from collections.abc import Iterator, Mapping

from emulation.report.chart import HALF_WIDTH_PX, Chart, Series, across, step_chart
from emulation.report.comparison import Row, Table
from emulation.report.phases import used_phases
from emulation.results.schema import Signaling

_LINES = (
    ("sidelink", "sidelink", "distributed"),
    ("collided", "of this, collided", "collided"),
    ("uplink", "uplink", "centralized"),
    ("downlink", "downlink", "second"),
)


def load_charts(costs: Mapping[str, Signaling]) -> Iterator[Chart]:
    """One for each version. A link that carried nothing is left out."""
    for version, cost in costs.items():
        if not cost.load:
            continue
        series = []
        for name, label, look in _LINES:
            percents = [100 * share for share in getattr(cost.load, name)]
            if any(percents):
                series.append(Series(label, look, percents))
        steps = max((len(each.values) for each in series), default=0)
        step_ms = cost.load.step_s * 1e3
        x = across("Radio time (ms)", steps * step_ms, HALF_WIDTH_PX)
        yield step_chart(f"Channel load, {version}", x, step_ms, "Load (% of capacity)", series)


def radio_table(costs: Mapping[str, Signaling]) -> Table:
    each = costs.values()
    rows = [Row("Collided receptions", [f"{c.collisions:,}" for c in each], main=True)]
    for phase in used_phases(costs):
        counts = [cost.phases[phase].collisions for cost in each]
        if any(counts):
            rows.append(Row(phase, [f"{count:,}" for count in counts]))
    for title, name, scale, form in (
        ("Time awake, over all UEs (s)", "awake_s", 1, ",.3f"),
        ("A UE in a group had its share by (ms)", "decided_s", 1e3, ",.1f"),
    ):
        figures: list[Mapping[str, float]] = [getattr(cost, name) for cost in each]
        keys = dict.fromkeys(key for figure in figures for key in figure)
        if keys:
            rows.append(Row(title, [""] * len(figures), main=True))
        for key in keys:
            rows.append(Row(key, [f"{f[key] * scale:{form}}" if key in f else "" for f in figures]))
    return Table("The radio", rows)
