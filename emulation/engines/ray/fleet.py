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
from emulation.engines.ray.sockets import ADVICE, SocketWire, TransportSettings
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
        self._reused: set[int] = set()
        self._unmet: set[int] = set()
        #: By actor, the calls whose results have not been taken, and the actors with one ready.
        self._calls: dict[int, deque[Future[Any]]] = {}
        self._returned: SimpleQueue[int] = SimpleQueue()
        options: dict[str, Any] = {"runtime_env": {"env_vars": environment}} if environment else {}
        self._actor_class: Any = ray.remote(num_cpus=0, **options)(NodeActor)
        self._transport = TransportSettings(
            secrets.token_bytes(32), settings.stall_s, settings.ports, folder
        )
        self._peers: list[Any] = [None] * (size + 1)
        self._sockets: SocketWire | None = None
        if settings.transport == "tcp":
            self._sockets = SocketWire(ray.util.get_node_ip_address(), self._transport)
            self._peers[DRIVER] = self._sockets.endpoint

    def fill(self, solves: bool, progress: Progress) -> None:
        """Start every actor that is missing, a few at a time, and introduce them all."""
        self._reused = set(self.pids)
        while len(self.pids) < self.size:
            self._start_missing(progress)
            if self._sockets:
                self._sockets.meet(self._peers)
            for actor in self.pids:
                self.send(actor, "meet", self._peers, solves and actor == 0)
            self._unmet = set(self.pids)
            while self._unmet & self.pids.keys():
                self._unmet -= {actor for _, actor, _ in self._await("met")}

    def send(self, actor: int, name: str, *arguments: object) -> None:
        packet = name, DRIVER, arguments
        if self._sockets:
            self._sockets.send(actor, packet)
        elif actor in self._actors:
            self._watch(actor, self._actors[actor].deliver.remote(packet))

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

    def kill(self, actor: int) -> None:
        if actor in self._actors:
            ray.kill(self._actors.pop(actor))
        self._calls.pop(actor, None)
        self.pids.pop(actor, None)
        self._peers[actor] = None
        if self._sockets:
            self._sockets.meet(self._peers)

    def close(self) -> None:
        for actor in list(self._actors):
            ray.kill(self._actors.pop(actor))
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
            if peer in self._peers and self._peers.index(peer) in self._unmet - self._reused:
                packets.append(("broken", self._peers.index(peer), (cause,)))
        return packets

    def _start_missing(self, progress: Progress) -> None:
        nodes = deal(self.size, unclaimed_bytes())
        wave = _STARTING_PER_CORE * int(ray.cluster_resources().get("CPU", 0) or 1)
        while len(self.pids) < self.size:
            empty = [actor for actor in range(self.size) if actor not in self._actors]
            for actor in empty[: max(wave - len(self._actors) + len(self.pids), 0)]:
                self._launch(actor, nodes[actor])
            progress("starting actors", len(self.pids), self.size)
            for _, actor, (endpoint, pid) in self._await("ready"):
                self._peers[actor], self.pids[actor] = endpoint or self._actors[actor], pid

    def _launch(self, actor: int, node_id: str) -> None:
        # Under a soft affinity, Ray puts an actor that asks for no resource on a random node.
        node = NodeAffinitySchedulingStrategy(node_id, soft=False)
        handle = self._actor_class.options(scheduling_strategy=node).remote(self.clock)
        self._actors[actor] = handle
        self._calls[actor] = deque()
        self._reused.discard(actor)
        if self._sockets:
            self._watch(actor, handle.serve.remote(actor, self._peers[DRIVER], self._transport))
        else:
            self._watch(actor, handle.join.remote(actor))

    def _watch(self, actor: int, call: Any) -> None:
        future = call.future()
        self._calls[actor].append(future)
        future.add_done_callback(lambda _: self._returned.put(actor))  # on a thread of Ray's

    def _results(self, actor: int) -> list[Packet]:
        """What an actor's calls have returned so far, in the order in which they were made."""
        calls = self._calls.get(actor)
        packets: list[Packet] = []
        while calls and calls[0].done():
            call = calls.popleft()
            if error := call.exception():
                self.kill(actor)
                return [*packets, _last_packet(actor, error)]
            packets += call.result()
        return packets

    def _await(self, wanted: str) -> list[Packet]:
        """The next packets of that name. An actor of an earlier run may die, and is replaced."""
        deadline_s, started = time.monotonic() + self.stall_s, set(self.pids)
        while time.monotonic() < deadline_s:
            packets = self.receive()
            for name, actor, arguments in packets:
                if name == "broken" or (name == "lost" and actor not in self._reused):
                    raise RunError(f"an actor could not start: {arguments[0]}")
            found = [packet for packet in packets if packet[0] == wanted]
            if found or started != self.pids.keys():
                return found
        hint = f"; if a firewall is in the way, {ADVICE}" if self._sockets else ""
        raise RunError(f"no actor has started in {self.stall_s:g} s (stall_s){hint}")


def _last_packet(actor: int, error: BaseException) -> Packet:
    """Ray's account of a death has the reason after some ids, or at the end of a traceback."""
    if isinstance(error, ray.exceptions.RayTaskError):
        name, cause = "broken", f"{type(error.cause).__name__}: {error.cause}"
    elif getattr(error, "actor_init_failed", False):
        name, cause = "lost", str(error).strip().rpartition("\n")[2]
    else:
        name, cause = "lost", str(error).rpartition("The actor is dead because ")[2]
    return name, actor, (textwrap.shorten(cause, _MAX_CAUSE_CHARS, placeholder=" ..."),)
