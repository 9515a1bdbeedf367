"""The true gains between UEs, and what each UE measures of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from emulation.radio.link_budget import LinkBudget
from emulation.scenario.draws import KeyedRandom
from emulation.scenario.network import Network
from protocol.model import Floats, Ints
from protocol.packing import pack_gains, unpack_gains

_MIN_DISTANCE_M = 1.0
_LISTENERS_AT_ONCE = 256


@dataclass(frozen=True)
class MediumSettings:
    seed: int
    gain: Sequence[tuple[str, str, float]] | None
    path_loss_exponent: float
    fading: bool
    range_m: float | None
    noise_w: float
    csi_error_db: float
    csi_bits: int


class Medium:
    """It holds only the links that are in range, and works them out in batches."""

    def __init__(self, settings: MediumSettings, network: Network) -> None:
        self._settings = settings
        self._positions_m = network.positions_m
        self._size, self._addresses = len(network.ids), network.ues
        self._fading, self._error_size, self._error_angle = (
            KeyedRandom(settings.seed, purpose, network.slot)
            for purpose in ("fading", "size", "angle")
        )
        self._table = None if settings.gain is None else _gain_table(settings, network)

    def link_count(self) -> int:
        """At most this many ordered pairs hear each other. Quick at any size."""
        if self._table is not None:
            return sum(map(len, self._table))
        if self._settings.range_m is None:
            return self._size * (self._size - 1)
        return int(self._tree.count_neighbors(self._tree, self._settings.range_m)) - self._size

    def neighbours(self, ue: int) -> Ints:
        """The UEs in range, ascending. Being in range holds both ways."""
        return self._in_range[ue]

    def links(self, ue: int) -> tuple[Ints, Floats]:
        """The UEs in range, and the gains that this one measures from them."""
        return self._in_range[ue], self._measured[ue]

    def budget(self, transmit_w: float) -> LinkBudget:
        """For signaling at this power. A sender out of range still interferes."""
        snr, exponent = transmit_w / self._settings.noise_w, self._settings.path_loss_exponent
        with np.errstate(divide="ignore", over="ignore"):
            horizon_m = float(np.float64(snr) ** np.divide(1, exponent))
        return LinkBudget(
            self._size,
            lambda senders, listeners: snr * self.true_gains(senders, listeners),
            self._positions_m if self._table is None else None,
            horizon_m,
        )

    def true_gains(self, senders: Ints, listener: int | Ints) -> Floats:
        """At one listener, or at one for each sender."""
        if self._table is not None:
            pairs = zip(
                senders.tolist(), np.broadcast_to(listener, len(senders)).tolist(), strict=True
            )
            return np.array([self._table[to].get(sender, 0.0) for sender, to in pairs])
        distance_m = np.maximum(self._distance_m(senders, listener), _MIN_DISTANCE_M)
        gains: Floats = distance_m**-self._settings.path_loss_exponent
        if self._settings.fading:
            ends = self._addresses[senders], self._addresses[listener]
            gains *= -np.log(self._fading.many(np.minimum(*ends), np.maximum(*ends)))
        return gains

    def measured_gains(self, senders: Ints, listener: int | Ints) -> Floats:
        """The true gains with the listener's own error, rounded once to the width of a report."""
        gains = self.true_gains(senders, listener)
        if self._settings.csi_error_db:
            keys = self._addresses[senders], np.full_like(senders, self._addresses[listener])
            size, angle = self._error_size.many(*keys), self._error_angle.many(*keys)
            normal = np.sqrt(-2 * np.log(size)) * np.cos(2 * np.pi * angle)  # Box-Muller
            gains = gains * 10 ** (self._settings.csi_error_db * normal / 10)
        return unpack_gains(pack_gains(gains, self._settings.csi_bits), self._settings.csi_bits)

    def _distance_m(self, others: Ints, ue: int | Ints) -> Floats:
        distance_m: Floats = reduce(np.hypot, (self._positions_m[others] - self._positions_m[ue]).T)
        return distance_m

    @cached_property
    def _in_range(self) -> list[Ints]:
        range_m, everyone = self._settings.range_m, range(self._size)
        if self._table is not None:
            given = [np.array(sorted(heard), dtype=np.int64) for heard in self._table]
            if range_m is None:
                return given
            return [near[self._distance_m(near, ue) <= range_m] for ue, near in enumerate(given)]
        if range_m is None:
            return [np.delete(np.arange(self._size), ue) for ue in everyone]
        pairs = self._tree.query_pairs(range_m, output_type="ndarray").astype(np.int64)
        links = np.sort(np.concatenate([pairs @ [self._size, 1], pairs @ [1, self._size]]))
        listeners, senders = np.divmod(links, self._size)
        return np.split(senders, listeners.searchsorted(everyone[1:]))

    @cached_property
    def _measured(self) -> list[Floats]:
        measured: list[Floats] = []
        for first in range(0, self._size, _LISTENERS_AT_ONCE):
            near = self._in_range[first : first + _LISTENERS_AT_ONCE]
            counts = [len(each) for each in near]
            listeners = np.arange(first, first + len(near)).repeat(counts)
            gains = self.measured_gains(np.concatenate(near), listeners)
            measured += np.split(gains, np.cumsum(counts)[:-1])
        return measured

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._positions_m)


def _gain_table(settings: MediumSettings, network: Network) -> list[dict[int, float]]:
    """`table[listener][sender]`. A pair with a gain of 0 in either direction is out of range."""
    number = {name: ue for ue, name in enumerate(network.ids)}
    table: list[dict[int, float]] = [{} for _ in network.ids]
    for sender, listener, gain in settings.gain or ():
        if sender in number and listener in number:  # UEs of a trace may be away
            table[number[listener]][number[sender]] = gain
            table[number[sender]].setdefault(number[listener], gain)
    return [
        {sender: gain for sender, gain in heard.items() if gain > 0 and table[sender][listener] > 0}
        for listener, heard in enumerate(table)
    ]
