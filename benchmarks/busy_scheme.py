"""UEs pass notes to random neighbours, and compute for 20 ms of CPU time on each."""

import time
from dataclasses import dataclass

from emulation import Agent, Scheme

_COMPUTE_S = 0.02
_HOPS = 20


@dataclass(frozen=True)
class Note:
    hops_left: int


class Busy(Agent):
    def on_start(self) -> None:
        self.on_message(self.me, Note(_HOPS))
        self.finish()

    def on_message(self, sender: int, message: Note) -> None:
        until_s = time.thread_time() + _COMPUTE_S
        while time.thread_time() < until_s:
            pass
        if message.hops_left:
            self.send(self.random.choice(self.view.ids), Note(message.hops_left - 1))


SCHEME = Scheme(Busy, messages=[Note])
