"""The conditions under which a setting has no effect. Each setting lists its own.

`emulation/runs/unused.py` tests them for a run, and words the notice.
"""

from enum import Enum, auto


class Unless(Enum):
    """A setting applies unless one of its conditions holds."""

    # The scheme
    NO_SWAPS = auto()
    NO_MESSAGES = auto()
    NO_OFFLOADS = auto()
    PAIRS_NEED_ONE_SEAT = auto()
    NO_SHARED_CHANNEL = auto()
    SCHEME_LACKS_BS = auto()
    NO_BS = auto()
    BS_LIVES = auto()
    SWAP_OFF = auto()
    NO_REFUSED_SWAPS = auto()

    # The host
    NO_ACTORS = auto()

    # The UEs
    NO_TABLE = auto()
    UES_GIVEN = auto()
    TASKS_GIVEN = auto()
    TRACE_GIVEN = auto()
    NO_TRACE = auto()
    COLUMN_GIVEN = auto()
    CAPACITANCES_GIVEN = auto()
    NO_CUBE = auto()
    ONE_SLOT = auto()
    ONE_SLOT_OF_TRACE = auto()
    NO_THRESHOLD = auto()
    UNLIMITED_BATTERY = auto()
    NOBODY_LOW = auto()
    NOTHING_DRAWN = auto()

    # Their gains
    GAINS_GIVEN = auto()
    NO_POSITIONS = auto()
    DISTANCE_IGNORED = auto()

    # Faults and the link
    NO_REORDER = auto()
    NO_REORDER_TIME = auto()
    NO_PARTITION = auto()
    NO_SLOW_UES = auto()
    NO_SLOW_TIME = auto()
    NO_PERMANENT_FAULTS = auto()
    NO_BROADCASTS = auto()
    INSTANT_LINK = auto()
    NO_BURSTS = auto()
    PLAIN_LINK = auto()
    NO_CONTENTION = auto()
    WIFI = auto()
    ONE_CHANNEL = auto()
    INSTANT_CHANNEL = auto()
    NO_RETRIES = auto()
