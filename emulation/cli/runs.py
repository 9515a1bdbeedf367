"""The commands around one run: `run`, `match`, `report` and `example`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emulation.cli import options as o
from emulation.cli.terminal import EXIT_CODES, console, guarded, notify, printable, say
from emulation.errors import InputError

if TYPE_CHECKING:
    from emulation.results.folder import AnyResult

Phases = Annotated[
    bool, typer.Option("--phases", help="Also print each cost by phase, and the nodes' load.")
]


def run(
    scenario: o.Source = None,
    ues: o.Ues = None,
    seed: o.Seed = None,
    engine: o.Engine = None,
    clock: o.Clock = None,
    scheme: o.Scheme = None,
    swap: o.Swap = None,
    gains: o.Gains = None,
    tx_power_dbm: o.TxPowerDbm = None,
    range_m: o.RangeM = None,
    csi_error_db: o.CsiErrorDb = None,
    csi_bits: o.CsiBits = None,
    link: o.Link = None,
    loss: o.Loss = None,
    crash: o.Crash = None,
    coordinator: o.Coordinator = None,
    slots: o.Slots = None,
    trace: o.RunRecord = None,
    column: o.Column = None,
    ues_per_actor: o.UesPerActor = None,
    address: o.Address = None,
    assignments: o.Set = None,
    encoding: o.Encoding = None,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.Json = False,
    phases: Phases = False,
) -> None:
    """Run one network, distributed and centralized, side by side."""
    with guarded() as progress:
        from emulation import api

        settings = o.settings_of(
            assignments, ues=ues, seed=seed, engine=engine, scheme=scheme, swap=swap, gains=gains,
            range_m=range_m, csi_error_db=csi_error_db, csi_bits=csi_bits, link=link, loss=loss,
            crash=crash, slots=slots, ues_per_actor=ues_per_actor, coordinator=coordinator,
            trace=trace, tx_power_dbm=tx_power_dbm, clock=clock, column=column,
        )  # fmt: skip
        folder = o.folder_for(out, "run")
        result = api.run(
            scenario, out=folder, force=force, address=address, encoding=encoding, notify=notify,
            progress=progress, **settings,
        )  # fmt: skip
    _finish(result, folder, as_json, phases, ["run", str(folder / "scenario.toml")], address)


def match(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Preference lists, as JSON.")],
    seed: o.Seed = None,
    engine: o.Engine = None,
    clock: o.Clock = None,
    swap: o.Swap = None,
    link: o.Link = None,
    loss: o.Loss = None,
    ues_per_actor: o.UesPerActor = None,
    address: o.Address = None,
    assignments: o.Set = None,
    encoding: o.Encoding = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write a run folder.")] = None,
    force: o.Force = False,
    as_json: o.Json = False,
    phases: Phases = False,
) -> None:
    """Run the same protocol on preference lists that you bring."""
    with guarded() as progress:
        from emulation import api

        settings = o.settings_of(
            assignments, seed=seed, engine=engine, swap=swap, link=link, loss=loss,
            ues_per_actor=ues_per_actor, clock=clock,
        )  # fmt: skip
        result = api.match(
            file, out=out, force=force, address=address, encoding=encoding, notify=notify,
            progress=progress, **settings,
        )  # fmt: skip
    again = [f"--set={name}={value}" for name, value in settings.items()]
    again += ["--encoding", encoding] if encoding else []
    _finish(result, out, as_json, phases, ["match", str(file), *again], address)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a sweep.")],
) -> None:
    """Rebuild the HTML report of a stored run or sweep, from its folder alone."""
    with guarded():
        from emulation.report.page import write_report

        page = write_report(folder)
    print(page)


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Default: list them.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it to a file.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace that file.")] = False,
) -> None:
    """Write out an example scenario or scheme, with comments."""
    with guarded():
        from emulation.inputs import example_names, example_text, is_scheme
        from emulation.results.storage import write_atomic

        listing = "".join(f"{each:<10} {summary}\n" for each, summary in example_names().items())
        text = listing if name is None else example_text(name)
        if out is not None:
            if name is None:
                raise InputError(f"name the example to write:\n{listing}")
            if is_scheme(name) and out.suffix != ".py":
                raise InputError(f"{name} is a scheme, so name a file that ends in .py")
            if out.exists() and not force:
                raise InputError(f"{out} exists; --force replaces it")
            write_atomic(out, text)
    if out is None:
        print(text, end="")
    else:
        option = "--scheme " if out.suffix == ".py" else ""
        say(f"Wrote {out}. Run it with: mucc run {option}{shlex.quote(str(out))}")


def _finish(
    result: "AnyResult",
    folder: Path | None,
    as_json: bool,
    phases: bool,
    again: list[str],
    address: str | None,
) -> None:
    from emulation.cli.summary import show
    from emulation.report.settings import read_settings
    from emulation.results.folder import RESULT

    if as_json:  # a large result is slow to encode, and its folder holds it already
        print((folder / RESULT).read_text("utf-8").rstrip() if folder else result.to_json())
    else:
        show(result, read_settings(folder) if folder else {}, phases)
    for warning in result.warnings:
        say(f"warning: {warning}", "yellow")
    for problem in result.problems:
        say(f"{result.verdict}: {problem}", "red")
    if result.verdict != "valid":
        command = shlex.join(["mucc", *again, *(["--address", address] if address else [])])
        say(f"Repeat this run with: {command}")
    if folder is not None:
        line = printable(f"Report: {folder / 'report.html'}")
        console(stderr=as_json).print(line, soft_wrap=True)
    raise typer.Exit(EXIT_CODES[result.verdict])
