"""What a UE carries from one time slot to the next."""

from collections import Counter, OrderedDict, deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

_ATOMS = (type(None), bool, int, float, complex, str, bytes)
_NUMERIC = "biufc"


@dataclass(frozen=True)
class LastSlot:
    """The last slot that a UE took part in, as it turned out on the true channel."""

    slot: int
    #: Whom it sent its bits to, or whose bits it computed. A void grant leaves neither.
    provider: int | None
    demanders: tuple[int, ...]
    #: What it spent on computing and on task data, and what its own task would have taken alone.
    energy_j: float
    local_energy_j: float
    signaling_j: float
    #: The charge that is left once that slot is paid for.
    battery_j: float


class History(NamedTuple):
    last_slot: LastSlot | None = None
    memory: dict[Any, Any] | None = None


def plain_copy(value: Any) -> Any:
    """A copy that shares nothing. An object or a function could lead to another UE's state."""
    kind = type(value)
    if kind in _ATOMS:
        return value
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in _NUMERIC:
        return np.array(value) if isinstance(value, np.ndarray) else value
    if kind in (list, tuple, set, frozenset):
        return kind(map(plain_copy, value))
    if kind is deque:
        return deque(map(plain_copy, value), value.maxlen)
    if kind in (dict, Counter, OrderedDict):
        return kind({plain_copy(key): plain_copy(each) for key, each in value.items()})
    raise TypeError(
        f"self.memory holds a {kind.__name__}; keep numbers, text, numeric arrays, and lists, "
        "tuples, sets, deques and dicts of them"
    )
