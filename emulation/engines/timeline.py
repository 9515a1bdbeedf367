"""Radio time: frames go through the link model, and nodes get their events in the order it gives.

Both engines run this loop. It alone writes the log and each node's status, so a node's answer
counts only once the loop has come to it.
"""

import heapq
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np

from emulation.engines.beacons import heard_beacons
from emulation.engines.causes import DISCOVERY, START, Causes, trigger_of
from emulation.engines.contract import Environment, RunRecord
from emulation.engines.events import (
    Change,
    Crashed,
    Cut,
    DueEvent,
    Ending,
    Event,
    Failed,
    FailureNotice,
    Nodes,
    Output,
)
from emulation.engines.node_status import NodeStatus
from emulation.radio.airtime import Delivery
from emulation.radio.channels import merge_copies
from emulation.radio.frame import Frame
from emulation.results.log import CARRIED, SENT, join
from emulation.results.steps import Recorded
from emulation.scenario.limits import MAX_MESSAGES
from protocol.node import BS, EVERYONE, Record, Timer

TOO_MANY_MESSAGES = f"the run passed the limit of {MAX_MESSAGES:,} messages"
_MESSAGES_PER_REPORT = 2**13


@dataclass(slots=True)
class _Sending:
    """A broadcast, or a frame among faults. `audience` counts the UEs that listen for it."""

    frame: Frame
    sent_s: float
    #: Where its row of the log starts, in bytes.
    offset: int
    order: int
    receivers: list[int]
    audience: int
    copies: int
    deliveries: list[Delivery] = field(default_factory=list)
    reached_s: dict[int, float] = field(default_factory=dict)
    reordered: bool = False


class Timeline:
    """`report` is told now and then how many messages have been sent.

    In a `replay`, who missed a broadcast is settled already, and the link model only sets its time.
    """

    def __init__(
        self,
        indices: Sequence[int],
        environment: Environment,
        report: Callable[[int], None] = lambda messages: None,
        replay: bool = False,
    ) -> None:
        self.channels, self.now_s = environment.channels(), environment.discovery.closed_s
        self.statuses = {index: NodeStatus() for index in indices}
        #: Whether the run has been stopped, and why, unless a node's failure says that.
        self.cut_short = False
        self.problem: str | None = None
        self._live = dict(self.statuses)
        self._environment, self._report, self._replay = environment, report, replay
        #: The two halves of the log's rows, in the order of sending.
        self._sent, self._carried = bytearray(), bytearray()
        #: A heap by time, then by a number that breaks ties. Then the receiver, and its event.
        self._due: list[tuple[float, int, int, Event]] = []
        self._order = count()
        self._messages = 0
        self._causes = Causes()
        #: Names the event whose outputs are being committed.
        self._trigger = START
        self._recorded: list[Recorded] = []

    def run(self, nodes: Nodes) -> None:
        """Start the nodes, and go on until nothing moves or one of them fails."""
        beacons = {}
        for index, outputs in nodes.start():
            for output in outputs:
                if isinstance(output, Frame):
                    beacons[index] = output
                    self._log_beacon(output)
                else:
                    self._commit(index, [output])
        if self.cut_short:
            return
        self._trigger = DISCOVERY
        heard = heard_beacons(self._environment, list(self._live), beacons)
        for index, outputs in nodes.hear(heard, self.now_s):
            self._commit(index, outputs)
            if self.cut_short:
                return
        self.resume(nodes)

    def resume(self, nodes: Nodes) -> None:
        due, live, channels, next_report = self._due, self._live, self.channels, self._messages
        while (due or channels.next_s < math.inf) and not self.cut_short:
            if not due or channels.next_s < due[0][0]:
                channels.step()
                continue
            now_s, order, index, event = heapq.heappop(due)
            if index not in live:
                continue
            self.now_s = now_s
            self._trigger = event.uid if type(event) is Frame else trigger_of(order)
            if outputs := nodes.handle(index, event, now_s):
                self._commit(index, outputs)
            if self._messages >= next_report:
                if self._messages > MAX_MESSAGES:
                    self.stop(TOO_MANY_MESSAGES)
                self._report(self._messages)
                next_report += _MESSAGES_PER_REPORT

    def stop(self, problem: str) -> None:
        self.cut_short, self.problem = True, problem

    def crash(self, index: int) -> None:
        """A node has died unplanned, with its actor."""
        if index in self._live:
            self._commit(index, [Crashed(None)])

    def due_by(self, until_s: float) -> list[DueEvent]:
        """All that living nodes are due to get by then, in order."""
        due, found = self._due, []
        unseen = [0]
        while unseen:  # below a late entry, a heap has only later ones
            entry = unseen.pop()
            if entry < len(due) and due[entry][0] <= until_s:
                found.append(due[entry])
                unseen += 2 * entry + 1, 2 * entry + 2
        found.sort()
        return [(at_s, to, event) for at_s, _, to, event in found if to in self._live]

    def run_record(self, endings: Mapping[int, Ending]) -> RunRecord:
        for index, ending in endings.items():
            status = self.statuses[index]
            status.ending = ending
            status.failure = status.failure or ending.failure
        return RunRecord(
            log=join(self._sent, self._carried),
            airtime=self.channels.airtime,
            statuses=self.statuses,
            has_bs=self._environment.has_bs,
            opened_s=self._environment.discovery.closed_s,
            failover=bool(self._environment.failover_candidates),
            environment=self._environment,
            causes=self._causes,
            recorded=self._recorded,
            problem=self.problem,
        )

    def _commit(self, index: int, outputs: list[Output]) -> None:
        now_s, status = self.now_s, self.statuses[index]
        for output in outputs:
            if isinstance(output, Frame):
                self._send(output, now_s)
            elif isinstance(output, Change):
                status.change(output, now_s, self._trigger)
            elif isinstance(output, Timer):
                self._schedule(output.fires_s(now_s), index, output, index)
            elif isinstance(output, Cut):
                status.lost_peers += (output.peer,)
                self._notify([output.peer], index)
            elif isinstance(output, Crashed):
                status.died_s, status.died_in = now_s, output.phase
                del self._live[index]
                self._notify(self._environment.peers_to_notify(index), index)
            elif isinstance(output, Failed):
                status.failure = output.reason
                self.cut_short = not self._replay  # there, the others had gone on
            elif isinstance(output, Record):
                self._recorded.append(Recorded(now_s, index, *output))
            else:
                status.refusals += (output.reason,)

    def _notify(self, peers: Sequence[int], lost: int) -> None:
        due_s = self.now_s + self._environment.faults.notice_s
        for peer in peers:
            self._schedule(due_s, peer, FailureNotice(lost), lost)

    def _schedule(self, due_s: float, index: int, event: Event, source: int) -> None:
        order, is_timer = next(self._order), isinstance(event, Timer)
        heapq.heappush(self._due, (due_s, order, index, event))
        self._causes.add_delay(trigger_of(order), self.now_s, source, self._trigger, is_timer)

    def _log(self, frame: Frame) -> None:
        self._sent += SENT.pack(
            frame.uid, frame.sender, frame.receiver, frame.phase, frame.round, frame.wall_s,
            len(frame.payload), frame.kind, frame.relayed, frame.epoch, frame.cause, frame.deepest,
        )  # fmt: skip
        self._causes.of_rows.append(self._trigger)
        self._messages += 1

    def _log_beacon(self, beacon: Frame) -> None:
        """How it fared was worked out with discovery."""
        environment, ue = self._environment, beacon.sender
        late = environment.faults.late_s(beacon) > 0 and not environment.link.contention
        delivery = environment.discovery.deliveries[ue]
        self._log(beacon)
        self._carried += _carried(0.0, delivery, environment.discovery.listeners[ue], slowed=late)

    def _send(self, frame: Frame, now_s: float) -> None:
        """Its row of the log says that it never left, until the link model says otherwise."""
        faults, live, offset = self._environment.faults, self._live, len(self._carried)
        self._log(frame)
        faultless_unicast = not faults.any and frame.receiver != EVERYONE
        if faultless_unicast and (carrier := self.channels.scheduled_carrier(frame)):
            self._carried += self._deliver_one(frame, now_s, carrier.carry(frame, now_s))
            return
        self._carried += _carried(now_s, Delivery(now_s, 0, 0), listeners=0)
        if faultless_unicast:

            def deliver(delivery: Delivery) -> None:
                self._rewrite(offset, self._deliver_one(frame, now_s, delivery))

            self.channels.send(frame, now_s, None, deliver)
            return

        receivers, listeners = [frame.receiver], None
        if frame.receiver == EVERYONE and frame.sender == BS:
            receivers = [ue for ue in live if ue != BS]
            listeners = np.array(receivers, np.int64)
        elif frame.receiver == EVERYONE:
            receivers = [ue for ue in self._environment.neighbours(frame.sender) if ue in live]
            listeners = np.array([ue for ue in receivers if live[ue].finished_s is None], np.int64)
            if not (self._environment.link.simple or self._replay):
                receivers = listeners.tolist()
        audience = int(frame.receiver != BS) if listeners is None else len(listeners)
        order, copies = next(self._order), faults.copies(frame)
        sending = _Sending(frame, now_s, offset, order, receivers, audience, copies)
        for _ in range(copies):
            self.channels.send(frame, now_s, listeners, partial(self._deliver, sending))

    def _deliver(self, sending: _Sending, delivery: Delivery) -> None:
        """Each copy as soon as its delivery is known, and the row when they all are."""
        faults, frame, reached_s = self._environment.faults, sending.frame, sending.reached_s
        everyone = delivery.heard is None or self._replay
        for receiver in sending.receivers if everyone else np.asarray(delivery.heard).tolist():
            reorder_delay_s = faults.reorder_delay_s(frame, receiver, len(sending.deliveries))
            time_s = delivery.arrived_s + reorder_delay_s
            heapq.heappush(self._due, (time_s, sending.order, receiver, frame))
            reached_s[receiver] = min(reached_s.get(receiver, time_s), time_s)
            sending.reordered |= reorder_delay_s > 0
        sending.deliveries.append(delivery)
        if len(sending.deliveries) == sending.copies:
            self._rewrite(sending.offset, self._row_of_copies(sending))

    def _row_of_copies(self, sending: _Sending) -> bytes:
        faults, frame, sent_s = self._environment.faults, sending.frame, sending.sent_s
        merged = merge_copies(sending.deliveries)
        cut_s, healed_s = faults.outage_s(frame, sent_s)
        arrived_s = max([sending.deliveries[0].arrived_s, *sending.reached_s.values()])
        return _carried(
            sent_s,
            merged._replace(arrived_s=arrived_s),
            listeners=sending.audience if merged.heard is None else len(merged.heard),
            duplicated=sending.copies - 1,
            reordered=sending.reordered,
            partitioned=cut_s <= sent_s < healed_s or cut_s < healed_s <= merged.arrived_s,
            slowed=faults.late_s(frame) > 0,
        )

    def _deliver_one(self, frame: Frame, sent_s: float, delivery: Delivery) -> bytes:
        """Queue a unicast for its receiver, and give its row."""
        heapq.heappush(self._due, (delivery.arrived_s, next(self._order), frame.receiver, frame))
        return _carried(sent_s, delivery, 0 if frame.receiver == BS else 1)

    def _rewrite(self, offset: int, row: bytes) -> None:
        self._carried[offset : offset + len(row)] = row


def _carried(
    sent_s: float,
    delivery: Delivery,
    listeners: int,
    duplicated: int = 0,
    reordered: bool = False,
    partitioned: bool = False,
    slowed: bool = False,
) -> bytes:
    """The link model's half of a row of the log. `listeners` counts only UEs."""
    arrived_s, transmissions, air_bytes, lost, harq_failures, collisions, _ = delivery
    return CARRIED.pack(
        sent_s, arrived_s, transmissions, air_bytes, lost, harq_failures, collisions,
        listeners, duplicated, reordered, partitioned, slowed,
    )  # fmt: skip
