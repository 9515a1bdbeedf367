"""One sentence on why a node ended as it did. Each clause states only what the replay showed."""

from collections import Counter

from emulation.explanation.alone import why_unmatched
from emulation.explanation.phrases import joined, ms, ues
from emulation.explanation.recorder import Diary, Observed
from emulation.explanation.replay import Replay
from emulation.results.schema import AdmissionsResult, Offload, RoommatesResult
from emulation.wording import first_few
from protocol.messages import Grant, Serve
from protocol.node import BS, EVERYONE, Phase

_VOID = "which is void, since the two ends did not both hold it in time and to the end"


def role_of(replay: Replay, ue: int) -> str | None:
    result, me = replay.result, replay.ids[ue]
    if ue in replay.state.dead:
        return "crashed"
    if replay.state.problems:
        return None
    if isinstance(result, RoommatesResult):
        return "paired" if any(me in pair for pair in result.pairs) else "standalone"
    if isinstance(result, AdmissionsResult):
        if result.matching.get(me) is not None:
            return "demander"
        return "provider" if me in result.matching.values() else "standalone"
    return result.outcomes[replay.version].roles[me]


def reason_of(replay: Replay, node: int) -> str:
    name = replay.name_of(node)
    return f"{name[0].upper()}{name[1:]} {_predicate(replay, node)}."


def _predicate(replay: Replay, node: int) -> str:
    status, diary = replay.run_record.statuses[node], replay.diaries[node]
    if status.died_s is not None:
        return f"crashed at {ms(status.died_s)}, by a fault that the scenario injects"
    if status.failure:
        return f"ended the run, because its program failed: {status.failure.rstrip('.')}"
    if status.ending.waiting:
        return _still_waiting(replay, node, diary)
    if replay.state.problems:
        return f"has no role, because the run did not finish: {replay.state.problems[0]}"
    if role_of(replay, node) == "standalone":
        return f"is alone{_why_alone(replay, node, diary)}"
    return (
        _matched(replay, node, diary) if replay.outcome is None else _grouped(replay, node, diary)
    )


def _still_waiting(replay: Replay, node: int, diary: Diary) -> str:
    wait = replay.run_record.statuses[node].ending.waiting
    assert wait is not None
    missing = [replay.id_at(address) for address in wait.missing()]
    source = f" from {ues(missing)}" if missing else ""
    text = f"never finished: it waits for {wait.what}{source}"
    sent = [each for each in _messages(diary) if each.what == "send"]
    if not sent:
        return text
    last = sent[-1]
    assert last.frame is not None and last.peer is not None
    text += f"; its last message ({replay.kinds[last.frame.kind]}, at {ms(last.time_s)})"
    if last.peer == EVERYONE:
        return f"{text} was a broadcast"
    return f"{text} went to {replay.name_of(last.peer)}{_what_came_of(replay, node, last)}"


def _what_came_of(replay: Replay, node: int, sent: Observed) -> str:
    peer, statuses, events = sent.peer, replay.run_record.statuses, replay.diaries[node].events
    assert peer is not None
    told = [each for each in events if each.what == "lost" and each.peer == peer]
    learnt = (
        f", and it went on waiting after it learnt that at {ms(told[0].time_s)}" if told else ""
    )
    if (died_s := statuses[peer].died_s) is not None:
        return f", which crashed at {ms(died_s)}{learnt}"
    if peer in statuses[node].lost_peers or node in statuses[peer].lost_peers:
        return f", to which the link failed{learnt}"
    if peer not in replay.diaries:
        return ""
    theirs = replay.diaries[peer].events
    for position, each in enumerate(theirs):
        if each.what == "receive" and each.frame == sent.frame:
            later = (e for e in theirs[position:] if e.what == "send")
            answered = any(e.peer in (node, EVERYONE) for e in later)
            silence = "" if answered else " and sent nothing back"
            return f", which received it at {ms(each.time_s)}{silence}"
    return ", whose program never got it"


def _matched(replay: Replay, ue: int, diary: Diary) -> str:
    result, me = replay.result, replay.ids[ue]
    if isinstance(result, RoommatesResult):
        (partner,) = (other for pair in result.pairs if me in pair for other in pair if other != me)
        return f"is paired with UE {partner}{_rank(replay, diary, partner)}"
    assert isinstance(result, AdmissionsResult)
    if (provider := result.matching.get(me)) is not None:
        return f"has a seat at UE {provider}{_rank(replay, diary, provider)}"
    return f"holds {ues([each for each, at in result.matching.items() if at == me])}"


def _grouped(replay: Replay, ue: int, diary: Diary) -> str:
    assert replay.outcome is not None
    me, offloads = replay.ids[ue], replay.outcome.offloads
    if own := [each for each in offloads if each.provider == me]:
        demanders = [each.demander for each in own]
        text = f"agreed to compute {sum(each.bits for each in own):,.0f} bits for {ues(demanders)}"
        text += _among_suitors(replay, diary, demanders)
    else:
        own = [each for each in offloads if each.demander == me]
        text = f"agreed to offload {own[0].bits:,.0f} bits to UE {own[0].provider}"
        text += _rank(replay, diary, own[0].provider)
    if replay.version == "centralized":
        text += ", as the centralized solver decided"
    return text + _unsent(replay, own)


def _among_suitors(replay: Replay, diary: Diary, demanders: list[str]) -> str:
    stage = diary.negotiation.association or diary.negotiation.last_pass
    if stage is None:
        return ""
    if {*map(replay.id_at, stage.held)} != {*demanders}:
        return ", after a swap" if _swapped(replay) else ""
    if len(stage.suitors) == len(demanders):
        return ", and no other UE on its list proposed to it"
    return f", its best of the {len(stage.suitors):,} UEs on its list that proposed to it"


def _rank(replay: Replay, diary: Diary, other: str) -> str:
    negotiation = diary.negotiation
    stage = negotiation.association or negotiation.last_pass or negotiation.roommates
    wanted = [replay.id_at(address) for address in stage.wanted] if stage else []
    if stage is None or other not in wanted:
        return ""
    rank = wanted.index(other)
    text = f", number {rank + 1} of {len(wanted)} on its list"
    if stage is negotiation.roommates or stage.choice is None:
        return text
    if replay.id_at(stage.choice) != other:
        return f"{text}, after a swap" if _swapped(replay) else text
    return f"{text}, after {ues(wanted[:rank])} had turned it down" if rank else text


def _swapped(replay: Replay) -> bool:
    return replay.state.decision.swaps_accepted > 0


def _unsent(replay: Replay, offloads: list[Offload]) -> str:
    """What became of the plan when it was carried out."""
    planned_bits = sum(each.bits for each in offloads)
    short = [each for each in offloads if (each.sent_bits or 0) < each.bits * (1 - 1e-9)]
    if not short:
        return "" if planned_bits else ", so there was nothing to send"
    sent_bits = sum(each.sent_bits or 0 for each in offloads)
    amount = f"only {sent_bits:,.0f} of them were" if sent_bits else "none of them were"
    text = f"; but when the plan was carried out, {amount} sent"
    if replay.result.verdict != "valid":  # the plan itself may be impossible
        return text
    slot_s, granted_s = replay.scenario.slot_s, min(each.granted_s or 0 for each in short)
    if granted_s >= slot_s:
        cause = f"the grant came at {ms(granted_s)}, and the time slot ended at {ms(slot_s)}"
    else:
        cause = f"the time slot ended at {ms(slot_s)}, {ms(slot_s - granted_s)} after the grant"
    return f"{text}, because {cause}"


def _why_alone(replay: Replay, ue: int, diary: Diary) -> str:
    if cause := _void_grant(replay, ue):
        return f": {cause}"
    if not len(replay.run_record.log):
        return ": in this scheme nobody sends a message"
    heard_nobody = replay.outcome and diary.beacons and not len(diary.beacons.senders)
    if heard_nobody:
        return ": it heard no other UE's beacon"
    if diary.interrupted_s is None and (cause := why_unmatched(replay, ue, diary.negotiation)):
        return f": {cause}"
    if diary.interrupted_s is not None:
        ending = (
            f"its deadline came at {ms(diary.interrupted_s)} while it waited for {diary.awaited}"
        )
    elif replay.version == "centralized":
        return ": the centralized solver put it in no group"
    else:
        ending = "its program finished in no group"
    return f": {ending}, {_traffic(replay, diary)}"


def _void_grant(replay: Replay, ue: int) -> str | None:
    """It believes in a group that the result does not have."""
    end = replay.run_record.statuses[ue].ending.conclusion
    share = end.share if end else None
    if isinstance(share, Grant):
        return f"it has a grant of UE {replay.id_at(share.provider)}, {_VOID}"
    if isinstance(share, Serve):
        return f"it has a grant for {ues([*map(replay.id_at, share.demanders)])}, {_VOID}"
    return None


def _traffic(replay: Replay, diary: Diary) -> str:
    """What it sent, what was addressed to it, and whom it lost."""
    counts: dict[str, Counter[str]] = {"send": Counter(), "receive": Counter()}
    for each in _messages(diary):
        assert each.frame is not None
        from_neighbour_to_all = each.frame.receiver == EVERYONE and each.peer != BS
        if each.what == "send" or not from_neighbour_to_all:
            counts[each.what][replay.kinds[each.frame.kind]] += 1
    sent, received = (
        joined([f"{count} {kind}" for kind, count in each.items()] or ["nothing"])
        for each in counts.values()
    )
    lost = [each.peer for each in diary.events if each.what == "lost" and each.peer is not None]
    parts = [f"sent {sent}", f"received {received}"]
    if lost:
        parts.append(f"lost {first_few([replay.name_of(peer) for peer in dict.fromkeys(lost)])}")
    return f"after it had {joined(parts)}, not counting beacons and its neighbours' broadcasts"


def _messages(diary: Diary) -> list[Observed]:
    return [each for each in diary.events if each.frame and each.frame.phase != Phase.DISCOVERY]
