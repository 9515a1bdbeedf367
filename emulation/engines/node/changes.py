"""Tells the timeline of each change in a node's state that bears on its cost."""

import math

from emulation.engines.events import Change
from protocol.messages import Grant, Serve
from protocol.node import Node


class ChangeTracker:
    def __init__(self) -> None:
        #: The radio time at which the node last woke.
        self.woke_s = -math.inf
        self._asleep = self._has_slept = self._yet_to_act = False
        self._share: Grant | Serve | None = None

    def after_event(self, node: Node, got_message: bool, sent: bool) -> list[Change]:
        changes = []
        if got_message and self._has_slept:
            self._yet_to_act = True
            changes.append(Change.GOT_MESSAGE)
        acted = sent
        if node.share is not self._share:
            changes.append(_group_change(self._share, node.share))
            acted |= changes[-1] is not Change.KEPT_GROUP
            self._share = node.share
        if acted and self._yet_to_act:
            self._yet_to_act = False
            changes.append(Change.ACTED)
        asleep = node.waiting is None
        if asleep != self._asleep:
            self._asleep, self._has_slept = asleep, True
            changes.append(Change.SLEPT if asleep else Change.WOKE)
            if not asleep:
                self.woke_s = node.now_s
        if node.expired:
            changes.append(Change.EXPIRED)
        return changes


def _group_change(before: Grant | Serve | None, after: Grant | Serve | None) -> Change:
    if after is None:
        return Change.LEFT_GROUP
    if isinstance(before, Serve) and isinstance(after, Serve) and _parts(after) <= _parts(before):
        return Change.KEPT_GROUP
    return Change.JOINED_GROUP


def _parts(serve: Serve) -> set[tuple[int, float]]:
    return set(zip(serve.demanders, serve.bits, strict=True))
