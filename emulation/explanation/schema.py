"""What `explain` found. These classes are `mucc explain --json`, field for field."""

import json
from dataclasses import dataclass
from typing import Literal

from emulation.results.schema import Verdict
from emulation.results.steps import Activity

Happening = Literal["send", "receive", "timer", "lost"]


@dataclass(frozen=True)
class PathStep:
    from_s: float
    to_s: float
    what: Activity
    #: None for discovery, which is everyone's.
    node: str | None
    #: The id of the row in messages.csv that the step belongs to, and the kind of that message.
    message: int | None
    kind: str | None


@dataclass(frozen=True)
class Energy:
    """Each adds up to the signaling energy."""

    by_ue: dict[str, float]
    by_phase: dict[str, float]
    by_kind: dict[str, float]


@dataclass(frozen=True)
class RecordedValue:
    time_s: float
    node: str
    name: str
    value: float


@dataclass(frozen=True)
class StoryEvent:
    time_s: float
    what: Happening
    #: An id, "BS", or "*" for a broadcast. None for a timer, and for the UE's own crash.
    peer: str | None
    kind: str
    content: dict[str, object]


@dataclass(frozen=True)
class PreferenceList:
    """`ues` are in the order of preference."""

    time_s: float
    name: str
    ues: list[str]


@dataclass(frozen=True)
class Story:
    id: str
    #: As in the result, or "paired" or "crashed". None if the run did not finish.
    role: str | None
    reason: str
    lists: list[PreferenceList]
    events: list[StoryEvent]


@dataclass(frozen=True)
class Explanation:
    version: str
    #: The time slot, from 1.
    slot: int
    verdict: Verdict
    problems: list[str]
    #: Where the replay is not the stored run. All the rest describes the replay.
    differences: list[str]
    radio_latency_s: float
    critical_path: list[PathStep]
    #: The critical path's time by activity, the largest first.
    latency_s: dict[str, float]
    energy_j: Energy
    records: list[RecordedValue]
    #: If the run did not finish: why each of the first few nodes that hold it up did not.
    unfinished: list[str]
    ue: Story | None

    def to_json(self) -> str:
        fields = {name: value for name, value in vars(self).items() if value is not None}
        return json.dumps(fields, default=vars, indent=1, allow_nan=False)
