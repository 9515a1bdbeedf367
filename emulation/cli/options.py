"""The options that commands share. None stands for "not given", so that a scenario file decides."""

import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from emulation.errors import InputError

Source = Annotated[
    Path | None,
    Argument(
        metavar="[SCENARIO]", help="A TOML scenario or a table of UEs. Default: a drawn network."
    ),
]
Ues = Annotated[int | None, Option(metavar="N", help="UEs in a drawn network (12).")]
Seed = Annotated[int | None, Option(metavar="S", help="Seed of all random draws (0).")]
Engine = Annotated[
    str | None,
    Option(metavar="ray|sim", help="Ray actors (default of run and stress), or one process."),
]
Clock = Annotated[
    str | None,
    Option(metavar="radio|free", help="Actors keep to radio time, or not (default of stress)."),
]
Scheme = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="paper (default), irving, irving-gs, lean, mesh, mirror, random, optimal, local, "
        "or FILE.py.",
    ),
]
Swap = Annotated[
    str | None,
    Option(
        metavar="RULE",
        help="When a swap is kept: energy (default), always, no-provider-worse, or off (in match).",
    ),
]
Gains = Annotated[
    Path | None, Option(metavar="FILE", help="Gains or signal strengths, as pairs; or a matrix.")
]
TxPowerDbm = Annotated[
    float | None, Option(metavar="P", help="The power that signal strengths were measured at.")
]
RunRecord = Annotated[
    Path | None, Option(metavar="FILE", help="Positions over time: a table, SUMO's FCD, or ns-2.")
]
Column = Annotated[
    list[str] | None,
    Option(metavar="NAME=HEADING", help="Read a file's column under mucc's name; may be repeated."),
]
RangeM = Annotated[float | None, Option(metavar="R", help="Radio range in metres (none).")]
CsiErrorDb = Annotated[
    float | None, Option(metavar="D", help="Standard deviation of the error in a gain, in dB (0).")
]
CsiBits = Annotated[
    int | None, Option(metavar="8|16|32", help="Bits in which a gain is sent (32).")
]
Link = Annotated[
    str | None,
    Option(
        metavar="PRESET",
        help="nr-mode1 (default), nr-mode2, wifi, nr-sidelink, wifi-direct or ideal.",
    ),
]
Coordinator = Annotated[
    str | None, Option(metavar="bs|ue", help="The BS (default), or elected UEs and no BS.")
]
Loss = Annotated[float | None, Option(metavar="P", help="Chance that a transmission fails (0).")]
Crash = Annotated[int | None, Option(metavar="K", help="UEs that die while negotiating (0).")]
Slots = Annotated[int | None, Option(metavar="T", help="Time slots to run (1, or a whole trace).")]
UesPerActor = Annotated[int | None, Option(metavar="K", help="UEs in one Ray actor (1).")]
Address = Annotated[str | None, Option(metavar="A", help="The address of an existing Ray cluster.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Any setting; `mucc example default` lists them."),
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Encoding of the input files.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The folder for the results (under runs/).")
]
Force = Annotated[bool, Option("--force", help="Replace an earlier run in that folder.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")]


def settings_of(assignments: list[str] | None, **options: object) -> dict[str, object]:
    """The settings that the user gave, by `--set` or by an option of their own."""
    settings = {name: value for name, value in options.items() if value is not None}
    for assignment in assignments or ():
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--set {assignment}: write it as NAME=VALUE")
        if name in settings:
            raise InputError(f"--set {assignment}: {name} is given twice")
        if name in (
            "scenario",
            "lists",
            "out",
            "force",
            "address",
            "encoding",
            "notify",
            "progress",
        ):
            raise InputError(f"--set {assignment}: {name} is not a setting")
        settings[name] = value
    return settings


def folder_for(out: Path | None, job: str) -> Path:
    """The folder that the user named, or a new one under `runs/`."""
    if out is not None:
        return out
    stem = time.strftime(f"{job}-%Y%m%d-%H%M%S")
    path, attempt = Path("runs", stem), 1
    while path.exists():
        attempt += 1
        path = Path("runs", f"{stem}-{attempt}")
    return path
