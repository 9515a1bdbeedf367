"""The driver's part in one version's run, as far as it is the same on either clock."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ray import cloudpickle

from emulation.engines.contract import Trace, World
from emulation.engines.port import Port
from emulation.engines.ray.fleet import Fleet
from emulation.engines.ray.layout import Layout


class Driver(ABC):
    """`report` is told now and then how many messages have been sent."""

    def __init__(
        self, fleet: Fleet, layout: Layout, world: World, report: Callable[[int], None]
    ) -> None:
        self._fleet, self._layout, self._world, self._report = fleet, layout, world, report
        self._deaths: list[str] = []
        #: By name and then by actor, the answers that have not been gathered yet.
        self._replies: dict[str, dict[int, Any]] = {}

    def run(self, ports: Sequence[Port]) -> Trace:
        by_address = {port.address: port for port in ports}
        #: The addresses in each actor. One version may have no use for the BS's.
        self._hosted = {
            place: [address for address in self._layout.addresses(place) if address in by_address]
            for place in sorted(self._fleet.pids)
        }
        for place, addresses in self._hosted.items():
            own = [by_address[address] for address in addresses]
            self._fleet.send(place, "load", cloudpickle.dumps(own))
        trace = self._play(list(by_address))
        self._ask("unload", "unloaded")
        return replace(trace, deaths=tuple(self._deaths))

    @abstractmethod
    def _play(self, addresses: Sequence[int]) -> Trace:
        """Run the nodes, which the actors have been told to load."""

    @abstractmethod
    def _stop(self, problem: str) -> None:
        """End the run for a reason that no node knows of."""

    @abstractmethod
    def _on_lost(self, place: int) -> None:
        """An actor has died unplanned."""

    def _on_packet(self, name: str, place: int, arguments: tuple[Any, ...]) -> None:
        self._replies.setdefault(name, {})[place] = arguments

    def _ask(self, question: str, answer: str, *arguments: object) -> dict[int, Any]:
        for place in self._fleet.pids:
            self._fleet.send(place, question, *arguments)
        return self._gather(answer)

    def _gather(self, name: str) -> dict[int, Any]:
        """One answer from each living actor, by ascending place."""
        pids, replies = self._fleet.pids, self._replies.setdefault(name, {})
        self._wait(lambda: sorted(pids.keys() - replies.keys()))
        del self._replies[name]
        return {place: replies[place] for place in sorted(pids)}

    def _wait(self, awaited: Callable[[], Sequence[int]]) -> None:
        """Listen until no actor is awaited. One that stays silent is killed, and ends the run."""
        fleet = self._fleet
        deadline_s = time.monotonic() + fleet.stall_s
        while silent := awaited():
            if time.monotonic() > deadline_s:
                self._stop(
                    f"the actor with process id {fleet.pids[silent[0]]} did not answer in "
                    f"{fleet.stall_s:g} s; raise stall_s if it was still computing"
                )
                for place in silent:
                    fleet.kill(place)
            self._listen()

    def _listen(self, timeout_s: float = math.inf) -> None:
        for name, place, arguments in self._fleet.receive(timeout_s):
            if name == "lost":
                self._deaths.append(arguments[0])
                self._on_lost(place)
            elif name == "broken":
                self._stop(f"an actor failed: {arguments[0]}")
                self._fleet.kill(place)
            else:
                self._on_packet(name, place, arguments)
