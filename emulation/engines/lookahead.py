"""How far actors may run ahead of the timeline without seeing their events out of order."""

from emulation.engines.events import DueEvent
from emulation.engines.timeline import Timeline
from protocol.node import BS


class Lookahead:
    """One node affects another only by a message or by a failure notice, and both take time.

    So up to a horizon, each node's events are known already, but for the timers it sets itself.
    """

    def __init__(self, timeline: Timeline, notice_s: float, has_bs: bool) -> None:
        self._timeline, self._notice_s, self._has_bs = timeline, notice_s, has_bs

    def window(self, first: DueEvent) -> tuple[list[DueEvent], float]:
        """The events that are safe to run together with `first`, in order, and the horizon.

        Those due at the same time as `first` always are, since a new event loses every tie.
        """
        now_s, index, _ = first
        horizon_s = min(self._timeline.channels.next_arrival_s, self.first_effect_s(index, now_s))
        events, seen = [first], {index == BS}
        for event in self._timeline.due_by(max(horizon_s, now_s)):
            due_s, index, _ = event
            if due_s >= horizon_s and due_s > now_s:
                break
            events.append(event)
            # The BS and the UEs send on different links. Of each, the earliest event counts.
            if (index == BS) not in seen:
                seen.add(index == BS)
                horizon_s = min(horizon_s, self.first_effect_s(index, due_s))
        return events, horizon_s

    def first_effect_s(self, index: int, now_s: float) -> float:
        """The earliest time at which another node can learn of what this one does now."""
        arrival_s = self._timeline.channels.earliest_arrival_s(index, now_s, self._has_bs)
        return min(arrival_s, now_s + self._notice_s)
