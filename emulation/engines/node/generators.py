"""Makes the process-wide generators of `random` and `np.random` each node's own.

A node gets the state that it left them in, whatever other nodes share its process. So a program
that draws from them, itself or through a library, gives one result on both engines.
"""

import random
import threading
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.random import bit_generator
from numpy.random.mtrand import get_bit_generator, set_bit_generator

_SEED_BITS = 128
#: A process has one pair of these generators, so runs that draw from them take turns.
_lock = threading.RLock()


class NodeGenerators:
    """Inside its `with` block, the process-wide generators go on from where this node left them."""

    def __init__(self, seed: Sequence[int], address: int) -> None:
        for_stdlib, for_numpy = np.random.SeedSequence((*seed, address + 1)).spawn(2)
        self._numpy = np.random.MT19937(for_numpy)
        self._keep(random.Random(for_stdlib.generate_state(4).tobytes()).getstate())

    def __enter__(self) -> None:
        random.setstate((self._version, tuple(self._words), self._next_gauss))
        set_bit_generator(self._numpy)

    def __exit__(self, *_: object) -> None:
        self._keep(random.getstate())

    def _keep(self, state: tuple[Any, ...]) -> None:
        self._version, words, self._next_gauss = state
        self._words = array("I", words)  # a tenth of the tuple's memory


@contextmanager
def borrowed_generators() -> Iterator[None]:
    """The caller gets its generators back as they were."""
    with _lock, _no_entropy():
        stdlib, numpy = random.getstate(), np.random.get_state(legacy=False)
        bits = get_bit_generator()
        try:
            yield
        finally:
            random.setstate(stdlib)
            set_bit_generator(bits)
            np.random.set_state(numpy)


@contextmanager
def _no_entropy() -> Iterator[None]:
    """A generator that this thread makes with no seed gets one from `random`, not from the OS.

    That covers `np.random.default_rng()`, `random.Random()` and a call of `seed()`.
    """
    thread = threading.get_ident()
    seed_any, seed_shared = random.Random.seed, random.seed
    entropy = vars(bit_generator)["randbits"]

    def draw(bits: int) -> Any:
        return random.getrandbits(bits) if threading.get_ident() == thread else entropy(bits)

    def seed_instance(self: random.Random, a: Any = None, version: int = 2) -> None:
        seed_any(self, draw(_SEED_BITS) if a is None else a, version)

    def seed_module(a: Any = None, version: int = 2) -> None:
        seed_shared(draw(_SEED_BITS) if a is None else a, version)

    replaced = [
        (bit_generator, "randbits", draw, entropy),
        (random.Random, "seed", seed_instance, seed_any),
        (random, "seed", seed_module, seed_shared),
    ]
    for owner, name, replacement, _ in replaced:
        setattr(owner, name, replacement)
    try:
        yield
    finally:
        for owner, name, _, original in replaced:
            setattr(owner, name, original)
