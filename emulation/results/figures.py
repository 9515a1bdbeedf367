"""The figures of one version of a run: how each is read, what it is called, and where it shows.

The terminal, the pages, a sweep's columns and its plots are all made from `FIGURES`.
"""

from dataclasses import dataclass
from enum import Flag, auto
from typing import Any

from emulation.results.schema import SlotCost, Slots


class Shown(Flag):
    #: The table of a run that reached an outcome, in the terminal and in the report.
    RUN = auto()
    #: The same table for `mucc match`, and for a run that did not finish.
    MATCH = auto()
    #: The totals of a run over many time slots.
    TOTALS = auto()
    #: A sweep's `runs.csv` and `summary.csv`. The three below are made from these columns.
    CSV = auto()
    MEANS = auto()
    DIFFERENCES = auto()
    PLOT = auto()

    SWEEP = CSV | MEANS | DIFFERENCES | PLOT


@dataclass(frozen=True)
class Unit:
    """Files and plots are in the `stored` unit. Tables multiply by `scale` to the `shown` one."""

    stored: str
    shown: str
    scale: float
    form: str


JOULES = Unit("J", "J", 1, ".6g")
SECONDS = Unit("s", "ms", 1e3, ",.1f")
COUNT = Unit("", "", 1, ",")


@dataclass(frozen=True)
class Figure:
    #: Its name in a sweep's columns. For `TOTALS` or `CSV`, `SlotCost` has a field of this name.
    name: str
    unit: Unit
    label: str
    #: The attributes that lead to it from an `Outcome`.
    source: str
    shown: Shown
    #: The field of a `Result` and of a `Slot` that holds the same with no cooperation.
    alone: str = ""
    #: For an energy that is set against `local_energy_j`, the label of the share that it saves.
    saving: str = ""
    #: Whether its row is indented under the one above, whose unit it shares.
    indented: bool = False
    #: Whether tables and plots leave it out where it is zero throughout.
    hide_zero: bool = False
    #: A new figure in `CSV` takes the next number, from 1. That keeps its columns at the end.
    added: int = 0
    #: Other words than `label`, for the head of a narrow column and for its plot.
    short_label: str = ""
    plot_title: str = ""
    plot_axis: str = ""

    @property
    def stem(self) -> str:
        """The name without its unit."""
        return self.name.removesuffix(f"_{self.unit.stored.lower()}")

    @property
    def share_name(self) -> str:
        """In a sweep's means, the name of this figure over `local_energy_j`."""
        return f"{self.stem}_share"

    @property
    def heading(self) -> str:
        return with_unit(self.label, self.unit.shown)

    def of(self, outcome: object) -> float | None:
        """None if the outcome lacks it, as in the folder of an earlier release."""
        value: Any = outcome
        for attribute in self.source.split("."):
            if value is not None:
                value = getattr(value, attribute)
        figure: float | None = value
        return figure

    def in_slots(self, slots: Slots, version: str) -> list[float] | None:
        """Its value in each time slot that had a UE, or None if one of them lacks it."""
        costs = (slot.versions.get(version, SlotCost()) for slot in slots.history if slot.ues)
        values = [getattr(cost, self.name) for cost in costs]
        return None if None in values else values

    def text(self, value: float) -> str:
        """As tables write it, without the unit."""
        return format(value * self.unit.scale, self.unit.form)


#: In the order of the tables' rows.
FIGURES = (
    Figure(
        "net_energy_j", JOULES, "Net energy", "net_energy_j",
        Shown.RUN | Shown.TOTALS | Shown.SWEEP,
        alone="local_energy_j", saving="Net saving", plot_title="Net energy, with signaling",
    ),
    Figure(
        "carried_out_net_energy_j", JOULES, "Carried out", "carried_out.net_energy_j",
        Shown.RUN | Shown.TOTALS | Shown.SWEEP,
        alone="local_energy_j", saving="Saving carried out", indented=True, added=1,
        plot_title="Net energy, carried out in bursts",
    ),
    Figure(
        "signaling_energy_j", JOULES, "Spent on signaling", "signaling.energy_j",
        Shown.RUN | Shown.TOTALS | Shown.CSV,
        indented=True,
    ),
    Figure(
        "late_tasks", COUNT, "Late tasks", "carried_out.late_tasks",
        Shown.RUN | Shown.TOTALS | Shown.SWEEP,
        alone="local_late_tasks", hide_zero=True, added=2,
    ),
    Figure("outages", COUNT, "Outages", "outages", Shown.RUN, hide_zero=True),
    Figure("void_grants", COUNT, "Void grants", "void_grants", Shown.RUN, hide_zero=True),
    Figure(
        "radio_latency_s", SECONDS, "Radio latency", "signaling.radio_latency_s",
        Shown.RUN | Shown.MATCH | Shown.TOTALS | Shown.SWEEP,
        short_label="Latency",
    ),
    Figure("fits_slot", COUNT, "Fits the slot", "signaling.fits_slot", Shown.CSV | Shown.MEANS),
    Figure(
        "messages", COUNT, "Messages", "signaling.messages",
        Shown.RUN | Shown.MATCH | Shown.TOTALS | Shown.SWEEP,
    ),
    Figure("bytes", COUNT, "Bytes", "signaling.bytes", Shown.CSV),
    Figure(
        "air_bytes", COUNT, "Air bytes", "signaling.air_bytes",
        Shown.RUN | Shown.MATCH | Shown.TOTALS | Shown.CSV | Shown.MEANS | Shown.PLOT,
        plot_title="Bytes on the air", plot_axis="Signaling on the air (bytes)",
    ),
    Figure("transmissions", COUNT, "Transmissions", "signaling.transmissions", Shown.CSV),
    Figure(
        "rounds", COUNT, "Rounds", "signaling.rounds",
        Shown.RUN | Shown.MATCH | Shown.CSV | Shown.PLOT,
    ),
    Figure(
        "collisions", COUNT, "Collided receptions", "signaling.collisions",
        Shown.RUN | Shown.MATCH,
        hide_zero=True,
    ),
)  # fmt: skip

BY_NAME = {figure.name: figure for figure in FIGURES}


def figures_in(where: Shown) -> list[Figure]:
    return [figure for figure in FIGURES if where in figure.shown]


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label
