"""What the BS decides."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from coordinator.solvers.sca import Allocation


@dataclass
class Decision:
    """Each stage fills in its part. A restart begins a new one."""

    dead: tuple[int, ...] = ()
    lost_links: tuple[tuple[int, int], ...] = ()
    #: Irving's result: each paired UE's partner, one UE of each odd ring, and the second phase.
    partner: dict[int, int] = field(default_factory=dict)
    left_out: tuple[int, ...] = ()
    rotations: int = 0
    #: The roles that Gale-Shapley starts from.
    demanders: tuple[int, ...] = ()
    providers: tuple[int, ...] = ()
    #: Each matched demander's provider.
    matching: dict[int, int] = field(default_factory=dict)
    swaps_found: int = 0
    swaps_accepted: int = 0
    swap_cut_short: bool = False
    #: The lists behind the last accepted swap, where the BS itself holds lists.
    falsified: dict[int, tuple[int, ...]] = field(default_factory=dict)
    allocations: dict[int, Allocation] = field(default_factory=dict)


def groups_of(matching: Mapping[int, int]) -> dict[int, tuple[int, ...]]:
    """Each provider's demanders. Both ascend."""
    groups: dict[int, list[int]] = {}
    for demander in sorted(matching):
        groups.setdefault(matching[demander], []).append(demander)
    return {provider: tuple(groups[provider]) for provider in sorted(groups)}
