"""The free clock: actors send straight to each other, and their run is priced afterwards.

The driver is the medium during discovery, and reports crashes. After that it only counts packets,
to see when nothing moves any more, and then lets the next timers fire. No message passes through
it, and it ends no phase.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from emulation.engines.beacons import heard_beacons
from emulation.engines.contract import RunRecord
from emulation.engines.events import Ending, Journal
from emulation.engines.ray.driver import Driver
from emulation.engines.ray.free_host import LEAD_S, PacketCounts, Routing
from emulation.engines.replay import replay
from emulation.engines.timeline import TOO_MANY_MESSAGES
from emulation.scenario.draws import KeyedRandom
from emulation.scenario.limits import MAX_MESSAGES

_QUICK_PROBE_S, _SLOW_PROBE_S = 0.01, 1.0
#: The pause after a probe is this many times its length, so that probing costs the run little.
_PAUSE_PER_PROBE = 10
_run_ids = count()


class FreeDriver(Driver):
    def _play(self, indices: Sequence[int]) -> RunRecord:
        self._journals: dict[int, Journal] = {}
        self._stopped: set[int] = set()
        #: Notices still to be given: to whom, of which peer, and when that was lost.
        self._untold: list[tuple[list[int], int, float]] = []
        self._now_s = self._environment.discovery.closed_s
        self._problem: str | None = None
        self._failed = self._decided = self._wanted = False
        self._gather("loaded")
        self._discover()
        while True:
            self._settle()
            endings: dict[int, Ending] = {}
            for journals, own in self._ask("collect", "journals", not self._failed).values():
                self._journals |= journals
                endings |= own
            if not (self._untold and self._going):
                break
        return replace(replay(self._journals, endings, self._environment), problem=self._problem)

    def _discover(self) -> None:
        environment, link = self._environment, self._environment.link
        channels = link.sidelink, link.uplink, link.downlink
        routing = Routing(
            run_id=next(_run_ids),
            layout=self._layout,
            faults=environment.faults,
            hop_s=min(channel.slot_s + channel.delay_s for channel in channels),
            retry_s=link.sidelink.harq_gap_s,
            miss_chance=environment.discovery.miss_chance,
            missed=KeyedRandom(environment.seed, "missed", environment.slot),
        )
        heard = self._ask("start", "beacons", routing).values()
        beacons = {frame.sender: frame for (frames,) in heard for frame in frames}
        hosted = {actor: self._hosted[actor] for actor in sorted(self._fleet.pids)}
        listeners = (index for own in hosted.values() for index in own)
        in_turn = heard_beacons(environment, listeners, beacons)
        for actor, indices in hosted.items() if self._going else ():
            neighbours = {index: environment.audience(index) for index in indices}
            own = [next(in_turn) for _ in indices]
            self._fleet.send(actor, "hear", own, neighbours, self._now_s)

    @property
    def _going(self) -> bool:
        return not (self._failed or self._problem)

    def _settle(self) -> None:
        """Return when every packet that was sent between living actors has been handled.

        Until no timer is left, each such moment lets the earliest ones fire.
        """
        pause_s, moved_s, before, timer_s = _QUICK_PROBE_S, time.monotonic(), None, math.inf
        while self._going:
            self._pause(pause_s)
            self._tell_deaths()
            began_s = time.monotonic()
            answers = self._ask("probe", "counts", min(timer_s, self._now_s + LEAD_S))
            all_counts: dict[int, PacketCounts] = {
                actor: counts for actor, (counts,) in answers.items()
            }
            self._now_s = max([self._now_s, *(counts.now_s for counts in all_counts.values())])
            timer_s = min((counts.timer_s for counts in all_counts.values()), default=math.inf)
            sent = {
                (a, b): n
                for a, t in all_counts.items()
                for b, n in t.sent.items()
                if b in all_counts
            }
            came = {
                (a, b): n
                for b, t in all_counts.items()
                for a, n in t.received.items()
                if a in all_counts
            }
            still = sent == came and not self._untold
            if still and not self._advance(all_counts.values()):
                return
            messages = sum(counts.messages for counts in all_counts.values())
            self._report(messages)
            now_s = time.monotonic()
            if still or came != before:
                before, moved_s = came, now_s
            if messages > MAX_MESSAGES:
                self._problem = TOO_MANY_MESSAGES
            elif now_s - moved_s > self._fleet.stall_s:
                self._problem = f"no message has arrived in {self._fleet.stall_s:g} s (stall_s)"
            if still:
                pause_s, timer_s = 0.0, math.inf
            elif any(counts.next_s < math.inf for counts in all_counts.values()):
                pause_s = now_s - began_s  # that actor waits for the next probe
            elif self._decided:
                pause_s = _QUICK_PROBE_S
            else:
                pause_s = max(min(2 * pause_s, _SLOW_PROBE_S), (now_s - began_s) * _PAUSE_PER_PROBE)

    def _advance(self, all_counts: Iterable[PacketCounts]) -> bool:
        """Let the earliest events that wait go ahead. False if there are none."""
        next_s = min((counts.next_s for counts in all_counts), default=math.inf)
        if next_s < math.inf:
            self._now_s = max(self._now_s, next_s)
            for actor in self._fleet.pids:
                self._fleet.send(actor, "advance", next_s)
        return next_s < math.inf

    def _pause(self, seconds: float) -> None:
        """It is cut short when the BS has decided, or a host begins to wait for the driver."""
        until_s = time.monotonic() + seconds
        while self._going and not self._wanted and time.monotonic() < until_s:
            self._tell_deaths()
            self._listen(max(until_s - time.monotonic(), 0))
        self._wanted = False

    def _tell_deaths(self) -> None:
        while self._untold:
            self._decided = False
            peers_to_notify, peer, lost_s = self._untold.pop()
            by_actor = defaultdict(list)
            for index in peers_to_notify:
                by_actor[self._layout.actor(index)].append(index)
            for actor, indices in by_actor.items():
                due_s = lost_s + self._environment.faults.notice_s
                self._fleet.send(actor, "notice", indices, peer, due_s)

    def _stop(self, problem: str) -> None:
        self._problem = problem

    def _on_packet(self, name: str, actor: int, arguments: tuple[Any, ...]) -> None:
        if name in ("decided", "waits"):
            self._wanted |= name == "waits" or not self._decided
            self._decided |= name == "decided"
        elif name == "stopped":
            self._on_stopped(actor, *arguments)
        elif name == "cut":
            index, peer, lost_s = arguments
            self._untold.append(([peer], index, lost_s))
        else:
            super()._on_packet(name, actor, arguments)

    def _on_lost(self, actor: int) -> None:
        for index in set(self._hosted[actor]) - self._stopped:
            self._journals.pop(index, None)
            self._note_death(index, self._now_s)

    def _on_stopped(
        self, actor: int, index: int, journal: Journal, failed: bool, now_s: float
    ) -> None:
        """A node has saved its journal. Its actor is killed, unless others still live there."""
        self._journals[index] = journal
        self._failed |= failed
        self._note_death(index, now_s)
        if self._stopped.issuperset(self._hosted[actor]):
            self._fleet.kill(actor)

    def _note_death(self, index: int, died_s: float) -> None:
        self._stopped.add(index)
        self._untold.append((self._environment.peers_to_notify(index), index, died_s))
