"""One UE's part in Irving's second phase, with Tan's odd rings.

A pair is still possible while each of the two ranks the other no lower than the UE it holds. A UE
knows only its own half of that, so it probes for its second choice. One token exists at a time.
"""

from protocol.messages import Decline, Follow, Hold, Move, Probe, Ring, Role, Rotated, Turn
from protocol.node import BS, Outgoing
from protocol.proposals import Proposals


class Rotations:
    def __init__(self, me: int, first_phase: Proposals) -> None:
        self._me = me
        self._list = first_phase.wanted
        self._rank = first_phase.rank
        self._first = first_phase.choice
        self._last = next(iter(first_phase.held), None)
        self._left_out = False
        self._second = 0 if self._first is None else self._rank[self._first] + 1
        self._path: tuple[int, ...] = ()

    @property
    def role(self) -> Role | None:
        """The final answer, or None while the list is longer than one."""
        return Role(self._first, self._left_out) if self._first == self._last else None

    def on_turn(self, _sender: int, _: Turn) -> Outgoing:
        return (BS, role) if (role := self.role) else self._probe((self._me,))

    def on_probe(self, sender: int, probe: Probe) -> Outgoing:
        held = self._last
        if held is not None and self._rank.get(sender, len(self._list)) < self._rank[held]:
            return held, Follow((*probe.path, self._me))
        return sender, Decline()

    def on_decline(self, _sender: int, _: Decline) -> Outgoing:
        self._second += 1
        return self._probe(self._path)

    def on_follow(self, sender: int, follow: Follow) -> Outgoing:
        """The path alternates between a UE and its second choice, who holds the next UE."""
        movers = follow.path[::2]
        if self._me not in movers:
            return self._probe((*follow.path, self._me))
        cycle = follow.path[2 * movers.index(self._me) :]
        size = len(cycle) // 2
        # Only an odd ring makes the walk pass the same UEs twice, in the same order.
        if cycle[:size] == cycle[size:]:
            return self.on_ring(sender, Ring(-cycle.index(min(cycle)) % size, size, size - 1))
        return self.on_move(sender, Move(size - 1))

    def on_move(self, _sender: int, move: Move) -> Outgoing:
        self._first = self._list[self._second]
        self._second += 1
        return self._first, Hold(move.remaining)

    def on_hold(self, sender: int, hold: Hold) -> Outgoing:
        dropped, self._last = self._last, sender
        assert dropped is not None
        return (dropped, Move(hold.remaining - 1)) if hold.remaining else (BS, Rotated())

    def on_ring(self, _sender: int, ring: Ring) -> Outgoing:
        """The lowest address stays out, and the others pair off along the ring."""
        onward = self._last
        assert onward is not None
        self._left_out = ring.position == 0
        partner = None if self._left_out else onward if ring.position % 2 else self._first
        self._first = self._last = partner
        if not ring.remaining:
            return BS, Rotated()
        return onward, Ring((ring.position + 1) % ring.size, ring.size, ring.remaining - 1)

    def _probe(self, path: tuple[int, ...]) -> Outgoing:
        self._path = path
        return self._list[self._second], Probe(path)
