"""Measured CPUs: power against mean frequency, as straight pieces.

A core can switch between its steps, and sleep. So its power at a mean frequency is the lower convex
hull of its table and the point (0, 0).
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np

from protocol.model import CpuTable, Floats, Values

#: Stands for no cap. It is finite, so that no product with it is undefined.
UNLIMITED_HZ = 1e30


class PowerCurves:
    """The pieces of all tables in one row, so that one search serves many CPUs at once.

    A piece's key is twice its table's index, plus a share from 0 to 1 that places it in the table.
    The paper's CPU has one piece of zero watts, to which `RealCpu` adds its cube.
    """

    def __init__(self, tables: tuple[CpuTable, ...]) -> None:
        pieces = [(index, *each) for index, table in enumerate(tables) for each in _pieces(table)]
        owners, self._end_hz, self._slope_j, self._base_w = np.array(pieces).T
        self._owners = owners.astype(np.int64)
        self.top_hz = np.zeros(len(tables))
        self.top_hz[self._owners] = self._end_hz  # of each table's pieces, the last one stays
        self._steepest_j = float(self._slope_j.max()) or 1.0
        self._by_frequency = 2 * owners + self._end_hz / self.top_hz[self._owners]
        self._by_slope = 2 * owners + self._slope_j / self._steepest_j

    def pieces(self, table: Values) -> tuple[Floats, Floats]:
        """Where each piece of these tables starts, and its slope, along a new first axis.

        A table with fewer pieces than others repeats its last.
        """
        first, end = self._owners.searchsorted(table), self._owners.searchsorted(table, "right")
        piece = np.minimum(first + np.arange(np.max(end - first))[:, None], end - 1)
        return np.where(piece > first, self._end_hz[piece - 1], 0.0), self._slope_j[piece]

    def power_w(self, table: Values, frequency_hz: Values) -> Values:
        piece = self._piece(table, frequency_hz)
        return self._base_w[piece] + self._slope_j[piece] * frequency_hz

    def slope_j(self, table: Values, frequency_hz: Values) -> Values:
        return self._slope_j[self._piece(table, frequency_hz)]

    def frequency_at(self, table: Values, slope_j: Values) -> Values:
        """The highest frequency up to which no piece is steeper."""
        key = 2 * table + np.minimum(slope_j / self._steepest_j, 1.0)
        piece = self._by_slope.searchsorted(key, side="right") - 1
        return np.where((self._owners[piece] == table) & (piece >= 0), self._end_hz[piece], 0.0)

    def corners_hz(self, table: int) -> Floats:
        corners_hz: Floats = self._end_hz[self._owners == table]
        return corners_hz

    def _piece(self, table: Values, frequency_hz: Values) -> Values:
        return self._by_frequency.searchsorted(2 * table + frequency_hz / self.top_hz[table])


@lru_cache(maxsize=16)
def curves_of(tables: tuple[CpuTable, ...]) -> PowerCurves:
    return PowerCurves(tables)


def _pieces(table: CpuTable) -> Iterator[tuple[float, float, float]]:
    """Where each ends, its joules for a cycle, and its line's power at 0 Hz."""
    hull = [(0.0, 0.0)]
    points = list(zip(table.frequency_hz, table.power_w, strict=True))
    for point in points or [(UNLIMITED_HZ, 0.0)]:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    for start, end in pairwise(hull):
        slope_j = _slope(start, end)
        yield end[0], slope_j, start[1] - slope_j * start[0]


def _slope(start: tuple[float, float], end: tuple[float, float]) -> float:
    return (end[1] - start[1]) / (end[0] - start[0])
