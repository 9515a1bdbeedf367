"""A frame's message as plain data, with ids in place of the addresses that mucc knows of."""

import math
from dataclasses import fields
from typing import Any, get_type_hints

from agents.relay import Relay
from emulation.explanation.replay import Replay
from protocol.codec import Codec, kind_name
from protocol.packing import PackedAddresses, PackedGains, unpack_addresses, unpack_gains

#: The fields of mucc's own messages that hold addresses. In a user's, any number might be one.
_ADDRESSES = frozenset({
    "partner", "path", "provider", "providers", "demanders", "target", "demoted", "ue", "ues",
    "peer", "dead", "lost", "root", "via",
})  # fmt: skip
_OWN_PACKAGES = ("protocol.", "agents.", "coordinator.")


def decoded(payload: bytes, codec: Codec, replay: Replay) -> tuple[str, dict[str, object]]:
    """Its kind and its fields. A relayed message also says which UE it is from or for."""
    message = codec.decode(payload)[1]
    if isinstance(message, Relay):
        kind, content = decoded(message.payload, codec, replay)
        return kind, content | {
            "relayed_for": "*" if message.ue is None else replay.id_at(message.ue)
        }
    return kind_name(type(message)), content_of(message, replay)


def content_of(message: Any, replay: Replay) -> dict[str, object]:
    hints = get_type_hints(type(message), include_extras=True)
    is_own = type(message).__module__.startswith(_OWN_PACKAGES)
    content: dict[str, object] = {}
    for name in (field.name for field in fields(message)):
        value = getattr(message, name)
        if hints[name] is PackedAddresses:
            value = _ids(tuple(unpack_addresses(value).tolist()), replay)
        elif is_own and hints[name] is PackedGains:
            value = unpack_gains(value, replay.scenario.csi_bits).tolist()
        elif is_own and name in _ADDRESSES:
            value = _ids(value, replay)
        content[name] = _plain(value)
    return content


def _ids(value: int | tuple[int, ...] | None, replay: Replay) -> object:
    if isinstance(value, tuple):
        return [replay.id_at(address) for address in value]
    return None if value is None else replay.id_at(value)


def _plain(value: object) -> object:
    """What JSON cannot hold becomes text."""
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value
