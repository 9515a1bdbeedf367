"""What a run or a match found. These classes are `result.json`, field for field."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from emulation import version

FORMAT = 1

Verdict = Literal["valid", "invalid", "incomplete"]
Role = Literal["demander", "provider", "standalone"]


def worst(verdicts: Iterable[object]) -> Verdict:
    """A violation is a fault in mucc or in a scheme, so it outranks a run that did not finish."""
    seen = set(verdicts)
    return "invalid" if "invalid" in seen else "incomplete" if "incomplete" in seen else "valid"


@dataclass(frozen=True)
class Cost:
    """A broadcast is one message. Air bytes and transmissions include headers and repeats."""

    messages: int
    bytes: int
    air_bytes: int
    transmissions: int
    #: Receptions lost to another transmission. A broadcast counts once for each listener.
    collisions: int = field(default=0, kw_only=True)


@dataclass(frozen=True)
class PhaseCost(Cost):
    """Rounds and times say how far a phase pushed the end of the run, so they add up."""

    rounds: int
    radio_latency_s: float
    kinds: dict[str, int]


@dataclass(frozen=True)
class Load:
    """What one node sent, and what was addressed to it alone. The BS also takes every beacon."""

    sent_messages: int
    sent_bytes: int
    received_messages: int
    received_bytes: int


@dataclass(frozen=True)
class ChannelLoad:
    """For each step of radio time, the air time sent on a link over what its subchannels hold.

    Collisions and reuse can take a contended sidelink above 1.
    """

    step_s: float
    sidelink: list[float]
    uplink: list[float]
    downlink: list[float]
    #: The part of the sidelink's that was lost to collisions.
    collided: list[float]


@dataclass(frozen=True)
class Signaling(Cost):
    rounds: int
    radio_latency_s: float
    fits_slot: bool
    energy_j: float
    phases: dict[str, PhaseCost]
    kinds: dict[str, Cost]
    links: dict[str, Cost]
    #: The part of the totals that only tells that a phase has ended.
    termination: Cost
    ues: dict[str, Load]
    busiest_ue: str | None
    bs: Load
    #: The faults that hit.
    faults: dict[str, int]
    #: False if a node's log was lost, so that every count is too low.
    complete: bool
    #: True on the free clock, where rounds, latency and time awake follow the host's order.
    host_ordered: bool
    #: Quantiles of the radio time at which the UEs in groups had their share.
    decided_s: dict[str, float] = field(default_factory=dict)
    #: Over all UEs, the time spent sending, receiving and listening. Empty on a simple link.
    awake_s: dict[str, float] = field(default_factory=dict)
    load: ChannelLoad | None = None
    #: With no BS, the part of the totals that goes to and from the coordinator, hop by hop.
    relayed: Cost = Cost(0, 0, 0, 0)
    #: The kinds of message that `termination` counts.
    termination_kinds: tuple[str, ...] = ()


@dataclass(frozen=True)
class Wall:
    """Time on the host. `negotiation_s` leaves out `solver_s`, and `phases_s` holds both."""

    startup_s: float
    negotiation_s: float
    solver_s: float
    phases_s: dict[str, float]
    #: Quantiles of the time from a send to its handling.
    message_s: dict[str, float]


@dataclass(frozen=True)
class Offload:
    demander: str
    provider: str
    bits: float
    power_w: float
    #: When both ends had the grant, and the bits that got across when it was carried out. Two
    #: offloads are equal whatever these are. Folders from before mucc 0.4 lack them.
    granted_s: float | None = field(default=None, compare=False)
    sent_bits: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class CarriedOut:
    """The plan with its task data sent in bursts, in the time that the negotiation left."""

    energy_j: float
    #: With signaling.
    net_energy_j: float
    late_tasks: int
    #: The part of `energy_j` that the bursts take, at both ends.
    radio_energy_j: float
    #: The bits that had time to be sent, but waited too long for a channel or their provider.
    queued_out_bits: float


@dataclass(frozen=True)
class Move:
    demander: str
    from_provider: str
    to_provider: str


@dataclass(frozen=True)
class Swap:
    """The energies are those planned for the groups that changed. A match has none."""

    moves: list[Move]
    falsified_by: list[str]
    before_j: float | None
    after_j: float | None


@dataclass(frozen=True)
class Swaps:
    found: int = 0
    accepted: int = 0
    cut_short: bool = False
    #: Pairs that block the final groups under the true lists. None block under the falsified ones.
    blocking_pairs: int = 0
    #: The accepted swaps, in order. None in a folder from before mucc 0.4.
    history: list[Swap] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Pairing:
    """Irving's result. `rotations` is 0 where the first phase was enough."""

    pairs: list[tuple[str, str]]
    left_out: list[str]
    rotations: int


@dataclass(frozen=True)
class Outcome:
    """One version's answer and its cost. If it did not finish, there is only the cost."""

    energy_j: float | None
    true_energy_j: float | None
    outages: int
    roles: dict[str, Role]
    offloads: list[Offload]
    swaps: Swaps
    pairing: Pairing | None
    falsified: dict[str, list[str]]
    signaling: Signaling
    wall: Wall
    #: On the true channel, with signaling. It follows from the other fields.
    net_energy_j: float | None = None
    #: Grants that missed a deadline, so that the demander computed alone.
    void_grants: int = 0
    #: The UEs that did the BS's job, and for each other UE in their trees the next on the way.
    coordinators: list[str] = field(default_factory=list)
    parents: dict[str, str] = field(default_factory=dict)
    carried_out: CarriedOut | None = None
    #: The radio time of each crash. None in a folder from before mucc 0.4.
    died_s: dict[str, float] | None = None
    bs_died_s: float | None = None

    def __post_init__(self) -> None:
        if self.net_energy_j is None and self.true_energy_j is not None:
            object.__setattr__(self, "net_energy_j", self.true_energy_j + self.signaling.energy_j)


@dataclass(frozen=True)
class Device:
    """One UE. `energy_j` is its own, on the true channel, and None if it crashed."""

    #: None where only gains were given.
    x_m: float | None
    y_m: float | None
    task_bits: float
    may_provide: bool
    local_energy_j: float
    energy_j: float | None
    z_m: float | None = None
    #: When all of its task is computed, carried out, from the start of the slot that computes it.
    finished_s: float | None = None
    task_deadline_s: float | None = None
    cpu_profile: str | None = None


@dataclass(frozen=True)
class SlotCost:
    """One version in one slot. The defaults are those of a slot with nobody in it."""

    net_energy_j: float = 0.0
    signaling_energy_j: float = 0.0
    messages: int = 0
    bytes: int = 0
    air_bytes: int = 0
    transmissions: int = 0
    collisions: int = 0
    rounds: int = 0
    radio_latency_s: float = 0.0
    fits_slot: bool = True
    complete: bool = True
    #: None in a folder from before mucc 0.4.
    carried_out_net_energy_j: float | None = None
    late_tasks: int | None = None


@dataclass(frozen=True)
class Slot:
    """One of many time slots. `barred` counts the UEs under their battery threshold."""

    energy_j: float
    local_energy_j: float
    messages: int
    barred: int
    lowest_battery_j: float
    #: The UEs present. These three are missing from the folders of earlier releases.
    ues: int | None = None
    net_energy_j: float | None = None
    versions: dict[str, SlotCost] = field(default_factory=dict)
    carried_out_net_energy_j: float | None = None
    late_tasks: int | None = None
    local_late_tasks: int | None = None


@dataclass(frozen=True)
class Slots:
    """A run over many time slots. It stops early when a battery is empty."""

    #: Slots that every battery lasted, or None if they all lasted through the run.
    lifetime_slots: int | None
    #: The same with no cooperation.
    local_lifetime_slots: int | None
    #: What each UE saved against computing its own tasks, signaling aside. A loss is negative.
    gain_j: dict[str, float]
    battery_j: dict[str, float]
    history: list[Slot]
    #: The slots that it would have played, had every battery lasted.
    planned: int | None = None
    signaling_j: dict[str, float] = field(default_factory=dict)

    @property
    def net_gain_j(self) -> dict[str, float]:
        return {ue: gain_j - self.signaling_j.get(ue, 0) for ue, gain_j in self.gain_j.items()}

    @property
    def overspent(self) -> list[str]:
        """The UEs that spent more than they would alone, with their signaling."""
        return [ue for ue, gain_j in self.net_gain_j.items() if gain_j < 0]

    def total(self, version: str, figure: str) -> float:
        """The sum of one field of `SlotCost` over the slots played."""
        costs = (slot.versions.get(version, SlotCost()) for slot in self.history)
        total: float = sum(getattr(cost, figure) or 0 for cost in costs)
        return total


@dataclass(frozen=True, kw_only=True)
class _Judged:
    format: int = FORMAT
    #: None in a folder from before mucc 0.4.
    mucc_version: str | None = field(default_factory=version.mucc_version)
    engine: str
    seed: int
    verdict: Verdict
    #: Why the verdict is not "valid".
    problems: list[str]
    warnings: list[str]
    agree: bool | None
    actors: int
    #: What the reader did with the input that its author may not expect.
    notices: list[str] = field(default_factory=list)

    def to_json(self) -> str:
        return json.dumps(self, default=vars, indent=1, allow_nan=False)


@dataclass(frozen=True, kw_only=True)
class Result(_Judged):
    """The result of `run`."""

    scheme: str
    ues: int
    crashed: list[str]
    lost_links: list[tuple[str, str]]
    local_energy_j: float
    #: No outcome for the live UEs can take less.
    lower_bound_j: float
    distributed: Outcome | None
    #: None if the scheme has no such version, or if the distributed one did not finish.
    centralized: Outcome | None
    devices: dict[str, Device]
    #: Over many slots, the fields above describe the last one played.
    slots: Slots | None = None
    #: Of the ordered pairs in range, the share whose beacon was heard.
    heard_share: float = 1.0
    #: The tasks that miss their deadline with no cooperation.
    local_late_tasks: int | None = None
    #: The UEs whose beacon was not their true profile.
    liars: list[str] = field(default_factory=list)

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """The versions that were run, by name."""
        both = {"distributed": self.distributed, "centralized": self.centralized}
        return {version: outcome for version, outcome in both.items() if outcome}


def first_outcome(result: Result) -> Outcome:
    """The distributed version's, if there is one. The devices' energies are from it."""
    return next(iter(result.outcomes.values()))


@dataclass(frozen=True, kw_only=True)
class _Match(_Judged):
    signaling: Signaling
    wall: Wall


@dataclass(frozen=True, kw_only=True)
class RoommatesResult(_Match):
    """`pairs` is stable among everyone but `left_out`, which holds one id of each odd ring."""

    kind: Literal["roommates"] = "roommates"
    solvable: bool | None
    pairs: list[tuple[str, str]]
    left_out: list[str]
    rotations: int


@dataclass(frozen=True, kw_only=True)
class AdmissionsResult(_Match):
    """`falsified` holds the lists that the last accepted swap changed."""

    kind: Literal["admissions"] = "admissions"
    matching: dict[str, str | None]
    falsified: dict[str, list[str]]
    swaps: Swaps
