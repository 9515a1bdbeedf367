"""What the radio went through: the load on each link over time, collisions, and time awake."""

from collections.abc import Iterator, Mapping

import numpy as np

from emulation.report.chart import Chart, Line, across, path, upward
from emulation.report.comparison import Row, Table
from emulation.report.phases import used_phases
from emulation.results.schema import Signaling

_WIDTH_PX, _HEIGHT_PX = 550, 240
_LINES = (
    ("sidelink", "sidelink", "distributed"),
    ("collided", "of this, collided", "collided"),
    ("uplink", "uplink", "centralized"),
    ("downlink", "downlink", "second"),
)


def load_charts(costs: Mapping[str, Signaling]) -> Iterator[Chart]:
    """One for each version. A link that carried nothing is left out."""
    for version, cost in costs.items():
        if not (load := cost.load):
            continue
        used = [
            (getattr(load, name), *style) for name, *style in _LINES if any(getattr(load, name))
        ]
        steps = max((len(shares) for shares, _, _ in used), default=0)
        edges_ms = np.arange(steps + 1) * load.step_s * 1e3
        x = across("Radio time (ms)", edges_ms[-1], _WIDTH_PX)
        y = upward("Load (% of capacity)", [100 * max(s) for s, _, _ in used], _HEIGHT_PX)
        lines = [
            Line(label, look, path(x, y, edges_ms[: len(s) + 1], 100 * np.r_[s, s[-1]], steps=True))
            for s, label, look in used
        ]
        yield Chart(f"Channel load, {version}", _WIDTH_PX, _HEIGHT_PX, x, y, lines=lines)


def radio_table(costs: Mapping[str, Signaling]) -> Table:
    each = costs.values()
    rows = [Row("Collided receptions", [f"{c.collisions:,}" for c in each], main=True)]
    for phase in used_phases(costs):
        if any(counts := [cost.phases[phase].collisions for cost in each]):
            rows.append(Row(phase, [f"{count:,}" for count in counts]))
    for title, name, scale, form in (
        ("Time awake, over all UEs (s)", "awake_s", 1, ",.3f"),
        ("A UE in a group had its share by (ms)", "decided_s", 1e3, ",.1f"),
    ):
        figures: list[Mapping[str, float]] = [getattr(cost, name) for cost in each]
        if keys := dict.fromkeys(key for figure in figures for key in figure):
            rows.append(Row(title, [""] * len(figures), main=True))
        for key in keys:
            rows.append(Row(key, [f"{f[key] * scale:{form}}" if key in f else "" for f in figures]))
    return Table("The radio", rows)
