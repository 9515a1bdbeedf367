"""Between a UE's index and its address.

Engines, the radio and the checker number the UEs of a time slot from 0. That is a UE's index.
Programs know a UE by an address that lasts. The two differ while some UEs of a trace are away.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocol.model import Ints


@dataclass(frozen=True)
class AddressMap:
    """`addresses` ascend, so both numberings are in one order. None if they are the same."""

    addresses: Sequence[int] | None = None

    def address(self, index: int) -> int:
        if self.addresses is None or index < 0:
            return index
        past_the_last = index - len(self.addresses)
        return self.addresses[index] if past_the_last < 0 else past_the_last

    def all_addresses(self, indices: Ints) -> Ints:
        if self.addresses is None:
            return indices
        return np.array([self.addresses[index] for index in indices.tolist()], np.int64)

    def index(self, address: int) -> int:
        """An address that nobody here has gets an index past the last."""
        if self.addresses is None or address < 0:
            return address
        index = bisect_left(self.addresses, address)
        present = index < len(self.addresses) and self.addresses[index] == address
        return index if present else len(self.addresses) + address
