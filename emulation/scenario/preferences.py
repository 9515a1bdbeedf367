"""Preference lists that a user brings, with people numbered in the order given."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Roommates:
    """`lists[i]` holds the numbers of those whom `ids[i]` accepts, best first."""

    ids: tuple[str, ...]
    lists: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Admissions:
    """As `Roommates`. The first `demanders` ids demand and have 0 `seats`; the rest provide."""

    ids: tuple[str, ...]
    lists: tuple[tuple[int, ...], ...]
    demanders: int
    seats: tuple[int, ...]
