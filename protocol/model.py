"""The values that nodes work with: the cell's constants, UEs' profiles, and groups."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, TypeAlias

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
#: A limit is above 0, and infinite where there is none.
Limit = Annotated[float, "a limit"]
TimeLimit = Annotated[float, "a limit in seconds"]
PowerModel = Literal["paper", "sic"]


class CpuTable(NamedTuple):
    """A CPU's measured power at rising frequencies. The paper's CPU has no points."""

    name: str
    frequency_hz: tuple[float, ...] = ()
    power_w: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class Radio:
    """The constants of the cell, which every node is set up with."""

    noise_w: float = 1e-9
    slot_s: float = 0.2
    bandwidth_hz: float = 1e6
    power_model: PowerModel = "paper"
    csi_bits: int = 32
    task_radio: Literal["paper", "burst"] = "paper"
    #: What the two ends of a burst draw while it lasts.
    transmit_w: float = 0.2
    receive_w: float = 0.1
    #: The part of the time slot that is over when a plan is made.
    elapsed_s: float = 0.0
    #: What a profile's `cpu_profile` stands for. Empty if no UE has a table, a cap or a deadline.
    cpu_profiles: tuple[CpuTable, ...] = ()

    @property
    def has_papers_costs(self) -> bool:
        return self.task_radio == "paper" and not self.cpu_profiles


@dataclass(frozen=True, slots=True)
class Profile:
    """One UE's task and hardware. This is also what its beacon says."""

    KIND: ClassVar = "beacon"
    OPTIONAL_FIELDS: ClassVar = 3

    task_bits: Amount
    cycles_per_bit: Amount = 500.0
    capacitance: Amount = 1e-28
    max_power_w: Amount = 0.1
    quota: Count = 2
    may_provide: bool = True
    #: An index into `Radio.cpu_profiles`. 0 is the paper's CPU, which goes by `capacitance`.
    cpu_profile: Count = 0
    max_frequency_hz: Limit = math.inf
    task_deadline_s: TimeLimit = math.inf

    @property
    def cycles(self) -> float:
        return self.task_bits * self.cycles_per_bit

    @property
    def can_serve(self) -> bool:
        return self.may_provide and self.quota > 0


#: The fields that every beacon has, and the optional ones with their defaults.
basics_of = attrgetter(*Profile.__slots__[: -Profile.OPTIONAL_FIELDS])
extras_of = attrgetter(*Profile.__slots__[-Profile.OPTIONAL_FIELDS :])
NO_EXTRAS = extras_of(Profile(0.0))


@dataclass(frozen=True, slots=True)
class Profiles:
    """Many profiles, one array a field."""

    task_bits: Floats
    cycles_per_bit: Floats
    capacitance: Floats
    max_power_w: Floats
    quota: Ints
    may_provide: Bools
    #: A row of the optional fields for each UE. None stands for their defaults, and saves memory.
    extras: Floats | None = None

    @classmethod
    def of(cls, profiles: Sequence[Profile]) -> "Profiles":
        table = np.array([basics_of(profile) for profile in profiles], dtype=np.float64)
        task, cycles, capacitance, power, quota, may = table.reshape(-1, 6).T
        rows = [extras_of(profile) for profile in profiles]
        extras = None if rows.count(NO_EXTRAS) == len(rows) else np.array(rows, np.float64)
        return cls(task, cycles, capacitance, power, quota.astype(np.int64), may > 0, extras)

    @classmethod
    def joined(cls, parts: Sequence["Profiles"]) -> "Profiles":
        basics = map(np.concatenate, zip(*map(basics_of, parts), strict=True))
        if all(part.extras is None for part in parts):
            return cls(*basics)
        return replace(cls(*basics), extras=np.concatenate([part._extras for part in parts]))

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        return basics_of(self) if self.extras is None else (*basics_of(self), self.extras)

    def row(self, index: int) -> Profile:
        basics = Profile(*[array[index].item() for array in basics_of(self)])
        return basics if self.extras is None else _with_extras(basics, self.extras[index].tolist())

    def rows(self) -> list[Profile]:
        basics = list(map(Profile, *(array.tolist() for array in basics_of(self))))
        return basics if self.extras is None else [*map(_with_extras, basics, self.extras.tolist())]

    def take(self, rows: Ints | Bools) -> "Profiles":
        extras = None if self.extras is None else self.extras[rows]
        return Profiles(
            self.task_bits[rows],
            self.cycles_per_bit[rows],
            self.capacitance[rows],
            self.max_power_w[rows],
            self.quota[rows],
            self.may_provide[rows],
            extras,
        )

    @property
    def cycles(self) -> Floats:
        return self.task_bits * self.cycles_per_bit

    @property
    def can_serve(self) -> Bools:
        return self.may_provide & (self.quota > 0)

    @property
    def cpu_profile(self) -> Ints:
        if self.extras is None:
            return np.zeros(len(self.task_bits), np.int64)
        return self._extras[:, 0].astype(np.int64)

    @property
    def max_frequency_hz(self) -> Floats:
        return self._extras[:, 1]

    @property
    def task_deadline_s(self) -> Floats:
        return self._extras[:, 2]

    @property
    def _extras(self) -> Floats:
        if self.extras is None:
            return np.broadcast_to(NO_EXTRAS, (len(self.task_bits), len(NO_EXTRAS)))
        return self.extras


def _with_extras(profile: Profile, extras: Sequence[float]) -> Profile:
    cpu_profile, max_frequency_hz, task_deadline_s = extras
    values: tuple[Any, ...] = (
        *basics_of(profile),
        int(cpu_profile),
        max_frequency_hz,
        task_deadline_s,
    )
    return Profile(*values)


def taken_from(values: Values, rows: Bools) -> Values:
    """The marked elements of an array. One number stands for them all, and so stays."""
    return values[rows] if isinstance(values, np.ndarray) and values.ndim else values


def inserted(values: NDArray[Any], index: int, value: Any) -> NDArray[Any]:
    """As `np.insert`, which takes ten times as long."""
    return np.concatenate([values[:index], [value], values[index:]])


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
    #: The price of the cycles that are still late.
    late_cost_j: float = 0.0

    @property
    def cost_j(self) -> float:
        """What schemes keep low: first late cycles, then energy."""
        return self.energy_j + self.late_cost_j


Solver = Callable[[Group, Radio], Allocation]


def compute_energy_j(capacitance: Values, cycles: Values, radio: Radio) -> Values:
    """Only for users' copies of a released `agents/lean.py`. mucc's own code asks a `Cpu`."""
    return capacitance * cycles * cycles * cycles / radio.slot_s**2
