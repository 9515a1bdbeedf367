"""The columns that mucc reads, under the names and in the units that people give them."""

from emulation.inputs.headings import OWNER, Quantity, Unit


def _units(factors: dict[str, float], doubtful: str = "") -> dict[str, Unit | None]:
    """Each key holds the spellings of one unit."""
    units = {name: Unit(factor) for names, factor in factors.items() for name in names.split()}
    return dict.fromkeys(doubtful.split()) | units


def _data_units() -> dict[str, Unit | None]:
    units = _units({"kib kibibytes": 8 * 2**10, "mib mebibytes": 8 * 2**20, "gib": 8 * 2**30})
    for prefixes, size in {"": 1, "k kilo": 10**3, "m mega": 10**6, "g giga": 10**9}.items():
        remark = f"{{}} was read in units of {size:,} bytes; KiB and MiB count in 1,024s"
        for prefix in prefixes.split() or [""]:
            units[f"{prefix}bit"] = units[f"{prefix}bits"] = Unit(size)
            units[f"{prefix}byte"] = units[f"{prefix}bytes"] = Unit(
                8 * size, remark=remark if prefix else ""
            )
    return units | dict.fromkeys(["kb", "mb", "gb"])  # bits to some, and bytes to others


_LENGTH = {"": Unit(remark="metres are assumed for {}")} | _units(
    {
        "m metre metres meter meters": 1,
        "km kilometres kilometers": 1e3,
        "cm": 1e-2,
        "mm": 1e-3,
        "ft feet": 0.3048,
        "mi miles": 1609.344,
    },
    doubtful="px deg",
)
_DEGREES = {"": Unit()} | _units({"deg degree degrees dd wgs84": 1}, doubtful="rad")
_POWER = _units({"w watt watts": 1, "mw milliwatt milliwatts": 1e-3}, doubtful="db") | {
    "dbm": Unit(1e-3, decibels=True),
    "dbw": Unit(1, decibels=True),
}
_ENERGY = _units(
    {"j joule joules": 1, "mj": 1e-3, "kj": 1e3, "mwh": 3.6, "wh": 3.6e3, "kwh": 3.6e6},
    doubtful="mah ah percent pct",
)
_PER_BIT = _units(
    {"bit perbit cyclesbit cyclesperbit": 1, "byte perbyte cyclesbyte cyclesperbyte": 1 / 8}
)
_BATTERY = "batt(ery)?"
_HERTZ = _units({"hz hertz": 1, "khz": 1e3, "mhz megahertz": 1e6, "ghz gigahertz": 1e9})
_SHORT_TIME = _units(
    {"s sec secs seconds": 1, "ms msec millis milliseconds": 1e-3, "us μs microseconds": 1e-6}
)
_MAX, _CPU = "(max(imum)?|peak|top)", "(cpu|core|processor)"
_FREQUENCY = "(f|freq(uency)?|clock(speed|rate|freq(uency)?)?)"
_LIKE_A_CAP = (
    f"{_CPU}({_FREQUENCY}|speed|capacity)?|{_MAX}{_FREQUENCY}|{_FREQUENCY}({_MAX}|cap|limit|cpu)"
    "|clock(speed|rate)"
)
_DELAY = "(latency|delay)"
_LIKE_A_DEADLINE = (
    f"(task)?({_MAX}(tolerable|allowed)?|tolerable){_DELAY}|timelimit"
    f"|(task)?{_DELAY}({_MAX}|budget|limit|bound|constraint|requirement|tolerance)"
)
_IF_A_CAP = "if it caps the CPU, name it max_cpu_hz, max_cpu_khz, max_cpu_mhz or max_cpu_ghz"
_IF_A_DEADLINE = "if it is the task's deadline, name it deadline_s or deadline_ms"


def _axis(axis: str, other_names: str) -> Quantity:
    word = "(pos(ition)?|coord(inate)?|loc(ation)?)"
    advice = f"name it {axis}_m, {axis}_km or {axis}_ft"
    return Quantity(f"{axis}_m", f"{word}?{axis}|{axis}{word}|{other_names}", _LENGTH, advice)


CPU_COLUMNS = (
    Quantity(
        "cpu_profile",
        f"({_CPU}|soc|chip(set)?|(smart)?phone|handset|device)(model|type|profile)?|model|profile",
        {"": Unit(remark="cpu_profile was read from {}")},
        "if it names the CPU, name it cpu_profile",
        tentative=True,
    ),
    Quantity(
        "max_frequency_hz",
        f"{_MAX}({_CPU}({_FREQUENCY}|speed)?|frequency)|{_CPU}{_MAX}({_FREQUENCY}|speed)?"
        f"|{_CPU}{_FREQUENCY}?({_MAX}|cap|limit)",
        _HERTZ,
        _IF_A_CAP,
        loose=_LIKE_A_CAP,
        tentative=True,
    ),
    # These lack a unit, or may be the radio's carrier.
    Quantity(
        "max_frequency_hz",
        f"freq(uency)?|{_LIKE_A_CAP}",
        dict.fromkeys(_HERTZ),
        _IF_A_CAP,
        tentative=True,
    ),
    Quantity(
        "task_deadline_s",
        "(task|job)?deadlines?",
        _SHORT_TIME,
        _IF_A_DEADLINE,
        loose=_LIKE_A_DEADLINE,
        tentative=True,
    ),
    # These lack a unit, or may have been measured.
    Quantity(
        "task_deadline_s",
        f"(task)?{_DELAY}|tmax|{_LIKE_A_DEADLINE}",
        dict.fromkeys(_SHORT_TIME),
        _IF_A_DEADLINE,
        tentative=True,
    ),
)
#: Those of a file with one CPU's power at each of its frequencies.
CPU_TABLE_COLUMNS = (
    Quantity(
        "frequency_hz",
        f"{_CPU}?({_FREQUENCY}|speed)",
        _HERTZ,
        "name it frequency_hz, frequency_khz, frequency_mhz or frequency_ghz",
        loose=f"{_CPU}?",
    ),
    Quantity(
        "power_w",
        f"(mean|avg|average|active)?{_CPU}?(power|pwr|p)(draw|consumption|mean|avg)?",
        _POWER | _units({"uw μw microwatts": 1e-6}, doubtful="ma"),
        "name it power_w or power_mw (mA times volts are mW)",
        loose=f"{_CPU}?",
    ),
)

UE_COLUMNS = (
    Quantity("id"),
    _axis("x", "easting"),
    _axis("y", "northing"),
    _axis("z", "((antenna)?height|alt(itude)?|elev(ation)?)(agl|asl|a?msl)?"),
    Quantity("latitude", "(gps)?lat(itude)?", _DEGREES, "give degrees", aliases=("lat",)),
    Quantity(
        "longitude",
        "(gps)?(lon|lng|long|longitude)",
        _DEGREES,
        "give degrees",
        aliases=("lon", "lng", "long"),
    ),
    Quantity(
        "task_bits",
        "(tasks?|workload)(input)?(data)?(size|length|load|volume)?|(input|data|inputdata|job)size",
        _data_units(),
        "name it task_bits, task_kbit, task_mbit, task_bytes, task_kbyte or task_mbyte",
        loose="(offload(ed|ing)?|comput(ing|ation)|total|mean|avg)?(task|job|input|(pay)?load)?"
        "(data)?(size|volume|demand)?(perslot)?",
    ),
    Quantity(
        "cycles_per_bit",
        "(task)?(cpu)?cycles",
        _PER_BIT,
        "name it cycles_per_bit or cycles_per_byte, and divide a whole task's cycles by its size",
        loose="cpu|complexity|(comput(ing|ation(al)?)|processing)?(intensity|density)",
    ),
    Quantity(
        "capacitance",
        "(cpu|effective)?(switched)?capacitance|kappa|κ",
        {"": Unit(), "f": Unit()},
        "name it capacitance, with values near 1e-28",
    ),
    Quantity(
        "max_power_w",
        "(max(imum)?)?(tx|transmit|transmission)?(power|pwr)(max|limit|budget)?|pmax|maxp|ptx",
        _POWER,
        "name it max_power_w, max_power_mw or max_power_dbm",
    ),
    Quantity("quota", "quota|maxdemanders", advice="name it quota"),
    Quantity(
        "battery_j",
        f"{_BATTERY}(level|charge|energy)?|(residual|remaining|initial)(energy|{_BATTERY})",
        _ENERGY,
        "give an energy, as battery_j or battery_wh (mAh times volts are mWh)",
        loose=f"charge|{_BATTERY}capacity",
    ),
    Quantity(
        "battery_min_j",
        f"{_BATTERY}(min(imum)?|threshold|reserve)|min(imum)?{_BATTERY}",
        _ENERGY,
        "give an energy, as battery_min_j or battery_min_wh",
    ),
    *CPU_COLUMNS,
)

_SECONDS = _units(
    {
        "s sec secs seconds utc dmy mdy ddmmyyyy mmddyyyy hhmm hhmmss": 1,
        "ms msec millis milliseconds": 1e-3,
        "us μs microseconds": 1e-6,
        "ns nanoseconds": 1e-9,
        "min mins minutes": 60,
        "h hr hours": 3600,
    }
)
_A_TIME = "(start|sim(ulation)?|gps|unix|local|timestep)?(date)?time(stamp)?|t|ts|epoch"
_A_FRAME = "(time)?(step|slot)|frame|tick"
_BY_ROW = {"": Unit(remark="the ids were read from {}")}
TRACE_COLUMNS = (
    Quantity("time", _A_TIME, {"": Unit()} | _SECONDS, "name it time_s, time_ms or time_min"),
    Quantity("time", "date", dict.fromkeys(["", *_SECONDS], Unit(remark="{} is the time"))),
    Quantity("time", _A_FRAME, {"": None}, "say how many make a second, as --set frames_per_s=25"),
    Quantity("id", f"({OWNER})(name|no|nr|num|number)?|u?id|imsi|imei|mac"),
    Quantity(
        "id", "(track|taxi|cab|car|veh|bus|agent|object|ped(estrian)?|tag)(id)?|name", _BY_ROW
    ),
    *UE_COLUMNS[1:],
)
#: Those of a trace whose frame rate is known.
FRAME_COLUMNS = (
    Quantity("frame", f"({_A_FRAME})(id|no|nr|num|number|index|idx)?"),
    *(quantity for quantity in TRACE_COLUMNS if quantity.name != "time"),
)

_END = f"({OWNER})?(id)?"
_GAIN = "(channel|path|link|power)?gain"
_ENDS = (
    Quantity("from", f"(from|tx|src|source|sender|transmitter){_END}|({OWNER})[1ai]|i"),
    Quantity("to", f"(to|rx|dst|dest(ination)?|target|receiver){_END}|({OWNER})[2bj]|j"),
)
GAIN_COLUMNS = (
    *_ENDS,
    Quantity("gain_db", "", _units({"db": 1}), loose=_GAIN),
    Quantity("gain", _GAIN, {"": Unit(), "linear": Unit()}, "name it gain if linear, or gain_db"),
    Quantity(
        "gain_db",
        "pathloss|pl|attenuation",
        {"db": Unit(-1)},
        "name it path_loss_db if it is in decibels",
        loose="loss",
    ),
)
_DBM = {"": Unit(remark="dBm are assumed for {}"), "dbm": Unit()} | dict.fromkeys(["w", "mw"])
STRENGTH_COLUMNS = (
    *_ENDS,
    Quantity(
        "rssi_dbm",
        "(mean|avg|median)?(rssi?|rsrp|(rx|received)(power|pwr)|signal(strength)?)(mean|avg)?",
        _DBM,
        "give it in dBm, as rssi_dbm",
    ),
    Quantity(
        "tx_power_dbm",
        "(tx|transmit|transmission)(power|pwr)",
        _DBM | {"": None},  # radios also count it in levels of their own
        "give it in dBm, as tx_power_dbm",
    ),
)


def is_column_name(name: str) -> bool:
    """Whether any kind of table has a column that may be headed so."""
    of_ues = (*UE_COLUMNS, *TRACE_COLUMNS, *FRAME_COLUMNS)
    known = (*of_ues, *GAIN_COLUMNS, *STRENGTH_COLUMNS, *CPU_TABLE_COLUMNS)
    return any(any(quantity.meanings(name)) for quantity in known)
