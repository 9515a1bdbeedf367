"""The link presets that signaling is priced by. docs/link-model.md gives each value's source."""

from dataclasses import dataclass, replace

from emulation.errors import InputError
from emulation.scenario.settings import ChannelSettings, Scenario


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

    def segments(self, size_bytes: int, broadcast: bool) -> int:
        """The transmissions that a message needs, each with its own header: at least one."""
        header_bytes = self.broadcast_header_bytes if broadcast else self.header_bytes
        payload_bytes = self.block_bytes - header_bytes
        return max(1, (size_bytes + payload_bytes - 1) // payload_bytes)


@dataclass(frozen=True)
class Link:
    """The three carriers of a cell: UE to UE, UE to BS, and BS to UE."""

    sidelink: Channel
    uplink: Channel
    downlink: Channel


_MIN_SLOT_S = 1e-5  # or the retries across a partition would be past counting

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
    "nr-sidelink": Link(_NR_SIDELINK, _NR_UPLINK, _NR_DOWNLINK),
    "wifi-direct": Link(_WIFI_DIRECT, _NR_UPLINK, _NR_DOWNLINK),
    "ideal": Link(_IDEAL, _IDEAL, _IDEAL),
}


def link_of(scenario: Scenario) -> Link:
    """The scenario's preset with its changes. Raises `InputError` if a block has no room."""
    preset = PRESETS[scenario.link]
    return Link(
        sidelink=_changed("sidelink", preset.sidelink, scenario.sidelink),
        uplink=_changed("uplink", preset.uplink, scenario.uplink),
        downlink=_changed("downlink", preset.downlink, scenario.downlink),
    )


def _changed(name: str, preset: Channel, changes: ChannelSettings) -> Channel:
    channel = replace(preset, **changes.model_dump(exclude_none=True))
    if 0 < channel.slot_s < _MIN_SLOT_S:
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
