"""Whether a run's actors will fit in memory, asked before any is started."""

import heapq
import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

from emulation.engines.ray.layout import Layout
from emulation.engines.ray.startup.fork_server import SOCKET_VARIABLE
from emulation.errors import InputError

# Measured with the `actors` benchmark, and rounded up.
_BASE_BYTES = 900 * 2**20  # Ray itself, the driver and the BS's solver
_ACTOR_BYTES, _FORKED_ACTOR_BYTES = 44 * 2**20, 20 * 2**20
_LINK_BYTES = 1024  # lists and logs, for each ordered pair of UEs in range
#: For each ordered pair of actors that talk, by transport.
_CONNECTION_BYTES = {"tcp": 6 * 2**10, "calls": 56 * 2**10}
#: Ray kills workers once this share of a machine's or a control group's memory is in use.
_USABLE_SHARE = 0.95

#: A control group's limit and use, and the prefix of its counts of pages, in versions 1 and 2.
_V1 = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
_V2 = "memory.max", "memory.current", ""


def forks_actors() -> bool:
    """Whether a local Ray will try to. An empty path for the fork server turns that off."""
    return sys.platform == "linux" and os.environ.get(SOCKET_VARIABLE) != ""


def needed_bytes(layout: Layout, links: int, transport: str = "tcp", forked: bool = False) -> int:
    connections = min(links, layout.actors**2)
    return (
        _BASE_BYTES
        + layout.actors * (_FORKED_ACTOR_BYTES if forked else _ACTOR_BYTES)
        + links * _LINK_BYTES
        + connections * _CONNECTION_BYTES[transport]
    )


def free_bytes(root: Path = Path("/")) -> int:
    """What Ray may use on this machine, and in every control group that holds this process."""
    machine = psutil.virtual_memory()
    free = [machine.available - machine.total * (1 - _USABLE_SHARE)]
    for group, (limit, used, prefix) in _control_groups(root):
        with suppress(OSError, ValueError):  # it has no limit
            usable = int((group / limit).read_text()) * _USABLE_SHARE
            room = usable - int((group / used).read_text())
            counts = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
            cached = (counts.get(f"{prefix}{kind}_file", 0) for kind in ("active", "inactive"))
            free.append(room + sum(map(int, cached)))
    return max(round(min(free)), 0)


def _control_groups(root: Path) -> Iterator[tuple[Path, tuple[str, str, str]]]:
    """Its own and those above. A container sees its group at the top, whatever the path says."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                own = Path(path.lstrip("/"))
                for group in (own, *own.parents):
                    yield root / "sys/fs/cgroup" / controllers / group, _V1 if controllers else _V2


def unclaimed_bytes() -> dict[str, int]:
    """Of each node of the Ray that this process has joined."""
    import ray
    from ray._private.state import available_resources_per_node

    return room_bytes(ray.nodes(), available_resources_per_node())


def room_bytes(
    nodes: list[dict[str, Any]], available: Mapping[str, Mapping[str, float]]
) -> dict[str, int]:
    """The memory that other jobs have not claimed, on each node that takes actors.

    A head is given no CPUs to keep work off it. A new node has yet to report what is `available`.
    """
    alive = {node["NodeID"]: node["Resources"] for node in nodes if node["Alive"]}
    working = {node: has for node, has in alive.items() if has.get("CPU")} or alive
    return {node: int(available.get(node, has).get("memory", 0)) for node, has in working.items()}


def deal(actors: int, room: Mapping[str, int]) -> list[str]:
    """A node for each actor, so that all fill at the same rate. The BS gets the largest."""
    turns = ((n / max(size, 1), node) for node, size in room.items() for n in range(1, actors + 1))
    return [node for _, node in heapq.nsmallest(actors, turns)]


def check_fit(
    layout: Layout, links: int, free: int, transport: str = "tcp", forked: bool = False
) -> None:
    """Refuse a layout that needs more than `free` bytes, and name the least packing that fits."""

    def bytes_at(ues_per_actor: int) -> int:
        return needed_bytes(replace(layout, ues_per_actor=ues_per_actor), links, transport, forked)

    needed = bytes_at(layout.ues_per_actor)
    if needed <= free:
        return
    packings = range(layout.ues_per_actor + 1, layout.ues + 1)
    fits = next((packing for packing in packings if bytes_at(packing) <= free), None)
    advice = f"--ues-per-actor {fits} would fit" if fits else "no packing would; try --engine sim"
    raise InputError(
        f"{layout.actors:,} actors need about {math.ceil(needed / 2**30 * 10) / 10} GiB, "
        f"and {free / 2**30:.1f} GiB is free; {advice}"
    )
