"""The values that nodes work with: the cell's constants, UEs' profiles, and groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import repeat
from operator import attrgetter
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
#: One number, or an array with one for each UE or pair.
Values: TypeAlias = Any
#: Types of a message's fields, which the codec holds to their range.
Count = Annotated[int, "from 0"]
Amount = Annotated[float, "finite, from 0"]
PowerModel = Literal["paper", "sic"]


@dataclass(frozen=True, slots=True)
class Radio:
    """The constants of the cell, which every node is set up with."""

    noise_w: float = 1e-9
    slot_s: float = 0.2
    bandwidth_hz: float = 1e6
    power_model: PowerModel = "paper"
    csi_bits: int = 32


@dataclass(frozen=True, slots=True)
class Profile:
    """One UE's task and hardware. This is also what its beacon says."""

    KIND: ClassVar = "beacon"

    task_bits: Amount
    cycles_per_bit: Amount = 500.0
    capacitance: Amount = 1e-28
    max_power_w: Amount = 0.1
    quota: Count = 2
    may_provide: bool = True

    @property
    def columns(self) -> tuple[float, ...]:
        return tuple(_columns(self))

    @property
    def cycles(self) -> float:
        return self.task_bits * self.cycles_per_bit

    @property
    def can_serve(self) -> bool:
        return self.may_provide and self.quota > 0


_columns = attrgetter(*Profile.__slots__)


@dataclass(frozen=True, slots=True)
class Profiles:
    """Many profiles, one array a field."""

    task_bits: Floats
    cycles_per_bit: Floats
    capacitance: Floats
    max_power_w: Floats
    quota: Ints
    may_provide: Bools

    @classmethod
    def of(cls, profiles: Sequence[Profile]) -> "Profiles":
        table = np.array([_columns(profile) for profile in profiles], dtype=np.float64)
        task, cycles, capacitance, power, quota, may = table.reshape(-1, 6).T
        return cls(task, cycles, capacitance, power, quota.astype(np.int64), may > 0)

    @property
    def columns(self) -> tuple[Floats | Ints | Bools, ...]:
        return tuple(_columns(self))

    def row(self, index: int) -> Profile:
        return Profile(*(column[index].item() for column in _columns(self)))

    def rows(self) -> list[Profile]:
        return list(map(Profile, *(column.tolist() for column in _columns(self))))

    def take(self, rows: Ints | Bools) -> "Profiles":
        return Profiles(*[column[rows] for column in _columns(self)])

    def with_row(self, index: int, profile: Profile) -> "Profiles":
        return Profiles(*map(inserted, self.columns, repeat(index), profile.columns))

    @property
    def cycles(self) -> Floats:
        return self.task_bits * self.cycles_per_bit

    @property
    def can_serve(self) -> Bools:
        return self.may_provide & (self.quota > 0)


def inserted(values: NDArray[Any], index: int, value: object) -> NDArray[Any]:
    """As `np.insert`, which takes ten times as long."""
    longer = np.empty(len(values) + 1, values.dtype)
    longer[:index] = values[:index]
    longer[index] = value
    longer[index + 1 :] = values[index:]
    return longer


@dataclass(frozen=True, slots=True)
class Group:
    """A provider and its demanders, with the gain that the provider measured from each."""

    provider: Profile
    demanders: tuple[Profile, ...]
    gains: tuple[float, ...]


@dataclass(frozen=True)
class Allocation:
    """What each demander offloads and at what power, and the energy of the whole group."""

    bits: tuple[float, ...]
    power_w: tuple[float, ...]
    energy_j: float
    warning: str | None = None


Solver = Callable[[Group, Radio], Allocation]
