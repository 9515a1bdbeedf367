"""Whether a run's actors will fit in memory, asked before any is started."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from emulation.engines.ray.host import Layout
from emulation.errors import InputError

# Measured with the `actors` benchmark, and rounded up.
_BASE_BYTES = 900 * 2**20  # Ray itself, the driver and the BS's solver
_ACTOR_BYTES = 44 * 2**20
_LINK_BYTES = 1024  # lists and logs, for each ordered pair of UEs in range
#: For each ordered pair of actors that talk, by transport.
_CONNECTION_BYTES = {"tcp": 6 * 2**10, "calls": 56 * 2**10}


def needed_bytes(layout: Layout, links: int, transport: str = "tcp") -> int:
    connections = min(links, layout.actors**2)
    return (
        _BASE_BYTES
        + layout.actors * _ACTOR_BYTES
        + links * _LINK_BYTES
        + connections * _CONNECTION_BYTES[transport]
    )


def free_bytes() -> int:
    """On this machine, within its container's limit if it has one."""
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
        free = min(free, limit - psutil.Process().memory_info().rss)
    return free


def check_fit(layout: Layout, links: int, free: int, transport: str = "tcp") -> None:
    """Refuse a layout that needs more than `free` bytes, and name the least packing that fits."""
    needed = needed_bytes(layout, links, transport)
    if needed <= free:
        return
    packings = range(layout.ues_per_actor + 1, layout.ues + 1)
    fits = next(
        (
            k
            for k in packings
            if needed_bytes(replace(layout, ues_per_actor=k), links, transport) <= free
        ),
        None,
    )
    advice = f"--ues-per-actor {fits} would fit" if fits else "no packing would; try --engine sim"
    raise InputError(
        f"{layout.actors:,} actors need about {math.ceil(needed / 2**30 * 10) / 10} GiB, "
        f"and {free / 2**30:.1f} GiB is free; {advice}"
    )
