"""A run over many time slots: energy and batteries slot by slot, and who gained."""

import numpy as np

from emulation.report.chart import (
    HALF_HEIGHT_PX,
    HALF_WIDTH_PX,
    Bar,
    Chart,
    Series,
    across,
    step_chart,
    upward,
)
from emulation.report.parts import Grid
from emulation.results.schema import Slots

_MAX_BARS = 200


def slot_charts(slots: Slots) -> list[Chart]:
    history = slots.history
    x = across("Time slots played (count)", len(history), HALF_WIDTH_PX, whole=True)

    def series(name: str, label: str = "", look: str = "distributed") -> Series:
        return Series(label, look, [getattr(slot, name) or 0 for slot in history])

    def count_chart(title: str, label: str, name: str) -> Chart:
        return step_chart(title, x, 1, label, [series(name)], whole=True)

    energies = [series("local_energy_j", "no cooperation", "second"), series("energy_j", "tasks")]
    if all(slot.net_energy_j is not None for slot in history):
        energies.append(series("net_energy_j", "with signaling", "centralized"))
    charts = [
        step_chart("Energy in each slot", x, 1, "Energy (J)", energies),
        step_chart("The lowest battery", x, 1, "Charge (J)", [series("lowest_battery_j")]),
        count_chart("Messages in each slot", "Messages (count)", "messages"),
    ]
    if len({slot.ues or 0 for slot in history}) > 1:
        charts.append(count_chart("UEs present", "UEs (count)", "ues"))
    barred = count_chart("UEs that the battery rule bars from providing", "UEs (count)", "barred")
    return [*charts, barred, _gains(slots)]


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
    x = across("UEs, from the largest saving down (count)", len(ranked), HALF_WIDTH_PX, whole=True)
    y = upward("Saved (J)", [gain_j for _, gain_j in ranked], HALF_HEIGHT_PX)
    ranks = np.linspace(0, len(ranked) - 1, min(len(ranked), _MAX_BARS)).round().astype(int)
    pitch_px = (x.end_px - x.start_px) / len(ranks)
    bars = []
    for column, (ue, gain_j) in enumerate(ranked[rank] for rank in ranks):
        top_px, bottom_px = sorted(y.pixels([0, gain_j]).tolist())
        look = "distributed" if gain_j >= 0 else "centralized"
        left_px, height_px = x.start_px + (column + 0.1) * pitch_px, bottom_px - top_px
        bars.append(Bar(look, left_px, top_px, 0.8 * pitch_px, height_px, f"{ue}: {gain_j:+.4g} J"))
    keys = {"distributed": "spent less", "centralized": "spent more"}
    title = "Each UE against computing alone"
    return Chart(title, HALF_WIDTH_PX, HALF_HEIGHT_PX, x, y, bars=bars, keys=keys)
