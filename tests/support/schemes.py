"""Small schemes of a user's own, as files."""

from textwrap import dedent

from emulation.inputs.examples import example_text

_HEAD = """\
from dataclasses import dataclass
from emulation import BS, Agent, Grant, Phase, Scheme, Station, param
@dataclass(frozen=True)
class Ping:
    count: int = 0
"""
#: A scheme's own lines start after this many.
HEAD_LINES = _HEAD.count("\n")


def written(folder, body, scheme="Scheme(Ue, messages=[Ping])"):
    """The path of a file that holds `body`, with the imports and a message `Ping` above it."""
    path = folder / "own.py"
    path.write_text(f"{_HEAD}{dedent(body).lstrip()}\nSCHEME = {scheme}\n")
    return str(path)


def auction(folder):
    (folder / "auction.py").write_text(example_text("auction"))
    return str(folder / "auction.py")


def with_companions(folder):
    """A shortlist that imports files beside it, caches, and opens a relative path as it runs."""
    files = {
        "limit.txt": "3",
        "helper.py": "from tools.ranking import best\nCALLS = []\n",
        "tools/__init__.py": "",
        "tools/weights.py": "FACTOR = 2\n",
        "tools/ranking.py": "from . import weights\n"
        "def best(view, scores):\n"
        "    return view.best_first(scores * weights.FACTOR, scores > 0)\n",
        "main.py": "import functools\nimport helper\nfrom emulation import Shortlist\n"
        "@functools.cache\n"
        "def limit():\n"
        "    with open('limit.txt') as file:\n"
        "        return int(file.read())\n"
        "def shortlist(view, attempt):\n"
        "    helper.CALLS.append(view.me)\n"
        "    assert set(helper.CALLS) == {view.me}\n"
        "    if view.own.task_bits > 5e5:\n"
        "        wanted = helper.best(view, view.saving_as_demander_j)\n"
        "        return Shortlist('demander', wanted[:limit()])\n"
        "    return Shortlist('provider', helper.best(view, view.saving_as_provider_j))\n",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return str(folder / "main.py")


#: UEs 0 and 1 talk until a timer of UE 2 makes it tell them to stop.
CHATTER = """
class Ue(Agent):
    def on_start(self):
        self.stopped = False
        if self.me == 0:
            self.send(1, Ping(1))
        elif self.me == 2:
            self.set_timer("enough", 0.1)
        elif self.me > 2:
            self.finish()
    def on_timer(self, name):
        self.broadcast(Ping(0))
        self.finish()
    def on_message(self, sender, ping):
        if not ping.count:
            self.finish()
            self.stopped = True
        elif not self.stopped:
            self.send(sender, Ping(1))
"""

#: UE 0 asks UE 1, which takes long on the host and no radio time. The answer beats the timer.
SLOW_ANSWER = """
import time
class Ue(Agent):
    def on_start(self):
        if self.me == 0:
            self.send(1, Ping())
            self.set_timer("give up", 0.05)
        else:
            self.finish()
    def on_timer(self, name):
        raise TimeoutError
    def on_message(self, sender, message):
        if self.me == 1:
            time.sleep(0.3)
            self.send(0, message)
        else:
            self.cancel_timer("give up")
            self.finish()
"""

#: UE 1 serves UE 0 after `wait_s`. Everyone stops at 0.1 s.
DEADLINE = """
class Ue(Agent):
    wait_s = param(0.0)
    def on_start(self):
        self.set_deadline(0.1)
        if self.me == 1:
            self.set_timer("serve", self.wait_s - self.now_s if self.wait_s else 0)
    def on_timer(self, name):
        self.serve([0])
"""

#: Each UE answers every broadcast that it hears.
GREETING = """
class Ue(Agent):
    def on_start(self):
        self.set_timer("greet", 0.01 * self.me)
        self.set_deadline(self.now_s + 1)
    def on_timer(self, name):
        self.broadcast(Ping(1))
    def on_message(self, sender, ping):
        if ping.count:
            self.send(sender, Ping(0))
"""


#: For `write_trace`. Each UE checks its own diary, and c serves d a bit for each slot of d's.
DIARY = """
from dataclasses import dataclass

import numpy as np

from emulation import Agent, Scheme, Station

ARRIVES = {0: 0, 1: 0, 2: 0, 3: 1}


@dataclass(frozen=True)
class Hello:
    slots: int = 0


class Diarist(Agent):
    def on_start(self):
        slot = self.last_slot.slot + 1 if self.last_slot else ARRIVES[self.me]
        who = self.me, type(self).__name__
        diary = self.memory.setdefault("diary", [])
        assert diary == [(*who, each) for each in range(ARRIVES[self.me], slot)], diary
        diary.append((*who, slot))
        self.memory["count"] = self.memory.get("count", np.zeros(1, int)) + 1
        if self.me == 3:
            self.send(2, Hello(int(self.memory["count"][0])))
        self.finish()

    def on_message(self, sender, message):
        if isinstance(message, Hello) and message.slots:
            self.serve([sender], [message.slots], [0.1])


class Other(Diarist):
    pass


class Idle(Station):
    pass


SCHEME = Scheme(Diarist, Idle, centralized=(Other, Idle), messages=[Hello])
"""
