"""One group's energy near a point, as the convex problem that a step of SCA solves."""

from dataclasses import dataclass

import numpy as np

from protocol.costs.cube_group import CubeGroup
from protocol.model import Floats

_LEAST_CURVATURE = 1e-8
_LONGEST_STEP = 1e3


@dataclass(frozen=True, slots=True)
class Surrogate:
    """Minimise slope.z + |root z|^2 / 2 over low <= z <= high and rows z <= room.

    z moves the bits by `unit_bits` z. The units are chosen so that the solver sees numbers near 1,
    whatever the size of the tasks, CPUs and gains.
    """

    unit_bits: Floats
    slope: Floats
    root: Floats
    low: Floats
    high: Floats
    rows: Floats
    room: Floats

    def gain(self, step: Floats) -> float:
        return float(-self.slope @ step - np.sum((self.root @ step) ** 2) / 2)

    def most_gain(self) -> float:
        """The gain if nothing limited the step."""
        return float(np.sum((self.root @ self.slope / np.sum(self.root**2, axis=1)) ** 2) / 2)


def surrogate_at(problem: CubeGroup, bits: Floats, unit_j: float) -> Surrogate:
    """The convex stand-in for problem 18 at the feasible point `bits`.

    The objective is the second-order expansion less its negative curvature. The limit of
    eq. 9 is a difference of exponentials, exp(x + s) - exp(s) <= P g / noise, for own nats x
    and interfering nats s. So x <= log(1 + exp(-s) P g / noise), which is convex in s and lies
    above its tangent: a step that obeys the tangent obeys the true limit all along its way.
    """
    k = problem.nats_per_bit
    slope, curvature = problem.derivatives(bits)
    most_nats = problem.channel.most_nats(bits)
    crowding = -np.expm1(-most_nats)[:, None] * problem.others
    most_bits = np.minimum(problem.solo_bits, most_nats / k + crowding @ bits)
    # Left in, a silent demander with a weak link would stiffen every other direction.
    free = (bits > 0) | (slope < 0)
    divisor = np.minimum(most_bits, np.sqrt(unit_j / np.diag(curvature)))
    unit_bits = np.where(free, divisor, 0.0)
    values, vectors = np.linalg.eigh(curvature * np.outer(unit_bits, unit_bits) / unit_j)
    root = np.sqrt(np.maximum(values, _LEAST_CURVATURE))[:, None] * vectors.T
    low = np.where(free, np.maximum(-bits / divisor, -_LONGEST_STEP), -1.0)
    high = np.minimum((most_bits - bits) / divisor, _LONGEST_STEP)

    rows = free[:, None] * (np.eye(bits.size) + crowding) * (k * unit_bits)
    size = np.where(free, rows.max(axis=1), 1.0)
    rows /= size[:, None]
    room = np.where(free, np.maximum(most_nats - k * bits, 0.0) / size, 1.0)
    room = np.minimum(room, rows @ high + 1)
    return Surrogate(unit_bits, slope * unit_bits / unit_j, root, low, high, rows, room)
