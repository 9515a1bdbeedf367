"""Undoes what importing and starting Ray does to the process that called mucc."""

import faulthandler
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_one_at_a_time = threading.RLock()  # or one thread would take Ray's changes for the caller's


@contextmanager
def left_as_found() -> Iterator[None]:
    """Of the environment only Ray's variables are put back, since other threads may set theirs."""
    with _one_at_a_time:
        hook, faults, before = sys.excepthook, faulthandler.is_enabled(), _rays_variables()
        try:
            yield
        finally:
            sys.excepthook = hook
            if not faults:
                faulthandler.disable()
            for name in _rays_variables().keys() - before.keys():
                del os.environ[name]
            os.environ.update(before.items() - _rays_variables().items())


def _rays_variables() -> dict[str, str]:
    names = ("RAY_", "PYTHONBREAKPOINT")
    return {name: value for name, value in os.environ.copy().items() if name.startswith(names)}
