"""Spares a run most of Python's searches for garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_A_COLLECTION = 1_000_000


@contextmanager
def fewer_collections() -> Iterator[None]:
    """Nodes and results live to the end of a run, so looking for garbage in them is time lost."""
    young, *older = gc.get_threshold()
    if not 0 < young < _OBJECTS_A_COLLECTION:  # off, or raised already by a run in another thread
        yield
        return
    gc.set_threshold(_OBJECTS_A_COLLECTION, *older)
    try:
        yield
    finally:
        gc.set_threshold(young, *older)
