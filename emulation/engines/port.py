"""The link layer around one node, the same on both engines: codec, duplicates and crashes."""

import math
import re
import time
import traceback
from array import array
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from agents.relay import Relay
from emulation.engines.changes import ChangeTracker
from emulation.engines.events import Beacons, Crashed, Cut, Ending, Failed, Output, Refused
from emulation.engines.recipe import USER_MODULES, Recipe
from emulation.engines.watchdog import Stuck
from emulation.radio.faults import Failure
from emulation.radio.frame import ADDRESS_BITS, NO_UID, Frame, uid_of
from protocol.codec import CodecError, kind_name
from protocol.model import Allocation, Group, Radio
from protocol.node import BS, EVERYONE, Effect, Phase, Send, Timer, Window

# What a node may do in one epoch before it counts as never ending. A step is one message sent to
# one node, or received. A timer counts as several, since on Ray it stops every actor.
_STEPS, _STEPS_A_NEIGHBOUR, _STEPS_A_TIMER = 10_000, 100, 10


class Port:
    """It builds its node as it starts. One that dies, or whose code fails, takes no more events.

    Its `address`, its frames and its record go by the UEs' places, and its node by their addresses.
    """

    def __init__(
        self,
        recipe: Recipe,
        failures: Sequence[Failure] = (),
        step_limit: int | None = None,
        plain_link: bool = False,
    ) -> None:
        self._plain_link = plain_link
        self.recipe, self.step_limit, self._roster = recipe, step_limit, recipe.roster
        self.address = self._roster.place(recipe.setup.address)
        #: Whether it has died or its code has failed, and how many events it has taken.
        self.stopped, self.handled = False, 0
        self._failures = list(failures)
        self._received: dict[int, None] = {}  # the uids in order, and a set to tell duplicates by
        self._events_in = [0] * len(Phase)
        self._sequence = self._depth = self._steps = self._epoch = self._epochs = 0
        self._deepest = NO_UID
        self._opened_s = self._solver_s = 0.0
        self._limit = step_limit or math.inf
        self._heard: Sequence[int] | None = None
        self._strangers: set[int] = set()
        self._changes = ChangeTracker()
        self._delays_s = array("f")

    def start(self) -> list[Output]:
        try:
            self.node, self._codec = self.recipe.build(self._timed_solver)
            return self._frames(self.node.start(), NO_UID, 0.0)
        except (Exception, SystemExit) as error:
            return self._fail(error)

    def hear(self, beacons: Beacons, now_s: float) -> list[Output]:
        if beacons.last_uid != NO_UID:  # without discovery, given lists say who is in range
            if not self._depth:
                self._depth, self._deepest = 1, beacons.last_uid
            self._heard = beacons.senders.data
            self._limit = self.step_limit or _STEPS + _STEPS_A_NEIGHBOUR * len(beacons.senders)
        self._opened_s = now_s
        senders = self._roster.all_addresses(beacons.senders)
        window = Window(senders, beacons.heard, beacons.gains, beacons.savings_j)
        return self._step(self.node.hear, (window,), Phase.DISCOVERY, beacons.last_uid, now_s)

    def receive(self, frame: Frame, now_s: float) -> list[Output]:
        uid, sender, receiver, phase, depth, clock_s, wall_s, payload = frame[:8]
        node, sender = self.node, self._roster.address(sender)
        if uid in self._received or node.expired or self.stopped:
            return []
        # The BS hears the dead out. A sleeping radio wakes for the BS, or for its own address.
        deaf = sender in node.lost or (receiver == EVERYONE and self._slept_since(clock_s))
        if deaf and BS not in (sender, self.address):
            return []
        try:
            epoch, message = self._codec.decode(payload)
        except CodecError as error:
            return [Refused(str(error))]
        self._received[uid] = None
        self._delays_s.append(time.time() - wall_s)
        if depth > self._depth:
            self._depth, self._deepest = depth, uid
        return self._step(node.receive, (sender, epoch, message), phase, uid, now_s, True)

    def notice(self, peer: int, now_s: float) -> list[Output]:
        """Tell the node that a peer has died, or has lost the link to it."""
        node, address = self.node, self._roster.address(peer)
        if self.stopped or node.expired or address in node.lost:
            return []
        if self.address != BS and not node.watches_neighbours:
            return []
        if self.address != BS and peer != BS and not self._knows(peer):
            node.lost |= {address}  # nothing to tell, but a message of it may be on its way
            return []
        return self._step(
            partial(node.lose, found=False), (address,), Phase.DISCOVERY, NO_UID, now_s
        )

    def fire(self, timer: Timer, now_s: float) -> list[Output]:
        if not self.armed(timer):
            return []
        self._steps += _STEPS_A_TIMER - 1
        return self._step(self.node.fire, (timer,), self.node.phase, NO_UID, now_s)

    def armed(self, timer: Timer) -> bool:
        return self.node.armed(timer) and not self.stopped

    def end(self, completed: bool) -> Ending:
        times = Ending(self._solver_s, self._delays_s)
        if self.stopped or not completed:
            return times
        try:
            waiting = self._roster.placed_wait(self.node.waiting)
            conclusion = self._roster.placed(self.node.conclusion())
        except (Exception, SystemExit) as error:
            return times._replace(failure=failure_text(error))
        return times._replace(waiting=waiting, conclusion=conclusion)

    def close(self) -> None:
        """Free the node now. It and its program point at each other, which would keep both."""
        if node := vars(self).pop("node", None):
            # Python 3.13 may crash if an object dies as its dict is cleared (CPython's gh-130555).
            alive = vars(node).pop("program", node)
            vars(alive).clear()

    def _step(
        self,
        event: Callable[..., list[Effect]],
        given: Any,
        phase: int,
        cause: int,
        now_s: float,
        got_message: bool = False,
    ) -> list[Output]:
        node, cuts = self.node, []
        self.handled += 1
        try:
            effects = event(*given, now_s)
            due = self._strike(effects, phase) if self._failures else []
            for failure, struck_in in due:
                if failure.peer is None:
                    self.stopped = True
                    return [Crashed(struck_in)]
                if (peer := self._roster.address(failure.peer)) not in node.lost:
                    effects += node.lose(peer, now_s, found=True)
                    cuts.append(Cut(failure.peer))
                if self._failures and not node.waiting:  # left alone, it may have finished
                    due += self._strike(effects, phase)
            self._count_step()
            outputs = self._frames(effects, cause, now_s)
        except (Exception, SystemExit, Stuck) as error:
            return self._fail(error)
        sent = bool(outputs)
        if len(outputs) < len(effects):
            outputs += [each for each in effects if isinstance(each, Timer)]
        outputs += cuts
        outputs += self._changes.after_event(node, got_message, sent)
        return outputs

    def _strike(self, effects: list[Effect], phase: int) -> list[tuple[Failure, Phase]]:
        """The failures that are due, which is all of them once the node has finished."""
        phases = (each.phase for each in effects if isinstance(each, Send))
        now = Phase(max([phase, *phases]) or Phase.REPORT)
        self._events_in[now] += 1
        reached = now, self._events_in[now]
        due = [f for f in self._failures if f.strikes(*reached) or not self.node.waiting]
        self._failures = [failure for failure in self._failures if failure not in due]
        return [(failure, now) for failure in due]

    def _frames(self, effects: list[Effect], cause: int, now_s: float) -> list[Output]:
        sends = []
        for effect in effects:
            if type(effect) is Send:
                receiver = self._roster.place(effect.receiver)
                sends.append(
                    (effect, receiver, self._encoded(effect.epoch, effect.message, receiver))
                )
        if not sends:
            return []
        me, depth, wall_s, codec = self.address, self._depth + 1, time.time(), self._codec
        clock_s = now_s - self._opened_s
        frames: list[Output] = []
        for (_, phase, epoch, message), receiver, payload in sends:
            uid = uid_of(me, self._sequence)
            self._sequence += 1
            relayed = type(message) is Relay  # each hop is logged as the message that it carries
            kind = type(codec.decode(message.payload)[1] if type(message) is Relay else message)
            fields = (
                uid, me, receiver, int(phase), depth, clock_s, wall_s, payload,
                codec.codes[kind], relayed, epoch, cause, self._deepest,
            )  # fmt: skip
            frames.append(tuple.__new__(Frame, fields))  # in half the time of Frame(*fields)
        return frames

    def _encoded(self, epoch: int, message: object, receiver: int) -> bytes:
        self._steps += len(self._heard or ()) if receiver == EVERYONE else 1
        if receiver == BS:
            if self.address == BS or not self.recipe.has_bs:
                whom = "itself" if self.address == BS else "the BS, which this scheme lacks"
                raise LookupError(f"it sent {kind_name(type(message))} to {whom}")
        elif receiver != EVERYONE and not self._knows(receiver):
            raise LookupError(
                f"it sent {kind_name(type(message))} out of range, to address "
                f"{self._roster.address(receiver)}, from which it has heard nothing"
            )
        return self._codec.encode(epoch, message)

    def _slept_since(self, clock_s: float) -> bool:
        """On a plain link, a UE gets a broadcast if only it is awake as that arrives."""
        if self.node.waiting is None:
            return True
        return not self._plain_link and self._changes.woke_s - self._opened_s > clock_s

    def _knows(self, peer: int) -> bool:
        """Whether this node has heard a beacon or a message of that UE."""
        heard = self._heard
        if heard is None or peer in self._strangers:
            return True
        place = bisect_left(heard, peer)
        if place < len(heard) and heard[place] == peer:
            return True
        if any(uid % 2**ADDRESS_BITS == peer + 1 for uid in reversed(self._received)):
            self._strangers.add(peer)
        return peer in self._strangers

    def _count_step(self) -> None:
        if self.node.epoch != self._epoch:  # each counts, so that epochs cannot go on for ever
            self._epoch, self._epochs, self._steps = self.node.epoch, self._epochs + 1, self._epochs
        self._steps += 1
        over = self._steps - self._limit
        if over > 0 and over > _STEPS_A_NEIGHBOUR * self.node.dependants:
            raise Stuck(
                f"it is still going after {self._limit:,} steps, at {self.node.now_s:.3g} s of "
                "radio time; if it does end, raise step_limit"
            )

    def _timed_solver(self, group: Group, radio: Radio) -> Allocation:
        began_s = time.perf_counter()
        allocation = self.recipe.solver(group, radio)
        self._solver_s += time.perf_counter() - began_s
        return allocation

    def _fail(self, error: BaseException) -> list[Output]:
        self.stopped = True
        return [Failed(failure_text(error))]


def failure_text(error: BaseException) -> str:
    """It names the user's own line if there is one, and no line for what a port objects to."""
    places = list(traceback.walk_tb(error.__traceback__))
    users = [p for p in places if str(p[0].f_globals.get("__name__")).startswith(USER_MODULES)]
    frame, line = (users or places)[-1]
    if not users and frame.f_globals["__name__"] in (__name__, CodecError.__module__):
        return str(error)
    cause = str(error) if isinstance(error, Stuck) else f"{type(error).__name__}: {error}"
    cause = re.sub(rf"{USER_MODULES}\d+\.", "", cause)
    return f"{cause} (at {frame.f_code.co_filename}:{line})"
