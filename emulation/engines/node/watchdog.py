"""Stops a UE's program that never returns from one event."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from protocol.node import BS, Node

#: CPU time, so that a busy host raises no false alarm. A BS may rightly compute for minutes.
CPU_LIMIT_S = 10.0
_LOOKS = 10
_EVENTS = {event.__code__ for event in (Node.hear, Node.receive, Node.fire, Node.lose)}


class Stuck(BaseException):
    """No `Exception`, which the program might catch."""


@contextmanager
def watchdog(wanted: bool) -> Iterator[None]:
    """It looks at the stack now and then, which costs an event nothing. Only a main thread can."""
    if not wanted or threading.current_thread() is not threading.main_thread():
        yield
        return
    seen: list[FrameType | None] = []

    def look(_: int, frame: FrameType | None) -> None:
        while frame and frame.f_code not in _EVENTS:
            frame = frame.f_back
        if frame is None or frame.f_locals["self"].setup.address == BS or frame not in seen:
            seen.clear()
        seen.append(frame)
        if len(seen) > _LOOKS:
            raise Stuck(
                f"it has computed for {CPU_LIMIT_S:g} s on one event; if it does end, "
                "set step_limit, which lifts this limit"
            )

    earlier = signal.signal(signal.SIGPROF, look)
    timer = signal.setitimer(signal.ITIMER_PROF, CPU_LIMIT_S / _LOOKS, CPU_LIMIT_S / _LOOKS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, *timer)
        signal.signal(signal.SIGPROF, earlier)
