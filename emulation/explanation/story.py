"""One UE's lists and events, in the user's ids."""

from collections.abc import Iterator

from emulation.explanation.contents import content_of, decoded
from emulation.explanation.reasons import reason_of, role_of
from emulation.explanation.recorder import Diary, Observed
from emulation.explanation.replay import Replay
from emulation.explanation.schema import PreferenceList, Story, StoryEvent
from protocol.codec import kind_name


def story_of(replay: Replay, ue: int) -> Story:
    diary = replay.diaries[ue]
    lists = [
        PreferenceList(time_s, name, [replay.id_at(address) for address in addresses])
        for time_s, name, addresses in diary.negotiation.lists()
    ]
    events = [*_beacons(replay, diary), *(_event(replay, diary, each) for each in diary.events)]
    events.sort(key=lambda event: event.time_s)
    return Story(replay.ids[ue], role_of(replay, ue), reason_of(replay, ue), lists, events)


def _beacons(replay: Replay, diary: Diary) -> Iterator[StoryEvent]:
    """A program gets them all as discovery closes, each with the gain that the UE measured."""
    if diary.beacons is None:
        return
    senders, heard, gains, *_ = diary.beacons
    for sender, profile, gain in zip(senders.tolist(), heard.rows(), gains.tolist(), strict=True):
        content = content_of(profile, replay) | {"measured_gain": gain}
        opened_s, kind = replay.run_record.opened_s, kind_name(type(profile))
        yield StoryEvent(opened_s, "receive", replay.id_of(sender), kind, content)


def _event(replay: Replay, diary: Diary, seen: Observed) -> StoryEvent:
    peer = None if seen.peer is None else replay.id_of(seen.peer)
    if seen.frame is None:
        return StoryEvent(seen.time_s, seen.what, peer, seen.label, {})
    assert diary.codec is not None
    return StoryEvent(
        seen.time_s, seen.what, peer, *decoded(seen.frame.payload, diary.codec, replay)
    )
