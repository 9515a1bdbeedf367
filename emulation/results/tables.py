"""A run's UEs and offloads, as CSV."""

import csv
from dataclasses import fields
from pathlib import Path

from emulation.results.schema import Offload, Result
from emulation.results.storage import csv_cell

_OF_DEVICE = ("x_m", "y_m", "z_m", "task_bits", "may_provide", "local_energy_j", "energy_j")


def write_tables(folder: Path, result: Result) -> None:
    """`ues.csv` and `offloads.csv`, of the version that the devices' energies are from."""
    outcome = next(iter(result.outcomes.values()))
    roles = {**outcome.roles, **dict.fromkeys(result.crashed, "crashed")}
    ues = (
        (ue, roles.get(ue), *(getattr(device, name) for name in _OF_DEVICE))
        for ue, device in result.devices.items()
    )
    offloads = (vars(each).values() for each in outcome.offloads)
    for name, columns, rows in (
        ("ues.csv", ["id", "role", *_OF_DEVICE], ues),
        ("offloads.csv", [each.name for each in fields(Offload)], offloads),
    ):
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(map(csv_cell, row) for row in (columns, *rows))
