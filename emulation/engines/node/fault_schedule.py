"""Decides at which of a node's events its crash, or the failure of one of its links, happens."""

from collections.abc import Sequence

from emulation.radio.faults import PermanentFault
from protocol.node import Effect, Phase, Send


class FaultSchedule:
    def __init__(self, faults: Sequence[PermanentFault]) -> None:
        self.pending = list(faults)
        self._events_by_phase = [0] * len(Phase)

    def after_event(
        self, phase: int, effects: Sequence[Effect], finished: bool
    ) -> list[tuple[PermanentFault, Phase]]:
        """The faults that happen now, each with its phase. For a finished node, that is all.

        An event counts under its own `phase`, or under the latest phase in which it sent.
        """
        sent_in = [effect.phase for effect in effects if isinstance(effect, Send)]
        latest = Phase(max([phase, *sent_in]))
        if latest is Phase.DISCOVERY:
            latest = Phase.REPORT
        self._events_by_phase[latest] += 1
        count = self._events_by_phase[latest]
        due = [fault for fault in self.pending if finished or fault.triggers(latest, count)]
        self.pending = [fault for fault in self.pending if fault not in due]
        return [(fault, latest) for fault in due]
