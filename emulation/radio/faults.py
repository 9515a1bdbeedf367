"""What goes wrong, drawn from the seed. Both engines ask the same questions of it."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from emulation.radio.frame import Frame
from emulation.scenario.draws import KeyedRandom, stream
from protocol.model import Bools, Ints
from protocol.node import BS, EVERYONE, Phase

_MAX_EVENTS_BEFORE_A_CRASH = 3


@dataclass(frozen=True)
class FaultSettings:
    seed: int
    loss: float
    duplicate: float
    reorder: float
    reorder_s: float
    partition_s: float
    partition_start_s: float
    slow_ues: int
    slow_s: float
    crash: int
    cut_links: int
    crash_bs: bool
    crash_phase: str | None
    crash_notice_s: float


class Faults:
    """Transient faults: they cost time and air, and only a contended broadcast is missed."""

    def __init__(
        self, settings: FaultSettings, size: int, slot: int = 0, present: Ints | None = None
    ) -> None:
        """Of `size` UEs, some may not be `present`. Those that are hit are so in every slot."""
        seed = settings.seed

        def drawn(purpose: str, count: int) -> frozenset[int]:
            ues = stream(seed, purpose).permutation(size if count else 0)[:count]
            indices = ues if present is None else np.flatnonzero(np.isin(present, ues))
            return frozenset(indices.tolist())

        self.notice_s = settings.crash_notice_s
        self.loss, self._duplicate = settings.loss, settings.duplicate
        self._reorder, self._reorder_s = settings.reorder, settings.reorder_s
        self.slow_s = settings.slow_s
        self._slow = drawn("slow", settings.slow_ues)
        self._cut_s = settings.partition_start_s
        self._healed_s = settings.partition_start_s + settings.partition_s
        cut_off_ues = (size + 1) // 2 if settings.partition_s else 0
        self._cut_off = drawn("island", cut_off_ues)
        self._lost, self._twice, self._held = (
            KeyedRandom(seed, purpose, slot) for purpose in ("loss", "duplicate", "reorder")
        )
        self.any = any((self.loss, self._duplicate, self._reorder, self._slow, self._cut_off))

    def late_s(self, frame: Frame) -> float:
        return self.slow_s if frame.sender in self._slow else 0.0

    def outage_s(self, frame: Frame, now_s: float) -> tuple[float, float]:
        """From when to when the partition stops a frame sent now. The BS is never cut off."""
        crosses = (frame.sender in self._cut_off) != (frame.receiver in self._cut_off)
        meets = frame.phase != Phase.DISCOVERY and (crosses or frame.receiver == EVERYONE)
        if not (meets and self._cut_off and frame.since_discovery_s < self._healed_s):
            return now_s, now_s
        return now_s + max(self._cut_s - frame.since_discovery_s, 0), now_s + (
            self._healed_s - frame.since_discovery_s
        )

    def same_side(self, ue: int, others: Ints) -> Bools:
        """Which of the others the partition leaves with this UE."""
        side = ue in self._cut_off
        return np.array([(other in self._cut_off) == side for other in others.tolist()], np.bool_)

    def failures(self, frame: Frame, segment: int, listeners: int) -> int:
        """Failed tries before the last listener has a segment: the most of n geometric draws."""
        if not self.loss or not listeners:
            return 0
        still_missing = -math.expm1(math.log(self._lost.one(frame.uid, segment)) / listeners)
        return int(math.log(still_missing) / math.log(self.loss))

    def copies(self, frame: Frame) -> int:
        if not self._duplicate or frame.phase == Phase.DISCOVERY:
            return 1
        return 2 if self._twice.one(frame.uid) < self._duplicate else 1

    def reorder_delay_s(self, frame: Frame, receiver: int, copy: int) -> float:
        """How long this copy is held back on its way to this receiver."""
        if not self._reorder:
            return 0.0
        draw = self._held.one(frame.uid, 2 * (receiver + 1) + copy)
        return draw / self._reorder * self._reorder_s if draw < self._reorder else 0.0


@dataclass(frozen=True)
class PermanentFault:
    """A node dies, or loses its link to `peer`.

    It happens at the node's `event`-th event of `phase`, or at its first of any later phase. At the
    latest it happens as the node finishes, so it does in both versions.
    """

    phase: Phase
    event: int = 1
    peer: int | None = None

    def triggers(self, phase: Phase, event: int) -> bool:
        """An election may come at any time, so a failure that is drawn for one waits for it."""
        if self.phase is Phase.ELECTION and phase is not Phase.ELECTION:
            return False
        return (self.phase, self.event) <= (phase, event)


def draw_permanent_faults(
    settings: FaultSettings,
    size: int,
    phases: Sequence[Phase],
    heard_by: Callable[[int], list[int]],
    slot: int = 0,
) -> dict[int, list[PermanentFault]]:
    """The same nodes and links fail in both versions, each at a point of its own `phases`."""
    random = stream(settings.seed, "blows", slot)
    victims: list[tuple[int, int | None]] = [
        (ue, None) for ue in random.permutation(size)[: settings.crash].tolist()
    ]
    if not phases:  # nothing is sent, so only the deaths of UEs matter
        return {ue: [PermanentFault(Phase.REPORT)] for ue, _ in victims}
    if settings.crash_bs:
        victims.append((BS, None))
    cut: set[frozenset[int]] = set()
    linked = deque(random.permutation(size).tolist())
    while linked and len(cut) < settings.cut_links:
        ue = linked.popleft()
        if intact := [p for p in heard_by(ue) if frozenset((ue, p)) not in cut]:
            peer = intact[random.integers(len(intact))]
            cut.add(frozenset((ue, peer)))
            victims.append((ue, peer))
            linked.append(ue)

    failures: dict[int, list[PermanentFault]] = {}
    for node, lost_peer in victims:
        when, event = random.random(2)
        phase = phases[int(when * len(phases))]
        if settings.crash_phase:
            asked = Phase[settings.crash_phase.upper()]
            phase = max((p for p in phases if p <= asked), default=phases[0])
        # A node may have only one event in a phase, and a phase that was asked for must be hit.
        first = settings.crash_phase or phase in (Phase.REPORT, Phase.SWAP, Phase.ALLOCATION)
        most = _MAX_EVENTS_BEFORE_A_CRASH * (2 if phase is Phase.ELECTION else 1)
        nth = 1 if first else 1 + int(event * most)
        failures.setdefault(node, []).append(PermanentFault(phase, nth, lost_peer))
    return failures
