"""How a UE lists others in one of a few passes: the rule of `lean`, or a user's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from protocol.model import Bools
from protocol.view import View, narrowed


@dataclass(frozen=True)
class Shortlist:
    """A UE's choice for one pass: the role it takes and whom it would take, best first.

    A demander proposes down its list. A provider holds the best `seats` of those it lists.
    """

    role: Literal["demander", "provider"]
    ues: Sequence[int]
    seats: int = 1


@dataclass(frozen=True)
class ShortlistRule:
    """How every UE builds its shortlist from its view of the free UEs and the pass, from 0."""

    build: Callable[[View, int], Shortlist]
    passes: int

    def goes_on(self, proposed: Sequence[bool], free: int) -> bool:
        """Whether another pass follows, given for each pass so far whether anyone proposed.

        Two passes in a row with no proposal end the matching early.
        """
        silent = len(proposed) > 1 and not any(proposed[-2:])
        return len(proposed) < self.passes and free > 1 and not silent

    def apply(self, view: View, attempt: int, free: Bools | None = None) -> Shortlist:
        """Build a shortlist from a copy of the view's `free` part, and hold it to the rules."""
        free = np.ones(len(view.ids), np.bool_) if free is None else free
        chosen = self.build(narrowed(view, free), attempt)
        if not isinstance(chosen, Shortlist) or chosen.role not in ("demander", "provider"):
            raise ValueError(
                f"shortlist() must return a demander's or provider's Shortlist: {chosen!r}"
            )
        ues = [int(ue) for ue in chosen.ues]
        if len(set(ues)) < len(ues) or not set(ues) <= set(view.ids[free].tolist()):
            raise ValueError(f"shortlist() must list UEs of view.ids, each once: {ues}")
        if chosen.role == "demander":
            return Shortlist("demander", ues, 0)
        seats = max(0, min(int(chosen.seats), view.own.quota)) if view.own.may_provide else 0
        return Shortlist("provider", ues if seats else [], seats)
