"""The link presets that signaling is priced by. docs/reference/link-presets.md has the sources."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

from emulation.errors import InputError
from emulation.radio import nr
from emulation.results.log import LINKS
from emulation.scenario.limits import MAX_WIFI_UES

#: The fields of a channel that a scenario sets, and None for the others.
_Changes = Iterable[tuple[str, Any]]


@dataclass(frozen=True)
class LinkSettings:
    link: str
    size: int
    sidelink: _Changes
    uplink: _Changes
    downlink: _Changes
    min_sinr_db: float | None
    selection_s: float
    discovery_s: float
    beacon_repeats: int


@dataclass(frozen=True)
class Channel:
    """One carrier. `ChannelSettings` says what each field means."""

    slot_s: float
    subchannels: int
    block_bytes: int
    header_bytes: int
    broadcast_header_bytes: int
    delay_s: float
    harq_gap_s: float
    harq_attempts: int
    retry_gap_s: float

    def first_slot(self, from_s: float) -> int:
        """The first slot that starts at this time or later, rounding errors apart."""
        return math.ceil(from_s / self.slot_s - 1e-6)

    def first_end_s(self, from_s: float) -> float:
        """When a block that is ready at this time has been sent, at the earliest."""
        return (self.first_slot(from_s) + 1) * self.slot_s if self.slot_s else from_s

    def blocks(self, size_bytes: int, broadcast: bool) -> list[int]:
        """The air bytes of each block that a message is cut into, with its header: at least one."""
        header_bytes = self.broadcast_header_bytes if broadcast else self.header_bytes
        full, rest = divmod(max(size_bytes - 1, 0), self.block_bytes - header_bytes)
        return [self.block_bytes] * full + [header_bytes + rest + (size_bytes > 0)]


@dataclass(frozen=True)
class Contention:
    """How UEs share a sidelink that nobody schedules. `Scenario` says what each field means."""

    access: Literal["random", "dcf"]
    min_sinr_db: float
    selection_s: float = 0.005
    discovery_s: float = 0.04
    beacon_repeats: int = 2

    @property
    def min_sinr(self) -> float:
        return float(10 ** (self.min_sinr_db / 10))


@dataclass(frozen=True)
class Link:
    """The three carriers of a cell: UE to UE, UE to BS, and BS to UE."""

    sidelink: Channel
    uplink: Channel
    downlink: Channel
    contention: Contention | None = None
    #: A simple link gives a UE one subchannel a slot, and charges for blocks, not for time awake.
    simple: bool = False
    #: The default power of a UE that listens, as a share of its power to receive.
    listen_share: float = 1 / 3


_MIN_SLOT_S = 1e-5  # or the retries across a partition would be past counting
_MAX_ATTEMPTS = 255  # a jam or a weak link is noticed only when they are used up

_SLOT_S = 0.0005
#: Half of the 12 symbols to prepare and of the 10 to decode, as in TR 37.910. A slot has 14.
_PROCESSING_S = (12 + 10) / 2 * _SLOT_S / 14
#: What the NR carriers have in common. Each states below how it differs.
_NR = Channel(
    slot_s=_SLOT_S,
    subchannels=10,
    block_bytes=nr.sidelink_bits(10, mcs=17, symbols=9, dmrs=12, beta=5) // 8,
    header_bytes=16,
    broadcast_header_bytes=9,
    delay_s=_PROCESSING_S + 2 * _SLOT_S,  # a slot to ask, and one for the grant
    harq_gap_s=4 * _SLOT_S,
    harq_attempts=32,
    retry_gap_s=0.045,
)
# The BS learns of sidelink data from a buffer status report, which is an uplink hop of its own, and
# it hears of a failed block only through the sender.
_MODE1 = replace(_NR, delay_s=_NR.delay_s + 3 * _SLOT_S, harq_gap_s=5 * _SLOT_S)
_UPLINK = replace(
    _NR,
    block_bytes=nr.shared_bits(10, mcs=17, symbols=14, dmrs=24) // 8,
    header_bytes=10,
    broadcast_header_bytes=10,
)
_DOWNLINK = replace(
    _UPLINK,
    block_bytes=nr.shared_bits(10, mcs=17, symbols=12, dmrs=12) // 8,
    delay_s=_PROCESSING_S,
)
_MODE2 = replace(_NR, block_bytes=nr.sidelink_bits(10, mcs=11, symbols=9, dmrs=15, beta=5) // 8)
_WIFI = Channel(
    slot_s=9e-6,
    subchannels=1,
    block_bytes=2348,
    header_bytes=52,
    broadcast_header_bytes=52,
    delay_s=_PROCESSING_S,
    harq_gap_s=45e-6,
    harq_attempts=7,
    retry_gap_s=0.045,
)
_WIFI_LISTEN_SHARE = 273 / 313  # ns-3's card draws 273 mA while idle, and 313 mA to receive

_NR_SIDELINK = Channel(
    slot_s=0.0005,
    subchannels=10,
    block_bytes=123,
    header_bytes=16,
    broadcast_header_bytes=9,
    delay_s=0.003,
    harq_gap_s=0.004,
    harq_attempts=32,
    retry_gap_s=0.045,
)
# The uplink and downlink each get the sidelink's bandwidth, so that neither version is favoured.
_NR_UPLINK = replace(_NR_SIDELINK, header_bytes=10, broadcast_header_bytes=10, delay_s=0.01)
_NR_DOWNLINK = replace(_NR_UPLINK, delay_s=0.007)
_WIFI_DIRECT = Channel(
    slot_s=0.0004,  # One frame exchange at 6 Mb/s, with its backoff and ACK.
    subchannels=1,
    block_bytes=159,
    header_bytes=52,
    broadcast_header_bytes=52,
    delay_s=0.001,
    harq_gap_s=0.000072,
    harq_attempts=7,
    retry_gap_s=0.045,
)
_IDEAL = Channel(
    slot_s=0.0,
    subchannels=1,
    block_bytes=2**31 - 1,  # Larger than any message.
    header_bytes=0,
    broadcast_header_bytes=0,
    delay_s=0.0,
    harq_gap_s=0.0,
    harq_attempts=1,
    retry_gap_s=0.0,
)

PRESETS: dict[str, Link] = {
    "nr-mode1": Link(_MODE1, _UPLINK, _DOWNLINK),
    "nr-mode2": Link(_MODE2, _UPLINK, _DOWNLINK, Contention("random", 5.3)),
    "wifi": Link(
        _WIFI, _UPLINK, _DOWNLINK, Contention("dcf", 4.0), listen_share=_WIFI_LISTEN_SHARE
    ),
    "nr-sidelink": Link(_NR_SIDELINK, _NR_UPLINK, _NR_DOWNLINK, simple=True),
    "wifi-direct": Link(_WIFI_DIRECT, _NR_UPLINK, _NR_DOWNLINK, simple=True),
    "ideal": Link(_IDEAL, _IDEAL, _IDEAL, simple=True),
}


def link_of(settings: LinkSettings) -> Link:
    """The preset with its changes. Raises `InputError` if they cannot work."""
    link = PRESETS[settings.link]
    sidelink, uplink, downlink = (_changed(name, link, getattr(settings, name)) for name in LINKS)
    if not link.contention:
        return replace(link, sidelink=sidelink, uplink=uplink, downlink=downlink)
    if link.contention.access == "dcf":
        sidelink = replace(sidelink, subchannels=1)
        if settings.size > MAX_WIFI_UES:
            raise InputError(
                f"wifi follows every station's countdown, and takes up to {MAX_WIFI_UES:,} UEs, "
                f"not {settings.size:,}; take nr-mode2 or fewer UEs"
            )
    contention = Contention(
        link.contention.access,
        link.contention.min_sinr_db if settings.min_sinr_db is None else settings.min_sinr_db,
        settings.selection_s,
        settings.discovery_s,
        settings.beacon_repeats,
    )
    return replace(link, sidelink=sidelink, uplink=uplink, downlink=downlink, contention=contention)


def _changed(name: str, link: Link, changes: _Changes) -> Channel:
    preset: Channel = getattr(link, name)
    channel = replace(preset, **{field: value for field, value in changes if value is not None})
    if name == "sidelink" and link.contention:
        if channel.slot_s < (least_s := min(preset.slot_s, _MIN_SLOT_S)):
            raise InputError(
                f"sidelink.slot_s is {channel.slot_s}: UEs contend for slots on this link, so it "
                f"must be at least {least_s}"
            )
        if channel.harq_attempts > _MAX_ATTEMPTS:
            raise InputError(
                f"sidelink.harq_attempts is {channel.harq_attempts}: UEs contend on this link, so "
                f"it must be at most {_MAX_ATTEMPTS}"
            )
    elif 0 < channel.slot_s < _MIN_SLOT_S:
        raise InputError(
            f"{name}.slot_s is {channel.slot_s}: it must be 0, or at least {_MIN_SLOT_S}"
        )
    for setting, header_bytes in (
        ("header_bytes", channel.header_bytes),
        ("broadcast_header_bytes", channel.broadcast_header_bytes),
    ):
        if channel.block_bytes <= header_bytes:
            raise InputError(
                f"{name}.block_bytes is {channel.block_bytes}, but {name}.{setting} is "
                f"{header_bytes}: a block must hold its header and at least one byte"
            )
    return channel
