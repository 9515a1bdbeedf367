"""The messages of mucc's own schemes. The sender's address travels in the link header, not here.

`EPOCH` says that a broadcast of the BS "opens" an epoch or "restarts", which voids all before it,
or that a message stays true in "any" epoch. `ENDS_PHASE` counts it as a cost of ending phases.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

from protocol.model import Amount, Count
from protocol.packing import PackedAddresses, PackedGains

# Propose and reject: Irving's first phase and Gale-Shapley. Each proposer starts one chain of
# proposals and rejections, called a token. The matching is complete when every chain has ended.


@dataclass(frozen=True, slots=True)
class Propose:
    """Asks the receiver to hold the sender: to accept it until a better UE proposes."""


@dataclass(frozen=True, slots=True)
class Reject:
    """Try your next choice. `listed` is false if the sender would not have you at all."""

    listed: bool


@dataclass(frozen=True, slots=True)
class Rest:
    """Tells the BS that one token has come to rest: its chain has ended at the sender."""

    ENDS_PHASE: ClassVar = True

    reason: Literal[0, 1, 2]


SEATED = Rest(0)  # the sender had a free seat for the proposer
EXHAUSTED = Rest(1)  # all on its list have rejected it
IDLE = Rest(2)  # it has no list


@dataclass(frozen=True, slots=True)
class Close:
    """Every token is at rest. Each UE now tells the BS what it ended with."""

    ENDS_PHASE: ClassVar = True
    EPOCH: ClassVar = "opens"


# Irving's second phase


@dataclass(frozen=True, slots=True)
class Role:
    """The sender's final partner, if any, and whether it is the one left out of an odd ring."""

    partner: Count | None
    left_out: bool


@dataclass(frozen=True, slots=True)
class Undecided:
    """The sender's list is still longer than one."""


@dataclass(frozen=True, slots=True)
class Turn:
    """Find one rotation and remove it, or answer with your role if none is left."""


@dataclass(frozen=True, slots=True)
class Probe:
    """Are you my second choice? `path` is the walk so far."""

    path: tuple[Count, ...]


@dataclass(frozen=True, slots=True)
class Decline:
    """You are no longer on my list."""


@dataclass(frozen=True, slots=True)
class Follow:
    """I would drop you for the UE that probed me, so the walk goes on from you."""

    path: tuple[Count, ...]


@dataclass(frozen=True, slots=True)
class Move:
    """Move to your second choice. `remaining` UEs of the rotation follow you."""

    remaining: Count


@dataclass(frozen=True, slots=True)
class Hold:
    """Hold me in place of the UE you hold, and tell that one to move if any remain."""

    remaining: Count


@dataclass(frozen=True, slots=True)
class Ring:
    """You are in an odd ring, `position` steps after the UE that is left out."""

    position: Count
    size: Count
    remaining: Count


@dataclass(frozen=True, slots=True)
class Rotated:
    """A rotation is removed, or a ring is split."""


@dataclass(frozen=True, slots=True)
class Roles:
    """These UEs provide. Every other UE with a partner demands."""

    EPOCH: ClassVar = "opens"

    providers: PackedAddresses


# Groups and the swap


@dataclass(frozen=True, slots=True)
class Members:
    """A provider's demanders, ascending, and the gains it measured from them."""

    demanders: tuple[Count, ...]
    gains: PackedGains


@dataclass(frozen=True, slots=True)
class Envy:
    """The providers that list the sender but turned it down, best first."""

    providers: tuple[Count, ...]


@dataclass(frozen=True, slots=True)
class Ask:
    """Send your ranking."""


@dataclass(frozen=True, slots=True)
class Ranking:
    """The listed demanders that proposed to the sender under their true lists, best first."""

    demanders: tuple[Count, ...]


@dataclass(frozen=True, slots=True)
class Rerun:
    """Run Gale-Shapley again. Accomplices first wait for their order."""

    EPOCH: ClassVar = "opens"

    accomplices: PackedAddresses


@dataclass(frozen=True, slots=True)
class Falsify:
    """Move the `demoted` providers just below `target`, or drop them if there is none."""

    target: Count | None
    demoted: tuple[Count, ...]


@dataclass(frozen=True, slots=True)
class Verdict:
    """Keep the result of the rerun, or go back to the one before."""

    EPOCH: ClassVar = "opens"

    accepted: bool


# Passes over shortlists


@dataclass(frozen=True, slots=True)
class Offer:
    """The sender provides in this pass, so it starts no token."""

    ENDS_PHASE: ClassVar = True


@dataclass(frozen=True, slots=True)
class NextPass:
    """These UEs are still free, and go again."""

    KIND: ClassVar = "pass"
    EPOCH: ClassVar = "opens"

    free: PackedAddresses


# The centralized version


@dataclass(frozen=True, slots=True)
class Report:
    """Every gain that the sender measured."""

    EPOCH: ClassVar = "any"

    heard: PackedAddresses
    gains: PackedGains


@dataclass(frozen=True, slots=True)
class Listing:
    """The sender's shortlist for this pass. Only a provider adds gains."""

    demands: bool
    seats: Count
    ues: tuple[Count, ...]
    gains: PackedGains


# The end of a run, and faults


@dataclass(frozen=True, slots=True)
class Done:
    """The decision is made. These UEs are sent their share of it, and the rest need no more."""

    EPOCH: ClassVar = "opens"

    members: PackedAddresses


@dataclass(frozen=True, slots=True)
class Grant:
    """What a demander sends, to whom, and at what power."""

    provider: Count
    bits: Amount
    power_w: Amount


@dataclass(frozen=True, slots=True)
class Serve:
    """What a provider computes for each of its demanders."""

    demanders: tuple[Count, ...]
    bits: tuple[Amount, ...]


@dataclass(frozen=True, slots=True)
class LinkLost:
    """The sender can no longer reach `peer`."""

    EPOCH: ClassVar = "any"

    peer: Count


@dataclass(frozen=True, slots=True)
class Restart:
    """Begin again without the dead, and without the links whose ends `lost` lists in pairs."""

    EPOCH: ClassVar = "restarts"

    dead: tuple[Count, ...]
    lost: tuple[Count, ...]


#: The messages of each of mucc's protocols. Every scheme has the beacon, `Grant` and `Serve`.
_TOKENS = (Propose, Reject, Rest, Close, Members)
_ENDING = (Done, LinkLost, Restart)
CENTRALIZED = (Report, *_ENDING)
PAPER = (
    *_TOKENS, Role, Undecided, Turn, Probe, Decline, Follow, Move, Hold, Ring, Rotated, Roles,
    Envy, Ask, Ranking, Rerun, Falsify, Verdict, *CENTRALIZED,
)  # fmt: skip
PASSES = (*_TOKENS, Offer, NextPass, Listing, *_ENDING)
