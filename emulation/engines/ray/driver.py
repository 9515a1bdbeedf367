"""The driver's part in one version's run, as far as it is the same on either clock."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ray import cloudpickle

from emulation.engines.contract import Environment, RunRecord
from emulation.engines.node.runner import NodeRunner
from emulation.engines.ray.fleet import Fleet
from emulation.engines.ray.layout import Layout


class Driver(ABC):
    """`report` is told now and then how many messages have been sent."""

    def __init__(
        self, fleet: Fleet, layout: Layout, environment: Environment, report: Callable[[int], None]
    ) -> None:
        self._fleet, self._layout = fleet, layout
        self._environment, self._report = environment, report
        self._deaths: list[str] = []
        #: By name and then by actor, the answers that have not been gathered yet.
        self._replies: dict[str, dict[int, Any]] = {}

    def run(self, runners: Sequence[NodeRunner]) -> RunRecord:
        by_index = {runner.index: runner for runner in runners}
        #: The indices of the nodes in each actor. One version may have no use for the BS's.
        self._hosted = {
            actor: [index for index in self._layout.indices(actor) if index in by_index]
            for actor in sorted(self._fleet.pids)
        }
        for actor, indices in self._hosted.items():
            own = [by_index[index] for index in indices]
            self._fleet.send(actor, "load", cloudpickle.dumps(own))
        run_record = self._play(list(by_index))
        self._ask("unload", "unloaded")
        return replace(run_record, deaths=tuple(self._deaths))

    @abstractmethod
    def _play(self, indices: Sequence[int]) -> RunRecord:
        """Run the nodes, which the actors have been told to load."""

    @abstractmethod
    def _stop(self, problem: str) -> None:
        """End the run for a reason that no node knows of."""

    @abstractmethod
    def _on_lost(self, actor: int) -> None:
        """An actor has died unplanned."""

    def _on_packet(self, name: str, actor: int, arguments: tuple[Any, ...]) -> None:
        self._replies.setdefault(name, {})[actor] = arguments

    def _ask(self, question: str, answer: str, *arguments: object) -> dict[int, Any]:
        for actor in self._fleet.pids:
            self._fleet.send(actor, question, *arguments)
        return self._gather(answer)

    def _gather(self, name: str) -> dict[int, Any]:
        """One answer from each living actor, in the order of their numbers."""
        pids, replies = self._fleet.pids, self._replies.setdefault(name, {})
        self._wait(lambda: sorted(pids.keys() - replies.keys()))
        del self._replies[name]
        return {actor: replies[actor] for actor in sorted(pids)}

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
                for actor in silent:
                    fleet.kill(actor)
            self._listen()

    def _listen(self, timeout_s: float = math.inf) -> None:
        for name, actor, arguments in self._fleet.receive(timeout_s):
            if name == "lost":
                self._deaths.append(arguments[0])
                self._on_lost(actor)
            elif name == "broken":
                self._stop(f"an actor failed: {arguments[0]}")
                self._fleet.kill(actor)
            else:
                self._on_packet(name, actor, arguments)
