"""What a program may tell the checker at the end, beyond the groups that it formed."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Belief:
    """Whom a UE's own negotiating left it with. The group that it ends in must be the same."""

    partner: int | None = None
    held: tuple[int, ...] = ()
    falsified: tuple[int, ...] | None = None


@dataclass(frozen=True)
class AcceptedSwap:
    """The groups that one swap changed, as each demander's provider before it and after it."""

    before: dict[int, int]
    after: dict[int, int]
    accomplices: tuple[int, ...]
    #: The planned energy of those groups. Lists that a user brings have none.
    before_j: float | None = None
    after_j: float | None = None


@dataclass
class Decision:
    """How the BS came to the groups. Each stage fills in its part, and a restart begins anew."""

    #: Irving's result: each paired UE's partner, one UE of each odd ring, and the second phase.
    partner: dict[int, int] | None = None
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
    swap_history: tuple[AcceptedSwap, ...] = ()
    #: The lists behind the last accepted swap, where the BS itself holds lists.
    falsified: dict[int, tuple[int, ...]] = field(default_factory=dict)


def groups_of(matching: Mapping[int, int]) -> dict[int, tuple[int, ...]]:
    """Each provider's demanders. Both ascend."""
    groups: dict[int, list[int]] = {}
    for demander in sorted(matching):
        groups.setdefault(matching[demander], []).append(demander)
    return {provider: tuple(groups[provider]) for provider in sorted(groups)}
