"""The driver's part in one version's run.

It is the medium during discovery, and reports crashes. After that it only counts packets, to see
when nothing moves any more. No message passes through it, and it ends no phase.
"""

import time
from collections.abc import Sequence
from typing import Any

from ray import cloudpickle

from emulation.engines.contract import Progress, Trace, World
from emulation.engines.port import Port, Record
from emulation.engines.ray.fleet import Fleet
from emulation.engines.ray.host import Layout, Tally
from emulation.engines.retrace import retrace
from emulation.engines.timeline import TOO_MANY_MESSAGES
from emulation.scenario.limits import MAX_MESSAGES
from protocol.node import BS

_QUICK_PROBE_S, _SLOW_PROBE_S = 0.01, 1.0
#: The pause after a probe is this many times its length, so that probing costs the run little.
_PAUSE_PER_PROBE = 10


class Play:
    def __init__(self, fleet: Fleet, layout: Layout, world: World, progress: Progress) -> None:
        self._fleet, self._layout, self._world, self._progress = fleet, layout, world, progress
        self._records: dict[int, Record] = {}
        self._stopped: set[int] = set()
        self._untold: list[int] = []
        self._deaths: list[str] = []
        self._answers: dict[str, dict[int, Any]] = {}
        self._problem: str | None = None
        self._failed = self._decided = False

    def run(self, number: int, ports: Sequence[Port], label: str) -> Trace:
        fleet, layout, world = self._fleet, self._layout, self._world
        by_address = {port.address: port for port in ports}
        retry_s = world.link.sidelink.harq_gap_s
        for place in fleet.pids:
            blob = cloudpickle.dumps([by_address[address] for address in layout.addresses(place)])
            fleet.send(place, "load", number, blob, layout, world.faults, retry_s)
        self._gather("loaded")
        heard = self._ask("start", "beacons").values()
        beacons = {frame.sender: frame for (frames,) in heard for frame in frames}
        for place in sorted(fleet.pids) if self._going else ():
            fleet.send(
                place, "hear", [(a, world.window(a, beacons)) for a in layout.addresses(place)]
            )
        while True:
            self._settle(label)
            for (records,) in self._ask("collect", "records").values():
                self._records |= records
            if not (self._untold and self._going):
                break
        records = dict(sorted(self._records.items()))
        return Trace(retrace(records, world), records, self._problem, tuple(self._deaths))

    @property
    def _going(self) -> bool:
        return not (self._failed or self._problem)

    def _settle(self, label: str) -> None:
        """Return when every packet that was sent between living actors has been handled."""
        pause_s, moved_s, before = _QUICK_PROBE_S, time.monotonic(), None
        while self._going:
            self._pause(pause_s)
            self._tell_deaths()
            began_s = time.monotonic()
            tallies: dict[int, Tally] = {p: t for p, (t,) in self._ask("probe", "tally").items()}
            sent = {
                (a, b): n for a, t in tallies.items() for b, n in t.sent.items() if b in tallies
            }
            came = {
                (a, b): n for b, t in tallies.items() for a, n in t.received.items() if a in tallies
            }
            if sent == came and not self._untold:
                return
            messages = sum(tally.messages for tally in tallies.values())
            self._progress(label, messages, None)
            now_s = time.monotonic()
            if came != before:
                before, moved_s = came, now_s
            if messages > MAX_MESSAGES:
                self._problem = TOO_MANY_MESSAGES
            elif now_s - moved_s > self._fleet.stall_s:
                self._problem = f"no message has arrived in {self._fleet.stall_s:g} s (stall_s)"
            if self._decided:
                pause_s = _QUICK_PROBE_S
            else:
                pause_s = max(min(2 * pause_s, _SLOW_PROBE_S), (now_s - began_s) * _PAUSE_PER_PROBE)

    def _pause(self, seconds: float) -> None:
        """The BS's word that it has decided cuts the pause short."""
        until_s, decided = time.monotonic() + seconds, self._decided
        while self._going and self._decided <= decided and time.monotonic() < until_s:
            self._tell_deaths()
            self._listen()

    def _tell_deaths(self) -> None:
        while self._untold:
            self._decided = False
            self._fleet.send(self._layout.place(BS), "notice", self._untold.pop())

    def _ask(self, question: str, answer: str) -> dict[int, Any]:
        for place in self._fleet.pids:
            self._fleet.send(place, question)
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

    def _listen(self) -> None:
        for name, place, arguments in self._fleet.receive():
            if name == "decided":
                self._decided = True
            elif name == "stopped":
                self._on_stopped(place, *arguments)
            elif name == "lost":
                self._deaths.append(arguments[0])
                for address in set(self._layout.addresses(place)) - self._stopped:
                    self._records.pop(address, None)
                    self._mourn(address)
            elif name == "broken":
                self._problem = f"an actor failed: {arguments[0]}"
                self._fleet.kill(place)
            else:
                self._answers.setdefault(name, {})[place] = arguments

    def _on_stopped(self, place: int, address: int, record: Record) -> None:
        """A node has saved its log. Its actor is killed, unless other nodes still live there."""
        self._records[address] = record
        self._failed |= record.failure is not None
        self._mourn(address)
        if self._stopped.issuperset(self._layout.addresses(place)):
            self._fleet.kill(place)

    def _mourn(self, address: int) -> None:
        self._stopped.add(address)
        if address != BS:
            self._untold.append(address)
