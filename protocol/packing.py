"""Compact bytes for the two bulky things on the air: sets of UEs, and gains."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NewType

import numpy as np

from protocol.model import Floats, Ints

PackedAddresses = NewType("PackedAddresses", bytes)
PackedGains = NewType("PackedGains", bytes)

_LIST, _RUNS, _BITMAP, _WIDE_LIST, _WIDE_RUNS = (bytes([form]) for form in range(5))
_MAX_ADDRESSES, _NARROW_ADDRESSES = 2**17, 2**16
_FLOOR_DB, _SPAN_DB = -150.0, 160.0
_FLOAT32 = np.finfo(np.float32)


def pack_addresses(ues: Iterable[int] | Ints) -> PackedAddresses:
    """A set of UEs as a list, as runs or as a bitmap, whichever is shortest.

    An address takes 16 bits, and 32 only in a set that holds one too large for that.
    """
    addresses = np.sort(ues if isinstance(ues, np.ndarray) else np.fromiter(ues, np.int64))
    if not addresses.size:
        return PackedAddresses(b"")
    breaks = np.flatnonzero(np.diff(addresses) > 1)
    runs = np.column_stack([addresses[np.append(0, breaks + 1)], addresses[np.append(breaks, -1)]])
    listed, in_runs, width = (
        (_LIST, _RUNS, "<u2")
        if addresses[-1] < _NARROW_ADDRESSES
        else (_WIDE_LIST, _WIDE_RUNS, "<u4")
    )
    forms = [listed + addresses.astype(width).tobytes(), in_runs + runs.astype(width).tobytes()]
    if addresses[-1] // 8 < 2 * addresses.size:
        present = np.zeros(addresses[-1] + 1, dtype=np.bool_)
        present[addresses] = True
        forms.append(_BITMAP + np.packbits(present).tobytes())
    return PackedAddresses(min(forms, key=len))


@lru_cache(maxsize=16)
def unpack_addresses(packed: bytes) -> Ints:
    """The ascending addresses. Raises ValueError for bytes that are no set of UEs.

    Every UE gets the same bytes, so those in one process share one array that none can change.
    """
    return np.frombuffer(_unpacked(packed).tobytes(), np.int64)


def has_address(packed: bytes, ue: int) -> bool:
    addresses = unpack_addresses(packed)
    index = int(addresses.searchsorted(ue))
    return index < len(addresses) and int(addresses[index]) == ue


def _unpacked(packed: bytes) -> Ints:
    form, body = packed[:1], packed[1:]
    if form == _BITMAP and len(body) <= _MAX_ADDRESSES // 8:
        return np.flatnonzero(np.unpackbits(np.frombuffer(body, np.uint8)).view(np.bool_))
    numbers = np.frombuffer(body, "<u4" if form >= _WIDE_LIST else "<u2").astype(np.int64)
    if numbers.max(initial=0) >= _MAX_ADDRESSES:
        raise ValueError("not a packed set of UEs")
    if form in (b"", _LIST, _WIDE_LIST) and (np.diff(numbers) > 0).all():
        return numbers
    if form in (_RUNS, _WIDE_RUNS) and numbers.size:
        first, last = numbers.reshape(-1, 2).T
        if (first <= last).all() and (first[1:] > last[:-1]).all():
            return np.concatenate([np.arange(a, b + 1) for a, b in zip(first, last, strict=True)])
    raise ValueError("not a packed set of UEs")


def pack_gains(gains: Floats, csi_bits: int) -> PackedGains:
    """Gains as float32, or as even steps from -150 dB to +10 dB."""
    if csi_bits == 32:
        return PackedGains(gains.clip(_FLOAT32.tiny, _FLOAT32.max).astype("<f4").tobytes())
    steps = np.rint((10 * np.log10(gains) - _FLOOR_DB) / _SPAN_DB * 2**csi_bits)
    return PackedGains(np.clip(steps, 0, 2**csi_bits - 1).astype(f"<u{csi_bits // 8}").tobytes())


def unpack_gains(packed: bytes, csi_bits: int) -> Floats:
    if csi_bits == 32:
        return np.frombuffer(packed, "<f4").astype(np.float64)
    steps = np.frombuffer(packed, f"<u{csi_bits // 8}")
    gains: Floats = np.power(10.0, (_FLOOR_DB + steps * (_SPAN_DB / 2**csi_bits)) / 10)
    return gains
