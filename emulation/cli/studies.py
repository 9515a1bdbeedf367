"""The commands that make many runs: `sweep` and `reproduce`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emulation.cli import options as o
from emulation.cli.terminal import (
    EXIT_CODES,
    console,
    guarded,
    notify,
    printable,
    say,
    show_table,
    show_text,
)
from emulation.errors import InputError

if TYPE_CHECKING:
    from emulation.studies.sweep import Sweep

SourceOrSweep = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SCENARIO]",
        help="A TOML scenario, a table of UEs, or the folder of a sweep to repeat whole. "
        "Default: a drawn network.",
    ),
]
Seeds = Annotated[int | None, typer.Option(metavar="K", help="Networks at each point (10).")]
Sizes = Annotated[str | None, typer.Option("--ues", metavar="N,N", help="Sizes of networks (12).")]
Schemes = Annotated[
    str | None,
    typer.Option("--scheme", metavar="NAME,NAME", help="Built-in schemes, or .py files (paper)."),
]
Vary = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=V,V", help="Values of any setting; repeat it for a grid."),
]
FirstSeed = Annotated[int | None, typer.Option(metavar="S", help="The first seed (0).")]
Jobs = Annotated[int | None, typer.Option(metavar="J", help="Processes (one for each core).")]
Anew = Annotated[
    bool, typer.Option("--force", help="Start anew, in place of what that folder holds.")
]

_COLOURS = {"holds": "green", "valid": "green", "partly": "yellow", "undecided": "yellow"}
_MOST_PROBLEMS = 5


def sweep(
    scenario: SourceOrSweep = None,
    ues: Sizes = None,
    scheme: Schemes = None,
    vary: Vary = None,
    seeds: Seeds = None,
    seed: FirstSeed = None,
    jobs: Jobs = None,
    engine: o.Engine = None,
    clock: o.Clock = None,
    address: o.Address = None,
    ues_per_actor: o.UesPerActor = None,
    swap: o.Swap = None,
    slots: o.Slots = None,
    trace: o.RunRecord = None,
    column: o.Column = None,
    gains: o.Gains = None,
    tx_power_dbm: o.TxPowerDbm = None,
    csi_error_db: o.CsiErrorDb = None,
    csi_bits: o.CsiBits = None,
    range_m: o.RangeM = None,
    link: o.Link = None,
    loss: o.Loss = None,
    crash: o.Crash = None,
    coordinator: o.Coordinator = None,
    encoding: o.Encoding = None,
    assignments: o.Set = None,
    out: o.Out = None,
    force: Anew = False,
    as_json: o.Json = False,
) -> None:
    """Run many sizes, seeds, schemes and settings, into a table and plots.

    Stopped and started again with the same --out, it goes on where it was.
    """
    with guarded() as progress:
        from emulation import api

        settings: dict[str, Any] = o.settings_of(
            assignments, ues=_split(ues), scheme=_split(scheme), seed=seed, engine=engine,
            ues_per_actor=ues_per_actor, swap=swap, slots=slots, gains=gains, link=link, loss=loss,
            csi_error_db=csi_error_db, csi_bits=csi_bits, range_m=range_m, crash=crash,
            coordinator=coordinator, trace=trace, tx_power_dbm=tx_power_dbm, clock=clock,
            column=column,
        )  # fmt: skip
        if own := settings.keys() & {"vary", "seeds", "jobs"}:
            raise InputError(f"{min(own)} is not a setting; use --{min(own)}")
        folder = o.folder_for(out, "sweep")
        result = api.sweep(
            scenario, vary=_varied(vary or []), seeds=seeds, jobs=jobs, out=folder, force=force,
            address=address, encoding=encoding, notify=notify, progress=progress, **settings,
        )  # fmt: skip
    finish(result, folder, as_json)


def finish(result: "Sweep", folder: Path, as_json: bool) -> None:
    """Show a sweep or a comparison, and exit with its verdict."""
    if as_json:
        print(result.to_json())
    else:
        _show_tables(result, folder)
    failed = [row for row in result.rows if row["verdict"] in ("invalid", "incomplete")]
    for row in failed[:_MOST_PROBLEMS]:
        point = ", ".join(f"{axis} {row[axis]}" for axis in result.axes)
        say(f"{row['verdict']}: {point}: {row['problem']}", "red")
    if failed and as_json:
        say(f"{len(failed):,} of {len(result.rows):,} runs are left out of the means.", "red")
    _close(result.verdict, folder, as_json, result.notices)


def reproduce(
    seeds: Annotated[
        int | None, typer.Option(metavar="K", help="Networks at each point (30, or 4 if quick).")
    ] = None,
    seed: FirstSeed = None,
    quick: Annotated[bool, typer.Option("--quick", help="Few and small networks.")] = False,
    jobs: Jobs = None,
    address: o.Address = None,
    out: o.Out = None,
    force: Anew = False,
    as_json: o.Json = False,
) -> None:
    """Run the paper's experiments, and judge each of its claims.

    The exit code is the checker's verdict on the runs, whichever claims hold.
    """
    with guarded() as progress:
        from emulation.report.studies.pages import publish
        from emulation.results.schema import FORMAT
        from emulation.studies import reproduce as api
        from emulation.studies.executor import Executor

        folder = o.folder_for(out, "reproduce")
        executor = Executor(folder, force, jobs, address, notify, progress, publish)
        verdict, claims = api.reproduce(executor, seed, seeds, quick)
    if as_json:
        document = {"format": FORMAT, "verdict": verdict, "claims": claims}
        print(json.dumps(document, default=vars, indent=1))
    else:
        for claim in claims:
            style = _COLOURS.get(claim.verdict, "red")
            show_text(f"{claim.verdict.upper()}: {claim.claim}", f"bold {style}")
            show_text(f"{claim.measured}\n")
        show_text("Each ± is a 95% confidence interval, from runs paired on the same networks.")
    _close(verdict, folder, as_json)


def _split(values: str | None) -> list[str] | None:
    return None if values is None else [value.strip() for value in values.split(",")]


def _varied(assignments: list[str]) -> dict[str, list[str]]:
    varied: dict[str, list[str]] = {}
    for assignment in assignments:
        name, equals, values = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--vary {assignment}: write it as NAME=VALUE,VALUE")
        if name in varied:
            raise InputError(f"--vary {assignment}: {name} is given twice")
        varied[name] = _split(values) or []
    return varied


def _show_tables(result: "Sweep", folder: Path) -> None:
    from emulation.report.settings import read_settings
    from emulation.report.studies.ranking_tables import ranking_grid, winners_grid
    from emulation.report.studies.sweep_tables import caveats, differences_grid, means_grid, scope
    from emulation.studies.ranking import rankings
    from emulation.studies.study_folder import load_study
    from emulation.studies.table import SCENARIO_AXIS

    axes, rows, settings = result.axes, result.rows, read_settings(folder)
    found = rankings(axes, rows)
    show_text(scope(axes, settings))
    if SCENARIO_AXIS in axes:
        grids = [ranking_grid(each, axes) for each in found]
    else:
        grids = [means_grid("Means", axes, rows), differences_grid(axes, rows)]
    for grid in grids:
        if grid.rows:
            show_text(f"\n{grid.title}", "bold")
            show_table(grid.columns, grid.rows, grid.labels, grid.bold)
            if grid.caption:
                show_text(grid.caption)
    if SCENARIO_AXIS in axes or len(axes["scheme"]) > 1:
        winners = winners_grid(found, axes)
        show_text(f"\n{winners.title}", "bold")
        show_text("\n".join([*map(": ".join, winners.rows), "", winners.caption]))
    show_text("\n".join(["", *caveats(rows, load_study(folder).host_ordered, settings)]), "yellow")


def _close(verdict: str, folder: Path, as_json: bool, notices: Sequence[str] = ()) -> None:
    from emulation.report.wording import cautions

    screen = console(stderr=as_json)
    words = "; ".join(filter(None, [verdict, cautions(notices)]))
    screen.print(f"Verdict on the runs: {words}", style=_COLOURS.get(verdict, "red"))
    screen.print(printable(f"Tables, plots and report.html: {folder}"), soft_wrap=True)
    raise typer.Exit(EXIT_CODES[verdict])
