"""What goes wrong, drawn from the seed. Both engines ask the same questions of it."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING

from emulation.radio.frame import Frame
from emulation.scenario.draws import Dice, stream
from protocol.node import BS, EVERYONE, Phase
from protocol.procedure import Procedure

if TYPE_CHECKING:  # every actor imports this module, and should not pay for pydantic
    from emulation.radio.medium import Medium
    from emulation.scenario.settings import Scenario

_MAX_EVENTS_BEFORE_A_CRASH = 3


class Faults:
    """The faults that pass: they cost time and air, and every message still arrives."""

    def __init__(self, scenario: Scenario, size: int, slot: int = 0) -> None:
        seed = scenario.seed
        self.notice_s = scenario.crash_notice_s
        self._loss, self._duplicate = scenario.loss, scenario.duplicate
        self._reorder, self._reorder_s = scenario.reorder, scenario.reorder_s
        self._slow_s = scenario.slow_s
        self._slow = frozenset(stream(seed, "slow").permutation(size)[: scenario.slow_ues].tolist())
        self._cut_s = scenario.partition_start_s
        self._healed_s = scenario.partition_start_s + scenario.partition_s
        islanders = (size + 1) // 2 if scenario.partition_s else 0
        self._island = frozenset(stream(seed, "island").permutation(size)[:islanders].tolist())
        self._lost, self._twice, self._held = (
            Dice(seed, purpose, slot) for purpose in ("loss", "duplicate", "reorder")
        )
        self.any = any((self._loss, self._duplicate, self._reorder, self._slow, self._island))

    def late_s(self, frame: Frame) -> float:
        return self._slow_s if frame.sender in self._slow else 0.0

    def blocked_s(self, frame: Frame) -> float:
        """How long the partition keeps this frame back. The BS is on the mainland."""
        if frame.phase == Phase.DISCOVERY or not self._cut_s <= frame.clock_s < self._healed_s:
            return 0.0
        crosses = (frame.sender in self._island) != (frame.receiver in self._island)
        return self._healed_s - frame.clock_s if crosses or frame.receiver == EVERYONE else 0.0

    def failures(self, frame: Frame, segment: int, listeners: int) -> int:
        """Failed tries before the last listener has a segment: the most of n geometric draws."""
        if not self._loss or not listeners:
            return 0
        still_missing = -math.expm1(math.log(self._lost.one(frame.uid, segment)) / listeners)
        return int(math.log(still_missing) / math.log(self._loss))

    def copies(self, frame: Frame) -> int:
        if not self._duplicate or frame.phase == Phase.DISCOVERY:
            return 1
        return 2 if self._twice.one(frame.uid) < self._duplicate else 1

    def held_s(self, frame: Frame, receiver: int, copy: int) -> float:
        """How long this copy is held back on its way to this receiver."""
        if not self._reorder:
            return 0.0
        draw = self._held.one(frame.uid, 2 * (receiver + 1) + copy)
        return draw / self._reorder * self._reorder_s if draw < self._reorder else 0.0


@dataclass(frozen=True)
class Blow:
    """A fault for good: a node dies, or loses its link to `peer`.

    It strikes at the node's `event`-th event of `phase`, or at its first of any later phase. Every
    node has an event in the last phase, so it strikes in both versions.
    """

    phase: Phase
    event: int = 1
    peer: int | None = None


def draw_blows(
    scenario: Scenario, procedure: Procedure, medium: Medium, slot: int = 0
) -> dict[int, list[Blow]]:
    """The same nodes and links fail in both versions, each at a point of its own version."""
    size, random = scenario.size, stream(scenario.seed, "blows", slot)
    victims: list[tuple[int, int | None]] = [
        (ue, None) for ue in random.permutation(size)[: scenario.crash].tolist()
    ]
    if not procedure.stages:  # nothing is sent, so only the deaths of UEs matter
        return {ue: [Blow(Phase.REPORT)] for ue, _ in victims}
    if scenario.crash_bs:
        victims.append((BS, None))
    cut: set[frozenset[int]] = set()
    linked = deque(random.permutation(size).tolist())
    while linked and len(cut) < scenario.cut_links:
        ue = linked.popleft()
        if intact := [p for p in medium.neighbours(ue).tolist() if frozenset((ue, p)) not in cut]:
            peer = intact[random.integers(len(intact))]
            cut.add(frozenset((ue, peer)))
            victims.append((ue, peer))
            linked.append(ue)

    phases = [Phase.REPORT] if procedure.centralized else list(Phase)[procedure.first_phase : -1]
    phases.append(Phase.ALLOCATION)
    blows: dict[int, list[Blow]] = {}
    for node, lost_peer in victims:
        when, event = random.random(2)
        phase = phases[int(when * len(phases))]
        if scenario.crash_phase:
            asked = Phase[scenario.crash_phase.upper()]
            phase = max((p for p in phases if p <= asked), default=phases[0])
        # A node may have only one event in a phase, and a phase that was asked for must be hit.
        first = scenario.crash_phase or phase in (Phase.REPORT, Phase.SWAP, Phase.ALLOCATION)
        nth = 1 if first else 1 + int(event * _MAX_EVENTS_BEFORE_A_CRASH)
        blows.setdefault(node, []).append(Blow(phase, nth, lost_peer))
    return blows
