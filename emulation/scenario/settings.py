"""Every setting of a run, with its default and its bounds."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    InstanceOf,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from emulation.scenario.conditions import Unless
from emulation.scenario.cpus import CUBE, built_in_profiles, fault_in_deadline, fault_in_points
from emulation.scenario.limits import MAX_QUOTA, MAX_SLOTS, MAX_UES
from emulation.scenario.tracks import Tracks
from emulation.wording import suggestion

FORMAT = 1

Share = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[float, Field(ge=0, le=60)]
Count = Annotated[int, Field(ge=0)]
Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
TaskBits = Annotated[float, Field(ge=0, le=1e15)]
CyclesPerBit = Annotated[float, Field(ge=1e-6, le=1e9)]
Capacitance = Annotated[float, Field(ge=1e-40, le=1)]
Hertz = Annotated[float, Field(ge=1, le=1e15)]
Deadline = Annotated[float, Field(ge=1e-6, le=1e6)]
Watts = Annotated[float, Field(ge=0, le=1e6)]
Joules = Annotated[float, Field(ge=0)]
Quota = Annotated[int, Field(ge=0, le=MAX_QUOTA)]
Gain = Annotated[float, Field(ge=0, le=1e6)]
Parameter = bool | int | float | str
LinkPreset = Literal["nr-mode1", "nr-mode2", "wifi", "nr-sidelink", "wifi-direct", "ideal"]
CrashPhase = Literal["election", "report", "roles", "association", "swap", "allocation"]


def _setting(default: Any, meaning: str, *unless: Unless, **bounds: Any) -> Any:
    field: Any = Field(default, description=meaning, **bounds)
    field.metadata.append(unless)  # as one tuple, since pydantic 2.9 keeps one item of each type
    return field


class _Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class UeRow(_Settings):
    """One UE of a given network. What it leaves out comes from the scenario."""

    id: str = Field(min_length=1)
    x_m: Metres | None = None
    y_m: Metres | None = None
    z_m: Metres | None = None
    task_bits: TaskBits | None = None
    cycles_per_bit: CyclesPerBit | None = None
    capacitance: Capacitance | None = None
    max_power_w: Watts | None = None
    quota: Quota | None = None
    battery_j: Joules | None = None
    battery_min_j: Joules | None = None
    cpu_profile: str | None = None
    max_frequency_hz: Hertz | None = None
    task_deadline_s: Deadline | None = None


class ChannelSettings(_Settings):
    """Changes to one channel of the link preset."""

    slot_s: Seconds | None = _setting(None, "Length of one radio slot: 0, or at least 0.00001")
    subchannels: int | None = _setting(
        None,
        "Transmissions that fit in one slot",
        Unless.ONE_CHANNEL,
        Unless.INSTANT_CHANNEL,
        ge=1,
        lt=2**63,
    )
    block_bytes: int | None = _setting(
        None, "Bytes in a transmission, with its header", ge=1, lt=2**31
    )
    header_bytes: Count | None = _setting(None, "Header of each unicast transmission")
    broadcast_header_bytes: Count | None = _setting(
        None, "Header of each broadcast transmission", Unless.NO_BROADCASTS
    )
    delay_s: Seconds | None = _setting(None, "One-way delay on top of queueing and air time")
    harq_gap_s: Seconds | None = _setting(
        None, "Wait before a failed transmission is repeated", Unless.NO_RETRIES
    )
    harq_attempts: int | None = _setting(
        None, "Tries before HARQ gives up", Unless.NO_RETRIES, ge=1
    )
    retry_gap_s: Seconds | None = _setting(
        None, "Wait before the layer above HARQ tries again", Unless.NO_RETRIES
    )


class Scenario(_Settings):
    """A network, a scheme and the conditions to run it under."""

    format: Literal[1] = _setting(1, "Version of the scenario format")
    seed: int = _setting(0, "Seed of all random draws", Unless.NOTHING_DRAWN, ge=0, lt=2**63)
    scheme: str = _setting("paper", "A built-in scheme, or the path of a .py file with your own")
    param: tuple[tuple[str, Parameter], ...] = _setting((), "The scheme's own parameters")
    step_limit: int | None = _setting(
        None,
        "Steps after which a node is stopped as endless. If unset, it grows with the neighbours",
        Unless.NO_MESSAGES,
        ge=1,
    )
    swap: Literal["energy", "always", "no-provider-worse", "off"] = _setting(
        "energy", "When the paper's scheme keeps a swap", Unless.NO_SWAPS
    )
    cabal_steps: int = _setting(
        200_000,
        "Most steps in one search for the largest cabal",
        Unless.NO_SWAPS,
        Unless.SWAP_OFF,
        ge=1,
    )
    swap_refusals: int = _setting(
        20,
        "Refused swaps after which the BS stops trying",
        Unless.NO_SWAPS,
        Unless.SWAP_OFF,
        Unless.NO_REFUSED_SWAPS,
        ge=1,
    )

    coordinator: Literal["bs", "ue"] = _setting(
        "bs",
        "Who coordinates: the BS, or elected UEs",
        Unless.NO_MESSAGES,
        Unless.SCHEME_LACKS_BS,
    )
    failover: bool = _setting(
        False,
        "Whether UEs take over when the BS dies",
        Unless.NO_MESSAGES,
        Unless.NO_BS,
        Unless.BS_LIVES,
    )

    engine: Literal["ray", "sim"] = _setting("ray", "Ray actors, or one process in virtual time")
    clock: Literal["radio", "free"] = _setting(
        "radio",
        "Whether Ray's actors keep to radio time, or run as fast as the host lets them",
        Unless.NO_ACTORS,
    )
    transport: Literal["tcp", "calls"] = _setting(
        "tcp", "What carries messages between actors", Unless.NO_ACTORS
    )
    ports: str | None = _setting(
        None, "Ports that `tcp` may listen on, as FIRST-LAST. If unset, any", Unless.NO_ACTORS
    )
    ues_per_actor: int = _setting(1, "UEs packed into one Ray actor", Unless.NO_ACTORS, ge=1)
    stall_s: float = _setting(
        300, "Silence of a Ray actor after which the run is given up", Unless.NO_ACTORS, gt=0
    )

    ues: int = _setting(12, "UEs in a drawn network", ge=1, le=MAX_UES)
    side_m: float = _setting(
        100,
        "Side of the square that UEs are drawn in",
        Unless.NO_OFFLOADS,
        Unless.UES_GIVEN,
        Unless.DISTANCE_IGNORED,
        ge=0,
        le=1e8,
    )
    width_m: float | None = _setting(
        None,
        "Width of the area, to make it a strip such as a street. If unset, it is a square",
        Unless.NO_OFFLOADS,
        Unless.UES_GIVEN,
        Unless.DISTANCE_IGNORED,
        ge=0,
        le=1e8,
    )
    ue: tuple[UeRow, ...] = _setting((), "The UEs of a given network, in place of drawn ones")
    gain: tuple[tuple[str, str, Gain], ...] | None = _setting(
        None, "Linear gains as [from, to, gain], in place of the path-loss model"
    )
    ignore_columns: tuple[str, ...] = _setting(
        (), "Columns of a table to leave unread", Unless.NO_TABLE
    )

    task_min_bits: TaskBits = _setting(0, "Smallest drawn task", Unless.TASKS_GIVEN)
    task_max_bits: TaskBits = _setting(1e6, "Largest drawn task", Unless.TASKS_GIVEN)
    cycles_per_bit: CyclesPerBit = _setting(
        500, "CPU cycles that one bit of a task needs", Unless.COLUMN_GIVEN
    )
    capacitance: Capacitance = _setting(
        1e-28, "Effective capacitance of a CPU", Unless.CAPACITANCES_GIVEN, Unless.NO_CUBE
    )
    capacitance_decades: float = _setting(
        0,
        "Width of a log-uniform spread around `capacitance`",
        Unless.CAPACITANCES_GIVEN,
        Unless.NO_CUBE,
        ge=0,
        le=6,
    )
    cpu_profile: str = _setting(
        CUBE,
        "A CPU's power: cube, a phone such as pixel-6, phones to draw one each, or a CSV file",
        Unless.COLUMN_GIVEN,
    )
    cpu_table: tuple[tuple[str, Hertz, Watts], ...] = _setting(
        (), "The points of your own CPUs, as [name, frequency_hz, power_w]"
    )
    max_frequency_hz: Hertz | None = _setting(
        None,
        "Cap on a CPU's frequency. If unset, cube has none, and a table ends at its last row",
        Unless.COLUMN_GIVEN,
    )
    task_deadline_s: Deadline | None = _setting(
        None,
        "Time in which a task must be computed. If unset, the whole time slot",
        Unless.COLUMN_GIVEN,
    )
    max_power_w: Watts = _setting(
        0.1, "Transmit power limit for task data", Unless.NO_OFFLOADS, Unless.COLUMN_GIVEN
    )
    quota: Quota = _setting(
        2,
        "Demanders that one provider may serve",
        Unless.NO_OFFLOADS,
        Unless.PAIRS_NEED_ONE_SEAT,
        Unless.COLUMN_GIVEN,
    )
    battery_j: Joules | None = _setting(
        None,
        "Charge of a battery. If unset, it is unlimited, or 5 J over many slots",
        Unless.COLUMN_GIVEN,
        Unless.NO_THRESHOLD,
    )
    battery_min_j: Joules | None = _setting(
        None,
        "Charge that a provider must have. If unset, 0, or 1 J over many slots",
        Unless.COLUMN_GIVEN,
        Unless.UNLIMITED_BATTERY,
    )
    low_battery_share: Share = _setting(
        0, "Share of UEs drawn to start under their threshold", Unless.NOBODY_LOW
    )

    noise_w: float = _setting(
        1e-9, "Noise power at a receiver", Unless.NO_OFFLOADS, ge=1e-30, le=1e3
    )
    slot_s: float = _setting(0.2, "Length of a time slot", ge=1e-6, le=1e6)
    bandwidth_hz: float = _setting(
        1e6, "Bandwidth of one group's channel", Unless.NO_OFFLOADS, ge=1, le=1e12
    )
    task_radio: Literal["paper", "burst"] = _setting(
        "paper", "The radio that schemes plan task data on", Unless.NO_OFFLOADS
    )
    data_channels: int = _setting(
        40, "Channels of bandwidth_hz for bursts of task data", Unless.NO_OFFLOADS, ge=1, le=10_000
    )
    power_model: Literal["paper", "sic"] = _setting(
        "paper",
        "Power in a group: by the paper's eq. 9, or by true successive interference cancellation",
        Unless.NO_OFFLOADS,
        Unless.NO_SHARED_CHANNEL,
    )
    path_loss_exponent: float = _setting(
        3,
        "Gain falls with distance to this power",
        Unless.NO_OFFLOADS,
        Unless.GAINS_GIVEN,
        ge=0,
        le=10,
    )
    fading: bool = _setting(
        True, "Whether gains carry Rayleigh fading", Unless.NO_OFFLOADS, Unless.GAINS_GIVEN
    )
    range_m: float | None = _setting(
        None,
        "Radio range. If unset, all UEs are in range",
        Unless.NO_OFFLOADS,
        Unless.NO_POSITIONS,
        ge=0,
    )
    csi_error_db: float = _setting(
        0, "Standard deviation of a UE's error in a gain", Unless.NO_OFFLOADS, ge=0, le=60
    )
    csi_bits: Literal[8, 16, 32] = _setting(
        32, "Bits in which a measured gain is sent", Unless.NO_OFFLOADS
    )

    link: LinkPreset = _setting(
        "nr-mode1", "Preset of the link model that signaling is priced by", Unless.NO_MESSAGES
    )
    sidelink: ChannelSettings = _setting(
        ChannelSettings(), "Changes to the preset's sidelink", Unless.NO_MESSAGES
    )
    uplink: ChannelSettings = _setting(
        ChannelSettings(), "Changes to the preset's uplink", Unless.NO_MESSAGES, Unless.NO_BS
    )
    downlink: ChannelSettings = _setting(
        ChannelSettings(), "Changes to the preset's downlink", Unless.NO_MESSAGES, Unless.NO_BS
    )
    discovery_s: float = _setting(
        0.04,
        "Length of discovery, the window in which UEs send their beacons",
        Unless.NO_MESSAGES,
        Unless.NO_CONTENTION,
        gt=0,
        le=60,
    )
    beacon_repeats: int = _setting(
        2,
        "Times that a UE sends its beacon during discovery",
        Unless.NO_MESSAGES,
        Unless.NO_CONTENTION,
        ge=1,
        le=100,
    )
    selection_s: Seconds = _setting(
        0.005,
        "Window in which a UE of `nr-mode2` picks a slot",
        Unless.NO_MESSAGES,
        Unless.NO_CONTENTION,
        Unless.WIFI,
    )
    min_sinr_db: float | None = _setting(
        None,
        "SINR that a reception needs on `nr-mode2` and `wifi`. If unset, the preset's",
        Unless.NO_MESSAGES,
        Unless.NO_CONTENTION,
        ge=-30,
        le=60,
    )
    signaling_transmit_w: Watts = _setting(
        0.2,
        "Power that a UE draws to send signaling and bursts",
        Unless.NO_MESSAGES,
        Unless.NO_BURSTS,
    )
    signaling_receive_w: Watts = _setting(
        0.1,
        "Power that a UE draws to receive signaling and bursts",
        Unless.NO_MESSAGES,
        Unless.NO_BURSTS,
    )
    signaling_listen_w: Watts | None = _setting(
        None,
        "Power of a UE that is awake and idle. If unset, 1/3 of that to receive, or 0.87 on wifi",
        Unless.NO_MESSAGES,
        Unless.INSTANT_LINK,
        Unless.PLAIN_LINK,
    )

    loss: float = _setting(0, "Chance that a transmission fails", Unless.NO_MESSAGES, ge=0, le=0.99)
    duplicate: Share = _setting(0, "Chance that a message arrives twice", Unless.NO_MESSAGES)
    reorder: Share = _setting(
        0, "Chance that a message is held back", Unless.NO_MESSAGES, Unless.NO_REORDER_TIME
    )
    reorder_s: Seconds = _setting(
        0.05, "Longest time that a message is held back", Unless.NO_MESSAGES, Unless.NO_REORDER
    )
    partition_s: Seconds = _setting(
        0, "Time for which half the UEs are cut off from the rest", Unless.NO_MESSAGES
    )
    partition_start_s: Seconds = _setting(
        0, "Start of the partition, after discovery", Unless.NO_MESSAGES, Unless.NO_PARTITION
    )
    slow_ues: Count = _setting(
        0, "UEs that are late with every message", Unless.NO_MESSAGES, Unless.NO_SLOW_TIME
    )
    slow_s: Seconds = _setting(
        0.02, "How late a slow UE is", Unless.NO_MESSAGES, Unless.NO_SLOW_UES
    )
    crash: Count = _setting(0, "UEs that die while negotiating")
    cut_links: Count = _setting(0, "Links between UEs that fail permanently", Unless.NO_MESSAGES)
    crash_bs: bool = _setting(False, "Whether the BS dies", Unless.NO_MESSAGES, Unless.NO_BS)
    crash_phase: CrashPhase | None = _setting(
        None,
        "Phase in which crashes and cuts happen. If unset, it is drawn for each",
        Unless.NO_MESSAGES,
        Unless.NO_PERMANENT_FAULTS,
    )
    crash_notice_s: Seconds = _setting(
        0.05,
        "Radio time until the others learn of a crash",
        Unless.NO_MESSAGES,
        Unless.NO_PERMANENT_FAULTS,
    )

    slots: int = _setting(
        1, "Time slots to run. By default a trace runs to its end", ge=1, le=MAX_SLOTS
    )
    trace: Annotated[InstanceOf[Tracks] | None, WithJsonSchema({})] = _setting(
        None, "Positions, and optionally tasks, over time", exclude=True
    )
    trace_gap_s: float | None = _setting(
        None,
        "A UE is absent between rows further apart than this. If unset, ten times its median step",
        Unless.NO_TRACE,
        Unless.ONE_SLOT_OF_TRACE,
        ge=0,
    )
    battery_pays_signaling: bool = _setting(
        False,
        "Whether signaling drains the batteries too",
        Unless.NO_MESSAGES,
        Unless.ONE_SLOT,
        Unless.INSTANT_LINK,
    )
    keep_tasks: bool = _setting(
        False, "Whether each UE has its first slot's task in every slot", Unless.ONE_SLOT
    )
    speed_m_per_s: float = _setting(
        0,
        "Speed at which UEs move between slots",
        Unless.NO_OFFLOADS,
        Unless.TRACE_GIVEN,
        Unless.ONE_SLOT,
        Unless.NO_POSITIONS,
        Unless.DISTANCE_IGNORED,
        ge=0,
        le=1e4,
    )

    @property
    def size(self) -> int:
        """The number of UEs, given or drawn."""
        return len(self.ue) or self.ues

    @property
    def area_m(self) -> tuple[float, float]:
        """The extent in x and in y of the area that UEs are drawn in."""
        return self.side_m, self.side_m if self.width_m is None else self.width_m

    @property
    def planned_slots(self) -> int:
        """A trace is played to its end, unless `slots` is given and ends sooner."""
        if self.trace is None:
            return self.slots
        whole = self.trace.slots(self.slot_s)
        return min(whole, self.slots) if "slots" in self.model_fields_set else whole

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(row.id for row in self.ue) or tuple(str(ue + 1) for ue in range(self.ues))

    @field_validator("param", mode="before")
    @classmethod
    def _as_pairs(cls, given: object) -> object:
        """Pairs can be hashed, and once sorted, their order makes no other scenario."""
        return sorted(given.items()) if isinstance(given, Mapping) else given

    @field_validator("ports")
    @classmethod
    def _is_a_range(cls, ports: str | None) -> str | None:
        first, _, last = (ports or "").partition("-")
        numbers = first.isdecimal() and last.isdecimal()
        if ports is not None and not (numbers and 0 < int(first) < int(last) < 2**16):
            raise ValueError("write it as FIRST-LAST, such as 20000-20999")
        return ports

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.task_min_bits > self.task_max_bits:
            raise ValueError("task_min_bits is above task_max_bits")
        if self.trace and self.planned_slots > MAX_SLOTS:
            raise ValueError(
                f"the trace lasts {self.trace.end_s:,g} s, which is {self.planned_slots:,} slots "
                f"and past the limit of {MAX_SLOTS:,}; set slots, or a longer slot_s"
            )
        for name in ("crash", "slow_ues"):
            if getattr(self, name) > self.size:
                raise ValueError(f"{name} is {getattr(self, name)}, but there are {self.size} UEs")
        return self

    @model_validator(mode="after")
    def _has_its_cpus_and_deadlines(self) -> Self:
        if fault := fault_in_points(self.cpu_table):
            raise ValueError(f"cpu_table row {fault.row + 1}: {fault.cause}")
        known = {*built_in_profiles(), *(name for name, _, _ in self.cpu_table)}
        owners: list[tuple[str, Self | UeRow]] = [("", self)]
        owners += [(f"UE {row.id}: ", row) for row in self.ue]
        for who, owner in owners:
            if (profile := owner.cpu_profile) is not None and profile not in known:
                raise ValueError(
                    f"{who}cpu_profile {profile!r} has no table{suggestion(profile, known)}; give "
                    "its points in cpu_table, or pass a file as a setting of run or sweep"
                )
            if cause := fault_in_deadline(owner.task_deadline_s, self.slot_s):
                raise ValueError(who + cause)
        return self


#: The names of the settings that are a `ChannelSettings`.
CHANNELS = ("sidelink", "uplink", "downlink")


def conditions_of(name: str) -> list[Unless]:
    """Those under which a setting has no effect. `sidelink.slot_s` has its channel's too."""
    group, _, member = name.partition(".")
    declared = Scenario.model_fields[group].metadata
    if member:
        declared = declared + ChannelSettings.model_fields[member].metadata
    return [condition for each in declared if isinstance(each, tuple) for condition in each]
