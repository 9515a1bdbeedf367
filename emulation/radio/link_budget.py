"""The link budget: how strongly each UE receives each other, in multiples of the noise."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from protocol.model import Floats, Ints

#: Up to this many UEs, all pairs are worked out once and kept.
_TABLE_UES = 2048
#: Up to this many pairs of a transmission and a reception in a slot, every one is added up.
_FEW_PAIRS = 2**13
_PAIRS_PER_BATCH = 2**15
_EQUAL_SNR = 1e9


class LinkBudget:
    """`snr` takes senders and listeners, pair by pair.

    Beyond `horizon_m`, a sender's mean power is under the noise. A crowded slot leaves such senders
    out, so that its cost follows the density of the network and not its size.
    """

    def __init__(
        self,
        size: int,
        snr: Callable[[Ints, Ints], Floats] = lambda senders, _: np.full(len(senders), _EQUAL_SNR),
        positions_m: Floats | None = None,
        horizon_m: float = math.inf,
    ) -> None:
        self.size, self._snr, self._positions_m, self.horizon_m = size, snr, positions_m, horizon_m

    def row(self, sender: int) -> Floats:
        """One sender at every UE. It drowns all else at itself, which makes it half duplex."""
        if self.size <= _TABLE_UES:
            row: Floats = self._table[sender]
            return row
        return self._row(sender)

    def in_slot(
        self, senders: Ints, subchannels: Ints, sources: Ints, listeners: Ints
    ) -> tuple[Floats, Floats]:
        """Signal and interference for each of `listeners`, from the sender at its `sources`."""
        total: Floats
        if len(senders) * len(listeners) <= _FEW_PAIRS:
            sending, at = np.nonzero(subchannels[:, None] == subchannels[sources])
            snr = self.between(senders[sending], listeners[at])
            total = np.asarray(np.bincount(at, snr, len(listeners)), np.float64)
        else:
            # A listener has one total for a subchannel, however many senders it wants from it.
            keys = np.unique(subchannels, return_inverse=True)[1][sources] * self.size + listeners
            _, first, same = np.unique(keys, return_index=True, return_inverse=True)
            sharers = self._sharers(senders, subchannels, senders[sources], listeners)
            total = self._totals(sharers, sources[first], listeners[first])[same]
        signal = self.between(senders[sources], listeners)
        return signal, total - signal

    def _sharers(
        self, senders: Ints, subchannels: Ints, wanted: Ints, listeners: Ints
    ) -> list[Ints]:
        """For each sender, all on its subchannel that may be within a listener's horizon."""
        groups = [np.flatnonzero(subchannels == each) for each in np.unique(subchannels)]
        sharers, positions_m = [senders] * len(senders), self._positions_m
        if (
            positions_m is None
            or math.hypot(*np.ptp(positions_m[senders], axis=0)) <= self.horizon_m
        ):
            for group in groups:
                everyone = senders[group]
                for index in group.tolist():
                    sharers[index] = everyone
            return sharers
        from scipy.spatial import KDTree

        link_m = np.linalg.norm(positions_m[wanted] - positions_m[listeners], axis=1).max()
        radius_m = 1.001 * link_m + max(self.horizon_m, link_m)
        for group in groups:
            ues = senders[group]
            found = KDTree(positions_m[ues]).query_ball_point(positions_m[ues], radius_m)
            for index, near in zip(group.tolist(), found, strict=True):
                sharers[index] = ues[near]
        return sharers

    def _totals(self, sharers: list[Ints], sources: Ints, listeners: Ints) -> Floats:
        lengths = np.array([len(each) for each in sharers])
        everyone, starts = np.concatenate(sharers), np.cumsum(lengths) - lengths
        totals, step = np.empty(len(listeners)), _PAIRS_PER_BATCH // lengths.max() + 1
        for start in range(0, len(listeners), step):
            part = slice(start, start + step)
            counts = lengths[sources[part]]
            firsts = np.cumsum(counts) - counts
            indices = np.repeat(starts[sources[part]] - firsts, counts) + np.arange(counts.sum())
            snr = self.between(everyone[indices], np.repeat(listeners[part], counts))
            totals[part] = np.add.reduceat(snr, firsts)
        return totals

    def between(self, senders: Ints, listeners: Ints) -> Floats:
        if self.size <= _TABLE_UES:
            return self._table[senders, listeners]
        return self._snr(senders, listeners)

    def _row(self, sender: int) -> Floats:
        row = self._snr(np.full(self.size, sender), np.arange(self.size))
        row[sender] = np.inf
        return row

    @cached_property
    def _table(self) -> Floats:
        return np.array([self._row(sender) for sender in range(self.size)])
