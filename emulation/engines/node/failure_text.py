"""Words an exception of a program for its author."""

import re
import traceback

from emulation.engines.node import outbox, step_limit
from emulation.engines.node.spec import USER_MODULES
from emulation.engines.node.watchdog import Stuck
from protocol import codec

#: What these raise is a whole sentence, and their own lines would tell a user nothing.
_GUARDS = {outbox.__name__, step_limit.__name__, codec.__name__}


def failure_text(error: BaseException) -> str:
    """It names the last line of the user's own code, if the traceback has one."""
    stack = list(traceback.walk_tb(error.__traceback__))
    users = [
        (frame, line)
        for frame, line in stack
        if str(frame.f_globals.get("__name__")).startswith(USER_MODULES)
    ]
    frame, line = users[-1] if users else stack[-1]
    if frame.f_globals["__name__"] in _GUARDS:
        return str(error)
    cause = str(error) if isinstance(error, Stuck) else f"{type(error).__name__}: {error}"
    cause = re.sub(rf"{USER_MODULES}\d+\.", "", cause)
    return f"{cause} (at {frame.f_code.co_filename}:{line})"
