"""The driver's part in one version's run.

It is the medium during discovery, and reports crashes. After that it only counts packets, to see
when nothing moves any more, and then lets the next timers fire. No message
passes through it, and it ends no phase.
"""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ray import cloudpickle

from emulation.engines.contract import Progress, Trace, World
from emulation.engines.events import Record
from emulation.engines.port import Port
from emulation.engines.ray.fleet import Fleet
from emulation.engines.ray.host import LEAD_S, Layout, Routing, Tally
from emulation.engines.retrace import retrace
from emulation.engines.timeline import TOO_MANY_MESSAGES
from emulation.engines.windows import windows
from emulation.scenario.draws import Dice
from emulation.scenario.limits import MAX_MESSAGES

_QUICK_PROBE_S, _SLOW_PROBE_S = 0.01, 1.0
#: The pause after a probe is this many times its length, so that probing costs the run little.
_PAUSE_PER_PROBE = 10


class Driver:
    def __init__(self, fleet: Fleet, layout: Layout, world: World, progress: Progress) -> None:
        self._fleet, self._layout, self._world, self._progress = fleet, layout, world, progress
        self._records: dict[int, Record] = {}
        self._stopped: set[int] = set()
        #: Notices still to be given: to whom, of which peer, and when that was lost.
        self._untold: list[tuple[list[int], int, float]] = []
        self._now_s = 0.0
        self._deaths: list[str] = []
        self._answers: dict[str, dict[int, Any]] = {}
        self._problem: str | None = None
        self._failed = self._decided = self._wanted = False

    def run(self, number: int, ports: Sequence[Port], label: str) -> Trace:
        fleet, layout, world = self._fleet, self._layout, self._world
        by_address = {port.address: port for port in ports}
        link = world.link
        hop_s = min(
            each.slot_s + each.delay_s for each in (link.sidelink, link.uplink, link.downlink)
        )
        routing = Routing(
            layout, world.faults, hop_s, link.sidelink.harq_gap_s, world.discovery.miss_chance,
            Dice(world.seed, "missed", world.slot),
        )  # fmt: skip
        hosted = {p: [a for a in layout.addresses(p) if a in by_address] for p in fleet.pids}
        for place, addresses in hosted.items():
            blob = cloudpickle.dumps([by_address[address] for address in addresses])
            fleet.send(place, "load", number, blob, routing)
        self._gather("loaded")
        heard = self._ask("start", "beacons").values()
        beacons = {frame.sender: frame for (frames,) in heard for frame in frames}
        self._now_s = world.discovery.closed_s
        places = sorted(fleet.pids) if self._going else []
        in_turn = windows(world, (a for place in places for a in hosted[place]), beacons)
        for place in places:
            own = [(a, next(in_turn), world.audience(a)) for a in hosted[place]]
            fleet.send(place, "hear", own, self._now_s)
        while True:
            self._settle(label)
            for (records,) in self._ask("collect", "records").values():
                self._records |= records
            if not (self._untold and self._going):
                break
        self._ask("unload", "unloaded")
        trace = retrace(dict(sorted(self._records.items())), world)
        return replace(trace, problem=self._problem, deaths=tuple(self._deaths))

    @property
    def _going(self) -> bool:
        return not (self._failed or self._problem)

    def _settle(self, label: str) -> None:
        """Return when every packet that was sent between living actors has been handled.

        Until no timer is left, each such moment lets the earliest ones fire.
        """
        pause_s, moved_s, before, timer_s = _QUICK_PROBE_S, time.monotonic(), None, math.inf
        while self._going:
            self._pause(pause_s)
            self._tell_deaths()
            began_s = time.monotonic()
            answers = self._ask("probe", "tally", min(timer_s, self._now_s + LEAD_S))
            tallies: dict[int, Tally] = {place: tally for place, (tally,) in answers.items()}
            self._now_s = max([self._now_s, *(tally.now_s for tally in tallies.values())])
            timer_s = min((tally.timer_s for tally in tallies.values()), default=math.inf)
            sent = {
                (a, b): n for a, t in tallies.items() for b, n in t.sent.items() if b in tallies
            }
            came = {
                (a, b): n for b, t in tallies.items() for a, n in t.received.items() if a in tallies
            }
            still = sent == came and not self._untold
            if still and not self._advance(tallies.values()):
                return
            messages = sum(tally.messages for tally in tallies.values())
            self._progress(label, messages, None)
            now_s = time.monotonic()
            if still or came != before:
                before, moved_s = came, now_s
            if messages > MAX_MESSAGES:
                self._problem = TOO_MANY_MESSAGES
            elif now_s - moved_s > self._fleet.stall_s:
                self._problem = f"no message has arrived in {self._fleet.stall_s:g} s (stall_s)"
            if still:
                pause_s, timer_s = 0.0, math.inf
            elif any(
                tally.next_s < math.inf for tally in tallies.values()
            ):  # it waits for the next probe
                pause_s = now_s - began_s
            elif self._decided:
                pause_s = _QUICK_PROBE_S
            else:
                pause_s = max(min(2 * pause_s, _SLOW_PROBE_S), (now_s - began_s) * _PAUSE_PER_PROBE)

    def _advance(self, tallies: Iterable[Tally]) -> bool:
        """Let the earliest events that wait go ahead. False if there are none."""
        next_s = min((tally.next_s for tally in tallies), default=math.inf)
        if next_s < math.inf:
            self._now_s = max(self._now_s, next_s)
            for place in self._fleet.pids:
                self._fleet.send(place, "advance", next_s)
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
            mourners, peer, lost_s = self._untold.pop()
            by_place = defaultdict(list)
            for address in mourners:
                by_place[self._layout.place(address)].append(address)
            for place, addresses in by_place.items():
                due_s = lost_s + self._world.faults.notice_s
                self._fleet.send(place, "notice", addresses, peer, due_s)

    def _ask(self, question: str, answer: str, *arguments: object) -> dict[int, Any]:
        for place in self._fleet.pids:
            self._fleet.send(place, question, *arguments)
        return self._gather(answer)

    def _gather(self, name: str) -> dict[int, Any]:
        """One answer from each living actor. One that stays silent is killed, and ends the run."""
        fleet, answers = self._fleet, self._answers.setdefault(name, {})
        deadline_s = time.monotonic() + fleet.stall_s
        while silent := sorted(fleet.pids.keys() - answers.keys()):
            if time.monotonic() > deadline_s:
                self._problem = (
                    f"the actor with process id {fleet.pids[silent[0]]} did not answer in "
                    f"{fleet.stall_s:g} s; raise stall_s if it was still computing"
                )
                for place in silent:
                    fleet.kill(place)
            self._listen()
        del self._answers[name]
        return {place: answer for place, answer in answers.items() if place in fleet.pids}

    def _listen(self, timeout_s: float = math.inf) -> None:
        for name, place, arguments in self._fleet.receive(timeout_s):
            if name in ("decided", "waits"):
                self._wanted |= name == "waits" or not self._decided
                self._decided |= name == "decided"
            elif name == "stopped":
                self._on_stopped(place, *arguments)
            elif name == "cut":
                address, peer, lost_s = arguments
                self._untold.append(([peer], address, lost_s))
            elif name == "lost":
                self._deaths.append(arguments[0])
                for address in set(self._layout.addresses(place)) - self._stopped:
                    self._records.pop(address, None)
                    self._mourn(address, self._now_s)
            elif name == "broken":
                self._problem = f"an actor failed: {arguments[0]}"
                self._fleet.kill(place)
            else:
                self._answers.setdefault(name, {})[place] = arguments

    def _on_stopped(self, place: int, address: int, record: Record, now_s: float) -> None:
        """A node has saved its log. Its actor is killed, unless other nodes still live there."""
        self._records[address] = record
        self._failed |= record.failure is not None
        self._mourn(address, now_s)
        if self._stopped.issuperset(self._layout.addresses(place)):
            self._fleet.kill(place)

    def _mourn(self, address: int, died_s: float) -> None:
        self._stopped.add(address)
        self._untold.append((self._world.mourners(address), address, died_s))
