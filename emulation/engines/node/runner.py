"""Runs one node: it hands the node each event, and turns what the node does into outputs."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from emulation.engines.events import Beacons, Crashed, Cut, Ending, Failed, Output, Refused
from emulation.engines.node.changes import ChangeTracker
from emulation.engines.node.failure_text import failure_text
from emulation.engines.node.fault_schedule import FaultSchedule
from emulation.engines.node.inbox import Inbox
from emulation.engines.node.outbox import Outbox
from emulation.engines.node.spec import NodeSpec
from emulation.engines.node.step_limit import STEPS_PER_TIMER, StepCounter
from emulation.engines.node.watchdog import Stuck
from emulation.radio.faults import PermanentFault
from emulation.radio.frame import NO_UID, Frame
from protocol.codec import CodecError
from protocol.model import Allocation, Group, Radio
from protocol.node import BS, EVERYONE, Effect, HeardBeacons, Phase, Send, Timer


class NodeRunner:
    """It builds its node in `start`. A node that dies, or whose code fails, takes no more events.

    The engines know a UE by its index, and its program by its address. The runner translates.
    """

    def __init__(
        self,
        spec: NodeSpec,
        faults: Sequence[PermanentFault] = (),
        step_limit: int | None = None,
        simple_link: bool = False,
    ) -> None:
        self.spec, self.step_limit, self._simple_link = spec, step_limit, simple_link
        self._addresses = spec.address_map
        self.index = self._addresses.index(spec.setup.address)
        #: Whether the node has died or its code has failed, and how many events it has taken.
        self.halted, self.handled = False, 0
        self.inbox = Inbox()
        self.fault_schedule = FaultSchedule(faults) if faults else None
        self._steps = StepCounter(step_limit)
        self._changes = ChangeTracker()
        self._discovery_closed_s = self._solver_s = 0.0

    def start(self) -> list[Output]:
        """Build the node, which sends its beacon."""
        try:
            self.node, self.codec = self.spec.build(self._timed_solver)
            self._outbox = Outbox(
                self.index, self.codec, self.inbox, self._addresses, self.spec.has_bs
            )
            return self._frames(self.node.start(), NO_UID, 0.0)
        except (Exception, SystemExit) as error:
            return self._fail(error)

    def hear(self, beacons: Beacons, now_s: float) -> list[Output]:
        """Discovery has closed, so the program starts."""
        self.inbox.add_beacons(beacons)
        if self.inbox.heard is not None:
            self._steps.allow_for(len(self.inbox.heard))
        self._discovery_closed_s = now_s
        senders = self._addresses.all_addresses(beacons.senders)
        heard = HeardBeacons(senders, beacons.heard, beacons.gains, beacons.savings_j)
        return self._handle(self.node.hear, (heard,), now_s, cause=beacons.last_uid)

    def receive(self, frame: Frame, now_s: float) -> list[Output]:
        node = self.node
        if frame.uid in self.inbox.uids or node.expired or self.halted:
            return []
        sender = self._addresses.address(frame.sender)
        between_ues = sender != BS and self.index != BS
        if between_ues and sender in node.lost:
            return []
        if between_ues and frame.receiver == EVERYONE and self._slept_through(frame):
            return []
        try:
            epoch, message = self.codec.decode(frame.payload)
        except CodecError as error:
            return [Refused(str(error))]
        self.inbox.add(frame)
        arguments = sender, epoch, message
        return self._handle(node.receive, arguments, now_s, frame.phase, frame.uid, is_message=True)

    def report_loss(self, peer: int, now_s: float) -> list[Output]:
        """Tell the node that a peer has died, or has lost the link to it."""
        node, address = self.node, self._addresses.address(peer)
        if self.halted or node.expired or address in node.lost:
            return []
        if self.index != BS and not node.watches_neighbours:
            return []
        if self.index != BS and peer != BS and not self.inbox.knows(peer):
            node.lost |= {address}  # nothing to tell, but a message of it may be on its way
            return []
        return self._handle(partial(node.lose, found=False), (address,), now_s)

    def fire(self, timer: Timer, now_s: float) -> list[Output]:
        if not self.armed(timer):
            return []
        self._steps.steps += STEPS_PER_TIMER - 1
        return self._handle(self.node.fire, (timer,), now_s, self.node.phase)

    def armed(self, timer: Timer) -> bool:
        return self.node.armed(timer) and not self.halted

    def end(self, completed: bool) -> Ending:
        """The program is asked where it stands only if the run was not cut short."""
        ending = Ending(self._solver_s, self.inbox.delays_s)
        if self.halted or not completed:
            return ending
        try:
            waiting = self.node.waiting and self.node.waiting.resolved()
            return ending._replace(waiting=waiting, conclusion=self.node.conclusion())
        except (Exception, SystemExit) as error:
            return ending._replace(failure=failure_text(error))

    def close(self) -> None:
        """Free the node now. It and its program point at each other, which would keep both."""
        if node := vars(self).pop("node", None):
            # Python 3.13 may crash if an object dies as its dict is cleared (CPython's gh-130555).
            alive = vars(node).pop("program", node)
            vars(alive).clear()

    def _handle(
        self,
        method: Callable[..., list[Effect]],
        arguments: tuple[Any, ...],
        now_s: float,
        phase: int = Phase.DISCOVERY,
        cause: int = NO_UID,
        is_message: bool = False,
    ) -> list[Output]:
        """One event. `phase` and `cause` are those of the frame that brought it, if any."""
        self.handled += 1
        try:
            effects = method(*arguments, now_s)
            schedule = self.fault_schedule
            faults = self._apply_faults(schedule, effects, phase, now_s) if schedule else []
            if self.halted:  # it has crashed, and what it did in this event is lost
                return faults
            self._steps.count_event(self.node)
            outputs = self._frames(effects, cause, now_s)
        except (Exception, SystemExit, Stuck) as error:
            return self._fail(error) + self._take_records()
        sent = bool(outputs)
        if len(outputs) < len(effects):  # the others are timers
            outputs += [effect for effect in effects if isinstance(effect, Timer)]
        outputs += faults
        outputs += self._changes.after_event(self.node, is_message, sent)
        if self.node.records:
            outputs += self._take_records()
        return outputs

    def _take_records(self) -> list[Output]:
        taken: list[Output] = [*self.node.records]
        self.node.records.clear()
        return taken

    def _apply_faults(
        self, fault_schedule: FaultSchedule, effects: list[Effect], phase: int, now_s: float
    ) -> list[Output]:
        """The node finds a failed link at once, and what it does about that joins `effects`."""
        node = self.node
        cuts: list[Output] = []
        due = fault_schedule.after_event(phase, effects, finished=not node.waiting)
        while due:
            fault, in_phase = due.pop(0)
            if fault.peer is None:
                self.halted = True
                return [Crashed(in_phase)]
            peer = self._addresses.address(fault.peer)
            if peer not in node.lost:
                effects += node.lose(peer, now_s, found=True)
                cuts.append(Cut(fault.peer))
            if not node.waiting:  # left alone, it may have finished
                due += fault_schedule.after_event(phase, effects, finished=True)
        return cuts

    def _frames(self, effects: list[Effect], cause: int, now_s: float) -> list[Output]:
        frames: list[Output] = []
        for effect in effects:
            if type(effect) is Send:
                to_all = effect.receiver == EVERYONE
                self._steps.steps += len(self.inbox.heard or ()) if to_all else 1
                frames.append(self._outbox.frame(effect, cause, now_s - self._discovery_closed_s))
        return frames

    def _slept_through(self, broadcast: Frame) -> bool:
        """On a simple link it need only be awake as that arrives. Elsewhere, since it was sent."""
        if self.node.waiting is None:
            return True
        woke_s = self._changes.woke_s - self._discovery_closed_s
        return not self._simple_link and woke_s > broadcast.since_discovery_s

    def _timed_solver(self, group: Group, radio: Radio) -> Allocation:
        began_s = time.perf_counter()
        allocation = self.spec.solver(group, radio)
        self._solver_s += time.perf_counter() - began_s
        return allocation

    def _fail(self, error: BaseException) -> list[Output]:
        self.halted = True
        return [Failed(failure_text(error))]
