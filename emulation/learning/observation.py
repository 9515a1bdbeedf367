"""A UE's view as an array of a fixed shape."""

import numpy as np
from numpy.typing import NDArray

from protocol.model import Ints
from protocol.view import View

Observation = NDArray[np.float32]

#: How many neighbours a UE observes, unless it is told otherwise.
NEIGHBOURS = 24
COLUMNS = (
    "present",
    "seats",
    "local_energy_j",
    "load",
    "excess",
    "link",
    "saving_as_demander",
    "saving_as_provider",
)


def observed_rows(view: View, neighbours: int) -> Ints:
    """Where the neighbours with the highest gains stand in the view, the highest first."""
    return (-view.gains).argsort(kind="stable")[:neighbours]


def observe(view: View, neighbours: int = NEIGHBOURS) -> Observation:
    """Row 0 is the UE itself, and its neighbours follow. Rows that are left over hold zeros."""
    own, heard, loads = view.own, view.heard, view.loads()
    rows = observed_rows(view, neighbours)
    # The arrays of `loads` hold the UE itself too, among its neighbours.
    load_rows = np.concatenate([[loads.row], rows + (rows >= loads.row)])
    local_j = loads.cpu.energy_j(loads.cycles)
    excess_cycles = loads.cycles - loads.balance(loads.traders())[1]
    mean_cycles = loads.cycles.mean() or 1.0
    mean_j = local_j.mean() or 1.0
    snr = view.gains[rows] * own.max_power_w / view.radio.noise_w

    of_all = {
        "present": 1.0,
        "local_energy_j": local_j[load_rows],
        "load": loads.cycles[load_rows] / mean_cycles,
        "excess": excess_cycles[load_rows] / mean_cycles,
    }
    # A saving is on a log scale, since one that meets a deadline is far above any energy.
    of_neighbours = {
        "seats": (heard.quota * heard.may_provide)[rows],
        "link": np.log10(1 + snr),
        "saving_as_demander": np.log1p(view.saving_as_demander_j[rows].clip(0) / mean_j),
        "saving_as_provider": np.log1p(view.saving_as_provider_j[rows].clip(0) / mean_j),
    }
    observation = np.zeros((1 + neighbours, len(COLUMNS)), np.float32)
    observation[0, COLUMNS.index("seats")] = own.quota * own.may_provide
    for name, values in of_all.items():
        observation[: len(load_rows), COLUMNS.index(name)] = values
    for name, values in of_neighbours.items():
        observation[1 : len(load_rows), COLUMNS.index(name)] = values
    return observation
