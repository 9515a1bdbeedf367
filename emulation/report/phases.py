"""What each phase costs, as tables and charts, and how a run converges over radio time."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from emulation.report.chart import BOTTOM_PX, TOP_PX, Axis, Bar, Chart, Line, across, path, upward
from emulation.report.comparison import Row, Table
from emulation.report.messages import kind_names
from emulation.results.figures import BY_NAME, Figure, with_unit
from emulation.results.log import PHASE_NAMES, Log
from emulation.results.schema import Cost, Signaling

_THIRD_PX, _WIDE_PX, _TALL_PX = 360, 1120, 230
_BAR_PX, _ROW_GAP_PX = 14, 10
#: The figures that are metered for each phase.
_FIGURES = [BY_NAME[name] for name in ("messages", "bytes", "rounds", "radio_latency_s")]

#: For each version and phase: where its bar starts and ends, and the text beside it.
Spans = Mapping[str, Mapping[str, tuple[float, float, str]]]


def used_phases(costs: Mapping[str, Signaling]) -> list[str]:
    known = [p for p in PHASE_NAMES if all(p in cost.phases for cost in costs.values())]
    return [p for p in known if any(cost.phases[p].messages for cost in costs.values())]


def phase_table(costs: Mapping[str, Signaling]) -> Table:
    """For the page: a row for each phase, with the figures side by side."""

    def cells(parts: Sequence[Cost]) -> list[str]:
        return [_cell(figure, part) for part in parts for figure in _FIGURES]

    rows = [Row(phase, cells(parts)) for phase, parts in _phase_costs(costs).items()]
    rows.append(Row("All phases", cells(list(costs.values())), main=True))
    heads = [with_unit(each.short_label or each.label, each.unit.shown) for each in _FIGURES]
    return Table("Phase", rows, [head.lower() for head in heads])


def phase_rows(costs: Mapping[str, Signaling]) -> Iterator[Row]:
    """For the terminal, which is narrow: one figure after the other, each with its phases."""
    for figure in _FIGURES:
        yield Row(figure.heading, [_cell(figure, cost) for cost in costs.values()], main=True)
        breakdown = _phase_costs(costs)
        if figure.name in ("messages", "bytes"):
            breakdown["of these, to end phases"] = [cost.termination for cost in costs.values()]
            if any(cost.relayed.messages for cost in costs.values()):
                breakdown["of these, hops for the BS"] = [cost.relayed for cost in costs.values()]
        for label, parts in breakdown.items():
            yield Row(label, [_cell(figure, part) for part in parts])


def _phase_costs(costs: Mapping[str, Signaling]) -> dict[str, list[Cost]]:
    """For each phase that sent a message, the cost of each version."""
    return {phase: [cost.phases[phase] for cost in costs.values()] for phase in used_phases(costs)}


def _cell(figure: Figure, cost: Cost) -> str:
    return figure.text(getattr(cost, figure.name))


def cost_charts(costs: Mapping[str, Signaling]) -> list[Chart]:
    charts, phases = [], used_phases(costs)
    unit, per_s = _time_unit(max(cost.radio_latency_s for cost in costs.values()))
    for name, label, scale, form in (
        ("messages", "Messages (count)", 1, ",.0f"),
        ("bytes", "Encoded size (bytes)", 1, ",.0f"),
        ("radio_latency_s", f"Time added to the decision ({unit})", per_s, ".4g"),
    ):
        spans = {}
        for version, cost in costs.items():
            values = {phase: getattr(cost.phases[phase], name) * scale for phase in phases}
            spans[version] = {phase: (0.0, end, f"{end:{form}}") for phase, end in values.items()}
        most = max((end for each in spans.values() for _, end, _ in each.values()), default=0)
        x = across(label, most, _THIRD_PX, whole=name != "radio_latency_s", room_px=44)
        charts.append(_bar_chart(BY_NAME[name].label, x, _THIRD_PX, phases, spans))
    return charts


def convergence_charts(costs: Mapping[str, Signaling], logs: Mapping[str, Log]) -> list[Chart]:
    """They share one time axis."""
    logs = {version: log for version, log in logs.items() if len(log)}
    end_s = max(float(log["arrived_s"].max()) for log in logs.values())
    unit, per_s = _time_unit(end_s)
    x = across(f"Radio time ({unit})", end_s * per_s, _WIDE_PX)
    spans = {version: _phase_spans(log, per_s) for version, log in logs.items()}
    kinds = kind_names(costs)
    title = "Each phase, from its first send to its last arrival"
    charts = [
        _bar_chart(title, x, _WIDE_PX, used_phases(costs), spans),
        _arrivals(x, per_s, logs, kinds),
    ]
    rests = _distributed(logs, kinds, "rest")
    if len(rests) and costs["distributed"].termination.messages:
        charts.append(_tokens(x, per_s, rests))
    return charts


def _phase_spans(log: Log, per_s: float) -> dict[str, tuple[float, float, str]]:
    spans = {}
    for code, phase in enumerate(PHASE_NAMES):
        rows = log["phase"] == code
        if rows.any():
            start_s, end_s = log["sent_s"][rows].min(), log["arrived_s"][rows].max()
            spans[phase] = (start_s * per_s, end_s * per_s, "")
    return spans


def _time_unit(longest_s: float) -> tuple[str, float]:
    """Its name, and how many make a second."""
    return ("ms", 1e3) if longest_s < 2 else ("s", 1.0)


def _bar_chart(title: str, x: Axis, width_px: int, phases: list[str], spans: Spans) -> Chart:
    row_px = len(spans) * _BAR_PX + _ROW_GAP_PX
    rows = [(TOP_PX + (index + 0.5) * row_px, phase) for index, phase in enumerate(phases)]
    bars = []
    for middle_px, phase in rows:
        for index, (version, of_phase) in enumerate(spans.items()):
            if phase in of_phase:
                start, end, value = of_phase[phase]
                start_px, end_px = x.pixels([start, end]).tolist()
                top_px = middle_px + (index - len(spans) / 2) * _BAR_PX + 1
                hint = f"{version}, {phase}: {value or f'{start:.4g} to {end:.4g}'}"
                length_px = max(round(end_px - start_px, 1), 1.5) if end else 0
                shown = value if end else "0"
                bars.append(Bar(version, start_px, top_px, length_px, _BAR_PX - 2, hint, shown))
    height_px = TOP_PX + len(phases) * row_px + BOTTOM_PX
    return Chart(title, width_px, height_px, x, rows=rows, bars=bars, keys={v: v for v in spans})


def _arrivals(x: Axis, per_s: float, logs: Mapping[str, Log], kinds: list[str]) -> Chart:
    y = upward("Messages (count)", [len(log) for log in logs.values()], _TALL_PX, whole=True)

    def line(label: str, look: str, log: Log) -> Line:
        times = np.sort(log["arrived_s"]) * per_s
        counts = np.arange(len(log) + 1)
        return Line(label, look, path(x, y, np.append(0, times), counts, steps=True))

    lines = [line(version, version, log) for version, log in logs.items()]
    proposals = _distributed(logs, kinds, "propose")
    if len(proposals):
        lines.append(line("proposals among the distributed", "second", proposals))
    return Chart("Messages delivered so far", _WIDE_PX, _TALL_PX, x, y, lines=lines)


def _tokens(x: Axis, per_s: float, rests: Log) -> Chart:
    """Each epoch has its own tokens, so each starts a curve from zero."""
    rests = rests[np.lexsort((rests["arrived_s"], rests["epoch"]))]
    epochs = np.split(rests["arrived_s"] * per_s, np.flatnonzero(np.diff(rests["epoch"])) + 1)
    y = upward("Tokens (count)", [len(each) for each in epochs], _TALL_PX, whole=True)
    curves = (
        path(x, y, np.append(times[0], times), np.arange(len(times) + 1), steps=True)
        for times in epochs
    )
    line = Line("distributed", "distributed", "".join(curves))
    return Chart("Tokens that the BS knows to be at rest", _WIDE_PX, _TALL_PX, x, y, lines=[line])


def _distributed(logs: Mapping[str, Log], kinds: list[str], kind: str) -> Log:
    """The distributed version's messages of one kind."""
    if "distributed" not in logs or kind not in kinds:
        return np.empty(0, np.void)
    return np.compress(logs["distributed"]["kind"] == kinds.index(kind), logs["distributed"])
