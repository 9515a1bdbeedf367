"""Plots over radio time what the programs passed to `record`, from `records.csv`."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emulation.report.chart import HALF_HEIGHT_PX, HALF_WIDTH_PX, Chart, Line, across, path, upward
from emulation.report.maps import shortened
from emulation.report.node_rows import Row, node_name, number, read_rows, time_s
from emulation.report.stored import MAX_MAGNITUDE
from emulation.report.wording import counted
from emulation.results.steps import RECORDS

MAX_CHARTS, MAX_LINES, _MAX_DOTS = 24, 30, 20_000
_LOOKS = ("distributed", "centralized", "second", "collided")
_MAX_LABEL_LETTERS = 24


class _Record(NamedTuple):
    name: str
    node: str
    time_s: float
    value: float


@dataclass(frozen=True)
class RecordCharts:
    charts: list[Chart]
    #: What is not drawn.
    remarks: list[str]


def record_charts(folder: Path, ids: Collection[str], versions: Collection[str]) -> RecordCharts:
    """One for each version and name."""

    def parse(row: Row) -> _Record:
        node = node_name(row["node"], ids)
        return _Record(row["name"], node, time_s(row, "time_s"), number(row, "value"))

    read = read_rows(folder / RECORDS, ("time_s", "name", "value"), versions, ids, parse)
    series: defaultdict[tuple[str, str], list[_Record]] = defaultdict(list)
    off_scale = 0
    for version, records in read.items():
        for record in sorted(records, key=lambda each: each.time_s):
            if abs(record.value) < MAX_MAGNITUDE:
                series[version, record.name].append(record)
            else:
                off_scale += 1
    remarks = []
    if off_scale:
        remarks.append(f"Not drawn: {counted(off_scale, 'value')} that no axis can hold.")
    if len(series) > MAX_CHARTS:
        remarks.append(f"These are the first {MAX_CHARTS} of {len(series):,} charts.")
    charts = [_chart(*key, records) for key, records in islice(series.items(), MAX_CHARTS)]
    return RecordCharts(charts, remarks)


def _chart(version: str, name: str, records: Sequence[_Record]) -> Chart:
    """A dot for each record. Where few nodes recorded, a line joins the dots of each."""
    points = np.array([(each.time_s * 1e3, each.value) for each in records])
    x = across("Radio time (ms)", points[:, 0].max(), HALF_WIDTH_PX)
    y = upward(shortened(name, _MAX_LABEL_LETTERS), points[:, 1], HALF_HEIGHT_PX)
    rows_of: Mapping[str, list[int]] = defaultdict(list)
    for row, record in enumerate(records):
        rows_of[record.node].append(row)
    lines = []
    for rank, (node, rows) in enumerate(rows_of.items() if len(rows_of) <= MAX_LINES else ()):
        steps = path(x, y, points[rows, 0], points[rows, 1], steps=True)
        if len(rows_of) <= len(_LOOKS):
            lines.append(Line(node, _LOOKS[rank], steps, hint=node))
        else:
            lines.append(Line("", "one-of-many", steps, hint=node))
    dots_px = np.column_stack([x.pixels(points[:, 0]), y.pixels(points[:, 1])])
    if len(dots_px) > _MAX_DOTS:  # those that fall on one spot are drawn once
        dots_px = np.unique(2 * (dots_px / 2).round(), axis=0)
    dots = "".join(f"M{x_px:g} {y_px:g}h0" for x_px, y_px in dots_px.tolist())
    label = f"{counted(len(records), 'record')} of {counted(len(rows_of), 'node')}"
    lines.append(Line(label, "dots", dots))
    return Chart(f"{name}, {version}", HALF_WIDTH_PX, HALF_HEIGHT_PX, x, y, lines=lines)
