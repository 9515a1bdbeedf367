"""Turns what a node sends into frames, and refuses what its radio could not send."""

import time

from agents.relay import Relay
from emulation.engines.node.addresses import AddressMap
from emulation.engines.node.inbox import Inbox
from emulation.radio.frame import Frame, uid_of
from protocol.codec import Codec, kind_name
from protocol.node import BS, EVERYONE, Send


class Outbox:
    """`index` is the sender's."""

    def __init__(
        self, index: int, codec: Codec, inbox: Inbox, addresses: AddressMap, has_bs: bool
    ) -> None:
        self._index, self._codec, self._inbox = index, codec, inbox
        self._addresses, self._has_bs = addresses, has_bs
        self._frames_sent = 0

    def frame(self, send: Send, cause: int, since_discovery_s: float) -> Frame:
        """`cause` is the uid of the frame that the node is handling."""
        address, phase, epoch, message = send
        receiver, codec, inbox = self._addresses.index(address), self._codec, self._inbox
        if receiver != EVERYONE:
            self._check_reach(receiver, message)
        payload = codec.encode(epoch, message)
        relayed = False
        if type(message) is Relay:  # each hop is logged as the message that it carries
            relayed, message = True, codec.decode(message.payload)[1]
        uid = uid_of(self._index, self._frames_sent)
        self._frames_sent += 1
        fields = (
            uid, self._index, receiver, int(phase), inbox.round + 1, since_discovery_s, time.time(),
            payload, codec.codes[type(message)], relayed, epoch, cause, inbox.deepest,
        )  # fmt: skip
        return tuple.__new__(Frame, fields)  # in half the time of Frame(*fields)

    def _check_reach(self, receiver: int, message: object) -> None:
        if receiver != BS:
            if self._inbox.knows(receiver):
                return
            address = self._addresses.address(receiver)
            where = f"out of range, to address {address}, from which it has heard nothing"
        elif self._index == BS:
            where = "to itself"
        elif self._has_bs:
            return
        else:
            where = "to the BS, which this scheme lacks"
        raise LookupError(f"it sent {kind_name(type(message))} {where}")
