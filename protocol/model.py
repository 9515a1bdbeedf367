"""The energy model: what computing and sending cost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Annotated, ClassVar, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Number = TypeVar("Number", float, Floats)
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

    @property
    def nats_per_bit(self) -> float:
        """The k for which sending l bits takes a signal-to-noise ratio of exp(k l) - 1."""
        return math.log(2) / (self.slot_s * self.bandwidth_hz)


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

    def row(self, place: int) -> Profile:
        return Profile(*(column[place].item() for column in _columns(self)))

    def rows(self) -> list[Profile]:
        return list(map(Profile, *(column.tolist() for column in _columns(self))))

    def take(self, rows: Ints | Bools) -> "Profiles":
        return Profiles(*[column[rows] for column in _columns(self)])

    @property
    def cycles(self) -> Floats:
        return self.task_bits * self.cycles_per_bit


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


def compute_energy_j(capacitance: Number, cycles: Number, radio: Radio) -> Number:
    """Eq. 1, 11 and 12: the energy to run `cycles` in one slot."""
    return capacitance * cycles * cycles * cycles / radio.slot_s**2


def local_energy_j(profile: Profile, radio: Radio) -> float:
    return compute_energy_j(profile.capacitance, profile.cycles, radio)


def demands_from(one: Profile, other: Profile) -> bool:
    """Whether `one` is the demander of this pair: its last cycle is the dearer one."""
    return one.capacitance * one.cycles**2 > other.capacitance * other.cycles**2


def interferers(gains: Sequence[float], radio: Radio) -> Floats:
    """A 0/1 matrix whose row i marks the senders still on the air when i is decoded.

    Eq. 9 marks all the others. True SIC decodes the strongest gain first.
    """
    if radio.power_model == "paper":
        return 1.0 - np.eye(len(gains))
    turn = np.argsort(np.argsort(-np.asarray(gains), kind="stable"))
    return (turn[None, :] > turn[:, None]).astype(np.float64)


def transmit_power_w(bits: Floats, gains: Sequence[float], radio: Radio) -> Floats:
    """Eq. 9: the power that each demander of a group needs to send its bits in one slot."""
    nats = bits * radio.nats_per_bit
    crowding = np.exp(interferers(gains, radio) @ nats)
    power_w: Floats = radio.noise_w / np.asarray(gains) * np.expm1(nats) * crowding
    return power_w


def group_energy_j(group: Group, bits: Floats, radio: Radio) -> float:
    """Eq. 18: the energy of a whole group when its demanders offload `bits`."""
    power_w = transmit_power_w(bits, group.gains, radio)
    return planned_energy_j(group.provider, Profiles.of(group.demanders), bits, power_w, radio)


def planned_energy_j(
    provider: Profile, demanders: Profiles, bits: Floats, power_w: Floats, radio: Radio
) -> float:
    """The same at given powers, which may be more than the bits need."""
    moved = bits * demanders.cycles_per_bit
    kept_j = compute_energy_j(demanders.capacitance, demanders.cycles - moved, radio)
    served_j = compute_energy_j(provider.capacitance, provider.cycles + float(moved.sum()), radio)
    return float(kept_j.sum() + (power_w * radio.slot_s).sum()) + served_j
