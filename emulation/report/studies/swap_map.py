"""Who offloads how much to whom, before a swap and after it."""

import numpy as np
from matplotlib.axes import Axes as Panel
from matplotlib.figure import Figure

from emulation.report.studies.plots import line_style, new_figure
from emulation.results.schema import Result, first_outcome
from emulation.studies.claims import cabal_of, offloads_of

_ROLES = {"demander": 0, "provider": 1, "standalone": 6}  # each one's style
#: The sides on which a label may stand, by its offset in points and its alignment.
_SIDES = {(0, 10): "center", (0, -11): "center", (7, 0): "left", (-7, 0): "right"}
_LABEL_REACH_M = 10, 5


def draw_swap_map(before: Result, after: Result) -> Figure:
    figure, panels = new_figure(2)
    figure.set_figheight(4.5)
    cabal = set(cabal_of(before, after))
    for panel, result, when in zip(panels, (before, after), ("Before", "After"), strict=True):
        outcome = first_outcome(result)
        panel.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        panel.set_title(f"{when} the swap: {outcome.energy_j:.4f} J in all", fontsize=10)
        panel.margins(0.12)
        for role, index in _ROLES.items():
            ues = [result.devices[ue] for ue, each in outcome.roles.items() if each == role]
            if ues:
                style = line_style(index)
                style.update(linestyle="none", markerfacecolor=style["color"])
                panel.plot(
                    [ue.x_m or 0 for ue in ues], [ue.y_m or 0 for ue in ues], label=role, **style
                )
        _draw_offloads(panel, result, cabal)
    panels[0].plot([], [], color="black", linewidth=2, label="offload in the cabal (kbit)")
    panels[0].plot([], [], color="#777777", linewidth=0.9, label="other offload (kbit)")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure


def _draw_offloads(panel: Panel, result: Result, cabal: set[str]) -> None:
    """The amount stands beside the demander's name, where no arrow is too short for it."""
    offloads = offloads_of(result)
    positions_m = {ue: (each.x_m or 0.0, each.y_m or 0.0) for ue, each in result.devices.items()}
    taken_m = [np.array(list(positions_m.values()))]
    for ue, offload in offloads.items():
        colour, width = ("black", 2) if ue in cabal else ("#777777", 0.9)
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": width}
        target = positions_m[offload.provider]
        panel.annotate("", target, positions_m[ue], arrowprops=arrow | {"shrinkA": 4, "shrinkB": 4})
        taken_m.append(np.linspace(positions_m[ue], target))
    for ue, position_m in positions_m.items():
        apart = (np.concatenate(taken_m) - position_m) / _LABEL_REACH_M
        crowding = {side: (abs(apart - np.sign(side)) < 0.9).all(1).sum() for side in _SIDES}
        side = min(crowding, key=crowding.__getitem__)
        panel.annotate(
            f"{ue}: {offloads[ue].bits / 1e3:.0f}" if ue in offloads else ue, position_m, side,
            textcoords="offset points", ha=_SIDES[side], va="center", fontsize=8,
            weight="bold" if ue in cabal else "normal", parse_math=False,
        )  # fmt: skip
