"""A run over many time slots as a whole, for the terminal and the page alike."""

from collections.abc import Iterator
from dataclasses import replace

from emulation.report.answer import Tile
from emulation.report.comparison import Row, Table, figure_rows, saving
from emulation.report.settings import Settings, free_signaling
from emulation.report.wording import counted, uncapitalized
from emulation.results.figures import SECONDS, Figure, Shown, figures_in
from emulation.results.schema import SlotCost, Slots, Verdict
from emulation.wording import first_few


def tiles(slots: Slots, verdict: Verdict, settings: Settings) -> list[Tile]:
    """Of the first version. The folder of an earlier release has no signaling energy."""
    history, gains_j = slots.history, slots.net_gain_j.values()
    played, saved_j = counted(len(history), "slot"), sum(gains_j)
    local_j, messages = _local_j(slots), sum(slot.messages for slot in history)
    change = f"{abs(saved_j):.4g} J {'saved' if saved_j >= 0 else 'net loss'}"
    share = f"{abs(saved_j) / local_j:,.1%} of " if local_j else "against "
    spent = [f"{sum(slots.signaling_j.values()):.4g} J of signaling"] if slots.signaling_j else []
    alone = _lifetime(slots.local_lifetime_slots, slots.planned)
    lifetime = _lifetime(slots.lifetime_slots, len(history))
    lifetime_remarks = [f"with no cooperation: {alone}"]
    if free_signaling(settings):
        lifetime_remarks.insert(0, "signaling aside")
    return [
        Tile(
            f"Net energy over {played}" if spent else f"Energy over {played}, signaling aside",
            change,
            [f"{share}{local_j:.4g} J with no cooperation", *_carried_out(slots)],
            bad=saved_j < 0,
        ),
        Tile(
            "Network lifetime" if verdict == "valid" else "Lifetime, up to the slot that failed",
            lifetime,
            lifetime_remarks,
        ),
        Tile("Messages", f"{messages:,}", spent),
        Tile(
            "Spent more than they would alone",
            f"{len(slots.overspent):,} of {counted(len(gains_j), 'UE')}",
            [f"over all UEs, savings range from {min(gains_j):+.3g} J to {max(gains_j):+.3g} J"],
        ),
    ]


def versions(slots: Slots) -> dict[str, SlotCost]:
    """The columns of `table`, each marked if a log was lost in any slot."""
    played = len(slots.history)
    return {
        version: SlotCost(complete=slots.total(version, "complete") == played)
        for version in slots.history[0].versions
    }


def table(slots: Slots) -> Table:
    """Sums over the slots played. A time is a mean over those that had a UE."""
    rows = [row for figure in figures_in(Shown.TOTALS) for row in _rows(figure, slots)]
    return Table("The whole run", rows)


def _rows(figure: Figure, slots: Slots) -> Iterator[Row]:
    names = versions(slots)
    busy = sum(bool(slot.ues) for slot in slots.history) or 1
    series = [figure.in_slots(slots, version) for version in names]
    totals = [None if values is None else sum(values) for values in series]
    if figure.unit is SECONDS:
        figure = replace(figure, label=f"Mean {uncapitalized(figure.label)}")
        totals = [None if total is None else total / busy for total in totals]
    alone = [getattr(slot, figure.alone, None) for slot in slots.history]
    total_alone = None if None in alone else sum(filter(None, alone))
    yield from figure_rows(figure, totals, total_alone, ", all slots")
    if figure.name == "radio_latency_s" and names:
        idle = len(slots.history) - busy
        fitting = [slots.total(version, "fits_slot") - idle for version in names]
        yield Row("slots that it fits in", [f"{count:,} of {busy:,}" for count in fitting])


def early_end(slots: Slots) -> str:
    """Empty unless an empty battery ended the run before its last slot."""
    played, empty = len(slots.history), [ue for ue, j in slots.battery_j.items() if not j]
    if not empty or played >= (slots.planned or 0):
        return ""
    return (
        f"It stopped after {played:,} of {slots.planned:,} slots, as the battery of UE "
        f"{first_few(empty)} ran empty; battery_j sets the charge."
    )


def _carried_out(slots: Slots) -> Iterator[str]:
    energies_j = [slot.carried_out_net_energy_j for slot in slots.history]
    share = None if None in energies_j else saving(sum(filter(None, energies_j)), _local_j(slots))
    if share is not None:
        yield f"carried out: {abs(share):,.1%} {'net loss' if share < 0 else 'saved'}"


def _local_j(slots: Slots) -> float:
    return sum(slot.local_energy_j for slot in slots.history)


def _lifetime(lasted: int | None, outlasted: int | None) -> str:
    if lasted is not None:
        return counted(lasted, "slot")
    return f"more than {counted(outlasted, 'slot')}" if outlasted else "longer than the run"
