"""Seeded draws that depend on their keys alone, and never on the order they are made in."""

import zlib

import numpy as np

from protocol.model import Floats, Ints

_MASK = 2**64 - 1
_GOLDEN = 0x9E3779B97F4A7C15
_FIRST, _SECOND = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


def stream(seed: int, purpose: str, slot: int = 0) -> "np.random.Generator":
    """A generator for one purpose, so that one setting never shifts another's draws."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), slot])


class KeyedRandom:
    """A uniform draw in (0, 1) for any pair of keys, by the SplitMix64 hash.

    A table of draws would take N x N entries, and could not be shared between actors for free.
    """

    def __init__(self, seed: int, purpose: str, slot: int = 0) -> None:
        self._salt = int(stream(seed, purpose, slot).integers(2**63))

    def one(self, first: int, second: int = 0) -> float:
        state = self._salt
        for key in (first, second):
            state = (state + (key + 2) * _GOLDEN) & _MASK
            state = (state ^ state >> 30) * _FIRST & _MASK
            state = (state ^ state >> 27) * _SECOND & _MASK
            state ^= state >> 31
        return ((state >> 12) + 0.5) / 2**52

    def many(self, first: Ints, second: Ints) -> Floats:
        state = np.full(first.shape, self._salt, dtype=np.uint64)
        for key in (first, second):
            state += (key + 2).astype(np.uint64) * np.uint64(_GOLDEN)
            state = (state ^ state >> np.uint64(30)) * np.uint64(_FIRST)
            state = (state ^ state >> np.uint64(27)) * np.uint64(_SECOND)
            state ^= state >> np.uint64(31)
        return ((state >> np.uint64(12)).astype(np.float64) + 0.5) / 2**52
