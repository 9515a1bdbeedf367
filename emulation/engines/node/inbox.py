"""What a node has received: it tells duplicates, counts rounds, and knows whom the node heard."""

import time
from array import array
from bisect import bisect_left
from collections.abc import Sequence

from emulation.engines.events import Beacons
from emulation.radio.frame import NO_UID, Frame, sender_of


class Inbox:
    def __init__(self) -> None:
        #: The uids of the frames received, in order.
        self.uids: dict[int, None] = {}
        #: The highest round among those frames, and the uid of the first frame of that round.
        self.round, self.deepest = 0, NO_UID
        #: The host's time from the sending of each frame to its handling.
        self.delays_s = array("f")
        #: The UEs whose beacons it heard, ascending. None if there was no discovery.
        self.heard: Sequence[int] | None = None
        self._known_by_message: set[int] = set()

    def add_beacons(self, beacons: Beacons) -> None:
        if beacons.last_uid == NO_UID:  # without discovery, given lists say who is in range
            return
        self.heard = beacons.senders.data
        if not self.round:
            self.round, self.deepest = 1, beacons.last_uid

    def add(self, frame: Frame) -> None:
        self.uids[frame.uid] = None
        self.delays_s.append(time.time() - frame.wall_s)
        if frame.round > self.round:
            self.round, self.deepest = frame.round, frame.uid

    def knows(self, peer: int) -> bool:
        """Whether the node has heard a beacon or a message of that UE."""
        heard = self.heard
        if heard is None or peer in self._known_by_message:
            return True
        row = bisect_left(heard, peer)
        if row < len(heard) and heard[row] == peer:
            return True
        if any(sender_of(uid) == peer for uid in reversed(self.uids)):
            self._known_by_message.add(peer)
            return True
        return False
