"""Why propose and reject left a UE without a group, from the lists that it really held."""

from collections.abc import Sequence

from emulation.explanation.negotiation import Negotiation
from emulation.explanation.phrases import counted, ues
from emulation.explanation.replay import Replay
from protocol.proposals import Proposals


def why_unmatched(replay: Replay, ue: int, negotiation: Negotiation) -> str | None:
    """None if the lists do not show it."""
    if negotiation.last_pass:
        return _in_last_pass(replay, negotiation.last_pass)
    decision = replay.state.decision
    if ue in decision.left_out:
        return (
            "it is in an odd ring of preferences, which has no stable pairs unless one UE stays "
            "out, and Irving's algorithm left out this one"
        )
    if decision.partner is not None and ue not in decision.partner:
        return _without_partner(replay, negotiation.roommates)
    if negotiation.association is None:
        return None
    if negotiation.demands:
        role, cause = "demander", _as_demander(replay, negotiation.association)
    else:
        role, cause = "provider", _as_provider(negotiation.association)
    if cause is None:
        swapped = decision.swaps_accepted > 0
        return "it had a group on the true lists, and lost it in a swap" if swapped else None
    if decision.partner is None:
        return cause
    partner = replay.ids[decision.partner[ue]]
    suitors = negotiation.roommates.suitors if negotiation.roommates else ()
    proposed = f"{counted(len(suitors), 'listed UE')} proposed to it and " if suitors else ""
    return (
        f"in Irving's pairing {proposed}it was paired with UE {partner}, but that only made it a "
        f"{role}; when Gale-Shapley then formed the groups, {cause}{_where_now(replay, partner)}"
    )


def _without_partner(replay: Replay, stage: Proposals | None) -> str | None:
    if stage is None:
        return "Irving's pairing found no partner for it"
    if not stage.wanted:
        return f"its list of partners is empty{_why_empty(replay)}"
    if stage.choice is None:
        return f"in Irving's pairing, {_refusals(replay, stage)}"
    return "Irving's pairing found no partner for it"


def _as_demander(replay: Replay, stage: Proposals) -> str | None:
    if not stage.wanted:
        return "its list of providers was empty"
    return _refusals(replay, stage) if stage.choice is None else None


def _as_provider(stage: Proposals) -> str | None:
    if not stage.acceptable:
        return "its list of demanders was empty"
    if not stage.seats:
        return "it had no seat to offer"
    return None if stage.suitors else "no demander on its list proposed to it"


def _in_last_pass(replay: Replay, stage: Proposals) -> str | None:
    if not (stage.wanted or stage.acceptable):
        cause: str | None = "it listed nobody"
    elif stage.wanted:
        cause = _as_demander(replay, stage)
    else:
        cause = _as_provider(stage)
    return cause and f"no pass gave it a group, and in the last one {cause}"


def _refusals(replay: Replay, stage: Proposals) -> str:
    envied = set(stage.envied)
    unlisted = [ue for ue in stage.wanted if ue not in envied]
    parts = []
    if stage.envied:
        parts.append(f"{_named(replay, stage.envied)} had no seat left for it")
    if unlisted:
        parts.append(f"{_named(replay, unlisted)} did not list it")
    size = counted(len(stage.wanted), "UE")
    return f"it was turned down by its whole list of {size} ({'; '.join(parts)})"


def _why_empty(replay: Replay) -> str:
    if replay.outcome is None:
        return ""
    return ", since it knows of no UE left with which it may pair and would save energy"


def _where_now(replay: Replay, partner: str) -> str:
    for offload in replay.outcome.offloads if replay.outcome else ():
        if offload.demander == partner:
            return f" (UE {partner} went to UE {offload.provider})"
    return ""


def _named(replay: Replay, addresses: Sequence[int]) -> str:
    return ues([replay.id_at(address) for address in addresses])
