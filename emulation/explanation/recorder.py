"""An engine like `sim` that also notes what some nodes send, receive, list and wait for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from agents.relay import Relaying
from emulation.engines.contract import Environment, Progress, RunRecord, running
from emulation.engines.events import Beacons, Crashed, Cut, Event, Output
from emulation.engines.local_nodes import LocalNodes, open_nodes
from emulation.engines.node.runner import NodeRunner
from emulation.engines.timeline import Timeline
from emulation.explanation.negotiation import Negotiation
from emulation.explanation.schema import Happening
from emulation.radio.frame import Frame
from protocol.codec import Codec
from protocol.node import Node, Timer

NOTICE, CUT, CRASH = "failure notice", "failed link", "crash"


class Observed(NamedTuple):
    """An event with its `frame`, or else with a `label`: a timer's name, or a kind of loss."""

    time_s: float
    what: Happening
    peer: int | None = None
    frame: Frame | None = None
    label: str = ""


@dataclass
class Diary:
    """Of one node."""

    codec: Codec | None = None
    events: list[Observed] = field(default_factory=list)
    beacons: Beacons | None = None
    #: The last thing that it waited for.
    awaited: str | None = None
    asleep: bool = False
    #: When its deadline stopped it, if it was still waiting then.
    interrupted_s: float | None = None
    negotiation: Negotiation = field(default_factory=Negotiation)


class RecordingEngine:
    """It keeps the diaries of the latest run of `version`, for the addresses that it `watches`."""

    actors, startup_s = 0, 0.0

    def __init__(self, version: str, watches: Callable[[int], bool], progress: Progress) -> None:
        self._version, self._watches, self._progress = version, watches, progress
        #: By index.
        self.diaries: dict[int, Diary] = {}

    def play(
        self, runners: Sequence[NodeRunner], environment: Environment, version: str
    ) -> RunRecord:
        def report(messages: int) -> None:
            self._progress(running(version), messages, None)

        diaries: dict[int, Diary] = {}
        if version == self._version:
            watched = (each for each in runners if self._watches(each.spec.setup.address))
            self.diaries = diaries = {runner.index: Diary() for runner in watched}
        timeline = Timeline([runner.index for runner in runners], environment, report)
        with open_nodes(runners) as nodes:
            timeline.run(_Recorder(nodes, diaries))
            return timeline.run_record(nodes.endings(completed=not timeline.cut_short))


class _Recorder:
    """It stands for the `Nodes` before the timeline, and changes nothing."""

    def __init__(self, nodes: LocalNodes, diaries: dict[int, Diary]) -> None:
        self._nodes, self._diaries = nodes, diaries

    def start(self) -> list[tuple[int, list[Output]]]:
        started = self._nodes.start()
        for index, outputs in started:
            if index in self._diaries and not self._nodes.runners[index].halted:
                self._diaries[index].codec = self._nodes.runners[index].codec
                self._diaries[index].events += _observed(outputs, 0.0)
        return started

    def hear(
        self, heard: Iterator[tuple[int, Beacons]], now_s: float
    ) -> Iterator[tuple[int, list[Output]]]:
        for index, outputs in self._nodes.hear(self._noted(heard), now_s):
            if index in self._diaries:
                self._after(index, outputs, now_s)
            yield index, outputs

    def handle(self, index: int, event: Event, now_s: float) -> list[Output]:
        if index not in self._diaries:
            return self._nodes.handle(index, event, now_s)
        runner = self._nodes.runners[index]
        if isinstance(event, Frame):
            observed = Observed(now_s, "receive", event.sender, event)
        elif isinstance(event, Timer):
            observed = Observed(now_s, "timer", label=runner.node.timer_name(event))
        else:
            observed = Observed(now_s, "lost", event.peer, label=NOTICE)
        handled = runner.handled
        outputs = self._nodes.handle(index, event, now_s)
        if runner.handled > handled:  # not a duplicate, a cancelled timer, or slept through
            self._diaries[index].events.append(observed)
            self._after(index, outputs, now_s)
        return outputs

    def _noted(self, heard: Iterator[tuple[int, Beacons]]) -> Iterator[tuple[int, Beacons]]:
        for index, beacons in heard:
            if index in self._diaries:
                self._diaries[index].beacons = beacons
            yield index, beacons

    def _after(self, index: int, outputs: list[Output], now_s: float) -> None:
        diary, node = self._diaries[index], self._nodes.runners[index].node
        diary.events += _observed(outputs, now_s)
        if node.waiting:
            diary.awaited = node.waiting.what
        own = _own_node(node)
        if own and own.expired and not diary.asleep and diary.interrupted_s is None:
            diary.interrupted_s = now_s
        diary.asleep = node.waiting is None
        if own:
            diary.negotiation.observe(own.program, now_s)


def _own_node(node: Node) -> Node | None:
    """The one with the UE's program. During an election there is none."""
    return node._ue if isinstance(node, Relaying) else node


def _observed(outputs: list[Output], now_s: float) -> Iterator[Observed]:
    for output in outputs:
        if isinstance(output, Frame):
            yield Observed(now_s, "send", output.receiver, output)
        elif isinstance(output, Cut):
            yield Observed(now_s, "lost", output.peer, label=CUT)
        elif isinstance(output, Crashed):
            yield Observed(now_s, "lost", label=CRASH)
