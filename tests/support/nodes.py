"""One UE's runner with a program that writes down what it is told, and frames to feed it."""

from dataclasses import dataclass

import numpy as np

from coordinator.solvers.sca import allocate
from emulation import Agent, Scheme
from emulation.engines.events import Beacons
from emulation.engines.node.runner import NodeRunner
from emulation.engines.node.spec import NodeSpec
from emulation.radio.frame import Frame, uid_of
from protocol.model import Profile, Profiles, Radio
from protocol.node import Phase, Setup


@dataclass(frozen=True)
class Forward:
    """Its receiver sends one to `to`, unless that is None."""

    to: int | None = None


class Forwarder(Agent):
    def on_start(self):
        self.senders = []

    def on_message(self, sender, message):
        self.senders.append(sender)
        if message.to is not None:
            self.send(message.to, Forward())


SCHEME = Scheme(Forwarder, messages=[Forward])


def started(**options):
    """The runner of UE 0, which has heard the beacon of UE 1 alone."""
    setup = Setup(0, Profile(1e5), Radio(), ())
    runner = NodeRunner(NodeSpec(SCHEME, "distributed", setup, {}, allocate, False), **options)
    runner.start()
    heard = Profiles.of([Profile(2e5)])
    runner.hear(Beacons(np.array([1]), heard, np.array([1e-4]), uid_of(1, 0)), 0.0)
    return runner


def frame(sender, number, to=None, round=2, payload=None):
    payload = payload or SCHEME.codec.encode(1, Forward(to))
    return Frame(uid_of(sender, number), sender, 0, Phase.ASSOCIATION, round, 0.0, 0.0, payload)
