"""A run over many time slots: energy and batteries slot by slot, and who gained."""

import numpy as np

from emulation.report.chart import Bar, Chart, Line, across, path, upward
from emulation.report.parts import Grid
from emulation.results.schema import Slots

_WIDTH_PX, _HEIGHT_PX = 550, 240
_MAX_BARS = 200


def slot_charts(slots: Slots) -> list[Chart]:
    history = slots.history
    x = across("Time slots played (count)", len(history), _WIDTH_PX, whole=True)

    def chart(title: str, label: str, *series: tuple[str, str, str], whole: bool = False) -> Chart:
        values = [[getattr(slot, name) or 0 for slot in history] for name, _, _ in series]
        y = upward(label, values, _HEIGHT_PX, whole=whole)
        # A value holds for the length of its slot, so that even one slot draws a line.
        ends = np.arange(len(history) + 1)
        lines = [
            Line(legend, look, path(x, y, ends, [*each, each[-1]], steps=True))
            for (_, legend, look), each in zip(series, values, strict=True)
        ]
        return Chart(title, _WIDTH_PX, _HEIGHT_PX, x, y, lines=lines)

    energies = [
        ("local_energy_j", "no cooperation", "second"),
        ("energy_j", "tasks", "distributed"),
    ]
    if all(slot.net_energy_j is not None for slot in history):
        energies.append(("net_energy_j", "with signaling", "centralized"))
    counts = [("Messages in each slot", "Messages (count)", "messages")]
    if len({slot.ues or 0 for slot in history}) > 1:
        counts.append(("UEs present", "UEs (count)", "ues"))
    counts.append(("UEs that the battery rule bars from providing", "UEs (count)", "barred"))
    return [
        chart("Energy in each slot", "Energy (J)", *energies),
        chart("The lowest battery", "Charge (J)", ("lowest_battery_j", "", "distributed")),
        *(
            chart(title, axis, (name, "", "distributed"), whole=True)
            for title, axis, name in counts
        ),
        _gains(slots),
    ]


def gain_grid(slots: Slots) -> Grid:
    columns = {
        "Saved against computing alone (J)": (slots.net_gain_j, "+.4g"),
        "Spent on signaling (J)": (slots.signaling_j, ".4g"),
        "Battery left (J)": (slots.battery_j, ".4g"),
    }
    known = {head: column for head, column in columns.items() if column[0]}
    rows = [
        (ue, *(f"{values.get(ue, 0):{form}}" for values, form in known.values()))
        for ue, _ in _ranked(slots)
    ]
    return Grid("Each UE over all slots", ("UE", *known), rows)


def _ranked(slots: Slots) -> list[tuple[str, float]]:
    return sorted(slots.net_gain_j.items(), key=lambda item: -item[1])


def _gains(slots: Slots) -> Chart:
    """Past `_MAX_BARS` UEs, the bars are UEs at even steps of rank, from the first to the last."""
    ranked = _ranked(slots)
    x = across("UEs, from the largest saving down (count)", len(ranked), _WIDTH_PX, whole=True)
    y = upward("Saved (J)", [gain_j for _, gain_j in ranked], _HEIGHT_PX)
    places = np.linspace(0, len(ranked) - 1, min(len(ranked), _MAX_BARS)).round().astype(int)
    pitch_px = (x.end_px - x.start_px) / len(places)
    bars = []
    for column, (ue, gain_j) in enumerate(ranked[place] for place in places):
        top_px, bottom_px = sorted(y.pixels([0, gain_j]).tolist())
        look = "distributed" if gain_j >= 0 else "centralized"
        left_px, height_px = x.start_px + (column + 0.1) * pitch_px, bottom_px - top_px
        bars.append(Bar(look, left_px, top_px, 0.8 * pitch_px, height_px, f"{ue}: {gain_j:+.4g} J"))
    keys = {"distributed": "spent less", "centralized": "spent more"}
    title = "Each UE against computing alone"
    return Chart(title, _WIDTH_PX, _HEIGHT_PX, x, y, bars=bars, keys=keys)
