"""A UE that follows the BS: it waits for one thing at a time, and begins again when told to."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from protocol import messages as m
from protocol.claims import Belief
from protocol.codec import kind_name
from protocol.model import Ints
from protocol.node import BS, Outgoing
from protocol.packing import PackedGains, has_address, pack_gains
from protocol.program import Agent
from protocol.proposals import Proposals
from protocol.view import rows_of, what_is_left

#: What a UE does with each kind of message in one state. A handler may return a message to send.
Handlers = Mapping[type, Callable[[int, Any], Outgoing | None]]


class ProtocolError(RuntimeError):
    """A UE met a message that its state does not allow."""


class Follower(Agent):
    """Each call of `expect` is a state: what the UE waits for, and the messages that it allows."""

    # The BS learns of a death itself, and one end of a failed link is enough to tell it.
    watches_neighbours = False
    acts_as_announced = True
    belief: Belief | None = None

    def begin(self) -> None:
        """Open the negotiation with the neighbours in `live_view`."""
        raise NotImplementedError

    def on_start(self) -> None:
        self.live_view = self.view
        self.begin()

    def on_message(self, sender: int, message: Any) -> None:
        if handler := self._handlers.get(type(message)):
            if outgoing := handler(sender, message):
                self.send(*outgoing)
        elif isinstance(message, m.Restart):
            self._restart(message)
        else:
            raise ProtocolError(
                f"unexpected {kind_name(type(message))} from address {sender} "
                f"while waiting for {self._awaited}"
            )

    def on_lost(self, peer: int) -> None:
        self.send(BS, m.LinkLost(peer))

    def on_check(self) -> Belief | None:
        return self.belief

    def expect(self, what: str, handlers: Handlers) -> None:
        self._awaited, self._handlers = what, handlers
        self.wait_for(what)

    def negotiate(self, proposals: Proposals, goal: str, handlers: Handlers) -> None:
        """Pass tokens on, until the BS says that they all rest."""
        self.proposals = proposals
        tokens: Handlers = {m.Propose: proposals.on_propose, m.Reject: proposals.on_reject}
        self.expect(f"the proposals for {goal} to end", {**tokens, **handlers})

    def settle(self, belief: Belief, handlers: Handlers) -> None:
        """The proposals have ended. A provider tells the BS whom it holds."""
        self.belief = belief
        self.expect("the BS to swap or allocate", {m.Done: self.on_done, **handlers})
        if belief.held:
            self.send(BS, m.Members(belief.held, self.gains_from(belief.held)))

    def on_done(self, _: int, done: m.Done) -> None:
        if has_address(done.members, self.me):
            self.expect("its share of the allocation", {m.Grant: self._end, m.Serve: self._end})
        else:
            self._end()

    def gains_from(self, ues: Sequence[int] | Ints) -> PackedGains:
        return pack_gains(self.view.gains[rows_of(self.view, ues)], self.radio.csi_bits)

    def _end(self, *_: object) -> None:
        self.expect("nothing", {})
        self.finish()

    def _restart(self, restart: m.Restart) -> None:
        lost = list(zip(restart.lost[::2], restart.lost[1::2], strict=True))
        self.live_view = what_is_left(self.live_view, restart.dead, lost)
        self.phase, self.belief = self.first_phase, None
        self.leave_group()
        self.begin()
