"""The driver's hold on the actors: it starts, reaches, watches and kills them."""

import secrets
import textwrap
import time
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from emulation.engines.contract import EngineSettings, Progress
from emulation.engines.ray.actor import NodeActor
from emulation.engines.ray.memory import deal, unclaimed_bytes
from emulation.engines.ray.sockets import ADVICE, SocketWire, Terms
from emulation.engines.ray.wire import DRIVER, Packet
from emulation.errors import RunError

_POLL_S = 0.05
_STARTING_PER_CORE = 3
_MAX_CAUSE_CHARS = 400


class Fleet:
    """In `receive`, an actor that died unplanned shows as "lost", one that raised as "broken"."""

    def __init__(
        self, size: int, settings: EngineSettings, folder: str | None, environment: dict[str, str]
    ) -> None:
        """`folder` is for named pipes, and `environment` is added to that of each actor."""
        self.size, self.stall_s, self.clock = size, settings.stall_s, settings.clock
        #: The actors that are alive, and the process id of each on its own machine.
        self.pids: dict[int, int] = {}
        self._actors: dict[int, Any] = {}
        self._veterans: set[int] = set()
        self._unmet: set[int] = set()
        #: By actor, the calls whose results have not been taken, and the actors with one ready.
        self._calls: dict[int, deque[Future[Any]]] = {}
        self._returned: SimpleQueue[int] = SimpleQueue()
        options: dict[str, Any] = {"runtime_env": {"env_vars": environment}} if environment else {}
        self._actor_class: Any = ray.remote(num_cpus=0, **options)(NodeActor)
        self._terms = Terms(secrets.token_bytes(32), settings.stall_s, settings.ports, folder)
        self._peers: list[Any] = [None] * (size + 1)
        self._sockets: SocketWire | None = None
        if settings.transport == "tcp":
            self._sockets = SocketWire(ray.util.get_node_ip_address(), self._terms)
            self._peers[DRIVER] = self._sockets.endpoint

    def fill(self, solves: bool, progress: Progress) -> None:
        """Start an actor in every empty place, a few at a time, and introduce them all."""
        self._veterans = set(self.pids)
        while len(self.pids) < self.size:
            self._start_empty_places(progress)
            if self._sockets:
                self._sockets.meet(self._peers)
            for place in self.pids:
                self.send(place, "meet", self._peers, solves and place == 0)
            self._unmet = set(self.pids)
            while self._unmet & self.pids.keys():
                self._unmet -= {place for _, place, _ in self._await("met")}

    def send(self, place: int, name: str, *arguments: object) -> None:
        packet = name, DRIVER, arguments
        if self._sockets:
            self._sockets.send(place, packet)
        elif place in self._actors:
            self._watch(place, self._actors[place].deliver.remote(packet))

    def receive(self, timeout_s: float = _POLL_S) -> list[Packet]:
        """What has come, after a short wait at most."""
        timeout_s = min(timeout_s, _POLL_S)
        packets = []
        if self._sockets:
            packets, timeout_s = self._over_sockets(self._sockets, timeout_s), 0
        packets = [packet for packet in packets if packet[1] in self._actors]
        with suppress(Empty):
            while timeout_s or not self._returned.empty():
                packets += self._results(self._returned.get(timeout=timeout_s))
                timeout_s = 0
        return packets

    def kill(self, place: int) -> None:
        if place in self._actors:
            ray.kill(self._actors.pop(place))
        self._calls.pop(place, None)
        self.pids.pop(place, None)
        self._peers[place] = None
        if self._sockets:
            self._sockets.meet(self._peers)

    def close(self) -> None:
        for place in list(self._actors):
            ray.kill(self._actors.pop(place))
        if self._sockets:
            self._sockets.close()

    def _over_sockets(self, sockets: SocketWire, timeout_s: float) -> list[Packet]:
        """An actor that a peer cannot reach is told so. If it has died, Ray will say that."""
        packets = []
        for packet in sockets.receive(timeout_s):
            if packet[0] != "unreached":
                packets.append(packet)
            elif packet[2][0] in self._peers:
                self.send(self._peers.index(packet[2][0]), "unreached", packet[2][1])
        while sockets.unreached:
            peer, cause = sockets.unreached.pop()
            if peer in self._peers and self._peers.index(peer) in self._unmet - self._veterans:
                packets.append(("broken", self._peers.index(peer), (cause,)))
        return packets

    def _start_empty_places(self, progress: Progress) -> None:
        nodes = deal(self.size, unclaimed_bytes())
        wave = _STARTING_PER_CORE * int(ray.cluster_resources().get("CPU", 0) or 1)
        while len(self.pids) < self.size:
            empty = [place for place in range(self.size) if place not in self._actors]
            for place in empty[: max(wave - len(self._actors) + len(self.pids), 0)]:
                self._launch(place, nodes[place])
            progress("starting actors", len(self.pids), self.size)
            for _, place, (endpoint, pid) in self._await("ready"):
                self._peers[place], self.pids[place] = endpoint or self._actors[place], pid

    def _launch(self, place: int, node_id: str) -> None:
        # Under a soft affinity, Ray puts an actor that asks for no resource on a random node.
        node = NodeAffinitySchedulingStrategy(node_id, soft=False)
        actor = self._actor_class.options(scheduling_strategy=node).remote(self.clock)
        self._actors[place] = actor
        self._calls[place] = deque()
        self._veterans.discard(place)
        if self._sockets:
            self._watch(place, actor.serve.remote(place, self._peers[DRIVER], self._terms))
        else:
            self._watch(place, actor.join.remote(place))

    def _watch(self, place: int, call: Any) -> None:
        future = call.future()
        self._calls[place].append(future)
        future.add_done_callback(lambda _: self._returned.put(place))  # on a thread of Ray's

    def _results(self, place: int) -> list[Packet]:
        """What an actor's calls have returned so far, in the order in which they were made."""
        calls = self._calls.get(place)
        packets: list[Packet] = []
        while calls and calls[0].done():
            call = calls.popleft()
            if error := call.exception():
                self.kill(place)
                return [*packets, _last_packet(place, error)]
            packets += call.result()
        return packets

    def _await(self, wanted: str) -> list[Packet]:
        """The next packets of that name. An actor of an earlier run may die, and is replaced."""
        deadline_s, started = time.monotonic() + self.stall_s, set(self.pids)
        while time.monotonic() < deadline_s:
            packets = self.receive()
            for name, place, arguments in packets:
                if name == "broken" or (name == "lost" and place not in self._veterans):
                    raise RunError(f"an actor could not start: {arguments[0]}")
            found = [packet for packet in packets if packet[0] == wanted]
            if found or started != self.pids.keys():
                return found
        hint = f"; if a firewall is in the way, {ADVICE}" if self._sockets else ""
        raise RunError(f"no actor has started in {self.stall_s:g} s (stall_s){hint}")


def _last_packet(place: int, error: BaseException) -> Packet:
    """Ray's account of a death has the reason after some ids, or at the end of a traceback."""
    if isinstance(error, ray.exceptions.RayTaskError):
        name, cause = "broken", f"{type(error.cause).__name__}: {error.cause}"
    elif getattr(error, "actor_init_failed", False):
        name, cause = "lost", str(error).strip().rpartition("\n")[2]
    else:
        name, cause = "lost", str(error).rpartition("The actor is dead because ")[2]
    return name, place, (textwrap.shorten(cause, _MAX_CAUSE_CHARS, placeholder=" ..."),)
