"""The Ray actor: a shell that feeds packets to its host."""

import gc
import os
import sys
import threading
from contextlib import suppress

import ray

from emulation.engines.ray.calls import CallWire
from emulation.engines.ray.free_host import FreeHost
from emulation.engines.ray.lockstep_host import LockStepHost
from emulation.engines.ray.sockets import Endpoint, SocketWire, TransportSettings
from emulation.engines.ray.wire import DRIVER, Packet

_RAYS_NICENESS = 15


class NodeActor:
    def __init__(self, clock: str) -> None:
        self._make_host = FreeHost if clock == "free" else LockStepHost
        if fork_server := sys.modules.get("fork_server"):
            fork_server.release_launcher()
        ray.put(None)  # Ray looks for pydantic when it first serializes
        for name in [name for name, module in sys.modules.items() if module is None]:
            del sys.modules[name]  # `startup` hid these from Ray, and a scheme may want them
        gc.freeze()
        gc.set_threshold(700)

    def serve(self, actor: int, driver: Endpoint, transport: TransportSettings) -> None:
        """The `tcp` transport. It never returns, since a Ray actor between calls keeps polling."""
        wire = SocketWire(ray.util.get_node_ip_address(), transport)
        wire.meet([driver])
        host = self._make_host(actor, wire)
        wire.send(DRIVER, ("ready", actor, (wire.endpoint, os.getpid())))
        deprioritize_rays_threads()
        while True:
            host.handle(wire.receive())
            while wire.unreached:
                peer, cause = wire.unreached.pop()
                if peer == driver:
                    raise ConnectionError(cause)  # Ray carries this
                wire.send(DRIVER, ("unreached", actor, (peer, cause)))

    def join(self, actor: int) -> list[Packet]:
        """The `calls` transport."""
        self._wire = CallWire()
        self._host = self._make_host(actor, self._wire)
        # Hundreds of actors that poll must not starve the driver, or Ray's own processes.
        with suppress(AttributeError, OSError):
            for thread in _threads():
                os.setpriority(os.PRIO_PROCESS, thread, _RAYS_NICENESS)
        return [("ready", actor, (None, os.getpid()))]

    def deliver(self, packet: Packet) -> list[Packet]:
        self._host.handle([packet])
        return self._wire.take_for_driver() if packet[1] == DRIVER else []


def deprioritize_rays_threads() -> None:
    """Their timers take 0.4% of a core for each actor. On Linux, let real work go first.

    And let a sender finish before the actor that it wakes gets the core.
    """
    pythons = {thread.native_id for thread in threading.enumerate()}  # these may hold the GIL
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        for thread in _threads() - pythons:
            os.sched_setscheduler(thread, os.SCHED_IDLE, os.sched_param(0))


def _threads() -> set[int]:
    return {*map(int, os.listdir("/proc/self/task"))}
