"""A run's UEs, offloads and slots, as CSV."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import fields
from pathlib import Path

from emulation.results.schema import Offload, Result, SlotCost, Slots, first_outcome
from emulation.results.storage import csv_cell

_OF_DEVICE = (
    "x_m", "y_m", "z_m", "task_bits", "may_provide", "local_energy_j", "energy_j", "finished_s",
    "task_deadline_s", "cpu_profile",
)  # fmt: skip
_OF_SLOT = ("ues", "energy_j", "local_energy_j", "barred", "lowest_battery_j")
#: Released columns keep their positions, so these follow those of all versions.
_OF_CARRIED_OUT = ("carried_out_net_energy_j", "late_tasks")
_OF_COST = tuple(each.name for each in fields(SlotCost) if each.name not in _OF_CARRIED_OUT)


def write_tables(folder: Path, result: Result, slot_s: float) -> None:
    """`ues.csv` and `offloads.csv` are of the version that the devices' energies are from."""
    roles, offloads = roles_of(result), first_outcome(result).offloads
    ues = (
        (ue, roles.get(ue), *(getattr(device, name) for name in _OF_DEVICE))
        for ue, device in result.devices.items()
    )
    write_csv(folder / "ues.csv", ["id", "role", *_OF_DEVICE], ues)
    columns = [each.name for each in fields(Offload)]
    write_csv(folder / "offloads.csv", columns, (vars(each).values() for each in offloads))
    if result.slots:
        history = result.slots.history
        versions = list(history[0].versions if history else result.outcomes)
        of_versions = [
            (version, name)
            for names in (_OF_COST, _OF_CARRIED_OUT)
            for version in versions
            for name in names
        ]
        columns = ["slot", "time_s", *_OF_SLOT, *map("_".join, of_versions), "local_late_tasks"]
        write_csv(folder / "slots.csv", columns, _slot_rows(result.slots, of_versions, slot_s))


def write_csv(path: Path, columns: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(map(csv_cell, row) for row in rows)


def roles_of(result: Result) -> dict[str, str]:
    outcome = first_outcome(result)
    return {**outcome.roles, **dict.fromkeys(result.crashed, "crashed")}


def _slot_rows(
    slots: Slots, of_versions: Iterable[tuple[str, str]], slot_s: float
) -> Iterator[list[object]]:
    nobody = SlotCost(carried_out_net_energy_j=0.0, late_tasks=0)
    for number, slot in enumerate(slots.history):
        own = [getattr(slot, name) for name in _OF_SLOT]
        costs = [getattr(slot.versions.get(version, nobody), name) for version, name in of_versions]
        yield [number + 1, round(number * slot_s, 6), *own, *costs, slot.local_late_tasks]
