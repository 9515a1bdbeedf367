"""Each node does a few things at random on every event: all that the program API offers."""

import random
from dataclasses import dataclass

import numpy as np

from emulation import BS, Agent, Scheme, Station, param

DELAYS_S = (0, 1e-5, 0.0005, 0.002, 0.01, 0.05)


@dataclass(frozen=True)
class Noise:
    pad: bytes


def noise():
    return Noise(bytes(random.choice([0, 3, 40, 400, 3000])))


class Erratic(Agent):
    raises = param(0.0, "The chance that an action raises")
    stops = param(0.05, "The chance that an action sets a deadline")

    def on_start(self):
        self.actions_left = random.randrange(25)
        self.set_timer("sleep", 0.1)
        self.act()

    def on_message(self, sender, message):
        self.act()

    def on_lost(self, peer):
        self.act()

    def on_timer(self, name):
        if name == "sleep":
            self.finish()
        else:
            self.act()

    def act(self):
        for _ in range(min(np.random.randint(4), self.actions_left)):
            self.actions_left -= 1
            if random.random() < self.raises:
                raise ArithmeticError("by chance")
            if random.random() < self.stops:
                self.set_deadline(max(self.now_s + random.choice([-0.01, *DELAYS_S]), 0))
            actions = [self.tell, self.tell, self.shout, self.remind, self.remind]
            random.choice([*actions, self.finish, self.finish, self.wake, self.offer])()

    def tell(self):
        self.send(random.choice([BS, *self.view.ids.tolist()]), noise())

    def shout(self):
        self.broadcast(noise())

    def remind(self):
        self.set_timer(random.randrange(3), random.choice(DELAYS_S))

    def wake(self):
        self.wait_for("a while")
        self.set_timer("sleep", random.choice(DELAYS_S))

    def offer(self):
        wanted = [ue for ue in self.view.ids.tolist() if ue not in self.lost]
        if wanted and not self.share:
            self.serve([random.choice(wanted)], [1000.0], [0.01])


class Echo(Station):
    def on_message(self, sender, message):
        if random.random() < 0.2:
            self.broadcast(noise())
        else:
            self.set_timer(sender, random.choice(DELAYS_S))

    def on_timer(self, name):
        self.send(name, noise())


SCHEME = Scheme(Erratic, Echo, messages=[Noise])
