"""What runs inside an actor on either clock: it holds that actor's nodes, one run at a time."""

import pickle
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any

from emulation.engines.local_nodes import LocalNodes, open_nodes
from emulation.engines.ray.wire import DRIVER, Packet, Wire
from protocol.scheme import Scheme


class Host:
    """A packet named `x` is handled by `on_x`, whose first argument is the packet's sender."""

    def __init__(self, actor: int, wire: Wire) -> None:
        self._actor, self._wire = actor, wire
        self._nodes = LocalNodes([])
        self._loaded = ExitStack()

    def handle(self, packets: Iterable[Packet]) -> None:
        try:
            for name, sender, arguments in packets:
                getattr(self, f"on_{name}")(sender, *arguments)
            self._flush()
        except Exception as error:
            self._tell("broken", f"{type(error).__name__}: {error}")

    def on_meet(self, _: int, peers: Sequence[Any], solves: bool) -> None:
        self._wire.meet(peers)
        if solves:
            from coordinator.solvers.sca import warm_up

            warm_up()
        self._tell("met")

    def on_unreached(self, _: int, cause: str) -> None:
        """A peer's packets do not get here. Since this actor lives, the network is at fault."""
        self._tell("broken", cause)

    def on_load(self, _: int, pickled_runners: bytes) -> None:
        runners = pickle.loads(pickled_runners)
        if runners and not isinstance(source := runners[0].spec.source, Scheme):
            self._loaded.enter_context(source.at_home())
        self._nodes = self._loaded.enter_context(open_nodes(runners))
        self._tell("loaded")

    def on_end(self, _: int, completed: bool) -> None:
        self._tell("endings", self._nodes.endings(completed))

    def on_unload(self, _: int) -> None:
        self._nodes = LocalNodes([])
        self._loaded.close()
        self._tell("unloaded")

    def _flush(self) -> None:
        """Called after each batch of packets."""

    def _tell(self, name: str, *arguments: object) -> None:
        self._wire.send(DRIVER, (name, self._actor, arguments))
