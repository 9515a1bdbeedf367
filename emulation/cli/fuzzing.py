"""The `fuzz` command."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from emulation.cli import options as o
from emulation.cli.terminal import EXIT_CODES, console, guarded, notify, say
from emulation.errors import InputError

if TYPE_CHECKING:
    from emulation.studies.fuzz import Finding, Trial

_MAX_FIRST_SEED, _MAX_SEEDS = 2**62, 10**9


def fuzz(
    seeds: Annotated[
        int, typer.Option(metavar="N", min=1, max=_MAX_SEEDS, help="Seeds to try.")
    ] = 200,
    seed: Annotated[
        int, typer.Option(metavar="FIRST", min=0, max=_MAX_FIRST_SEED, help="The first of them.")
    ] = 0,
    jobs: Annotated[
        int | None, typer.Option(metavar="J", min=1, help="Processes (1, or a cluster's CPUs).")
    ] = None,
    address: o.Address = None,
    scheme: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this scheme, or your own .py file.")
    ] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="param.NAME=V", help="Its parameters.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Store each finding, shrunk, as a run folder."),
    ] = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Search networks, faults and delivery orders for a wrong answer or a hang."""
    with guarded() as progress:
        from emulation.engines.choice import notices_of_address
        from emulation.inputs import load_scenario
        from emulation.results.storage import check_free, new_folder
        from emulation.studies import fuzz as experiment

        settings = o.settings_of(assignments)
        if other := [name for name in settings if not name.startswith("param.")]:
            raise InputError(f"the search draws {other[0]} itself; --set takes only param.NAME")
        param = load_scenario(None, settings, notify=notify).param
        for notice in notices_of_address(address, on_actors=False):
            notify(notice)
        if out is not None:
            check_free(out, force=force)
        search = experiment.fuzz(range(seed, seed + seeds), jobs, progress, scheme, param, address)
        if out is not None and search.findings:
            with new_folder(out, force=force) as scratch:
                findings = list(search.findings)
                try:
                    for index, finding in enumerate(search.findings):
                        progress("shrinking", index, len(findings))
                        trial = experiment.Trial(finding.seed, scheme, param)
                        findings[index] = _store(finding, trial, scratch, out)
                except KeyboardInterrupt:  # shrinking is slow, and the search must not be lost
                    notify("shrinking was interrupted, so not every finding is stored")
            search = replace(search, findings=findings)
    if as_json:
        print(search.to_json())
    else:
        table = Table("Exercised", box=None)
        table.add_column("Seeds", justify="right")
        for name, count in search.exercised.items():
            table.add_row(name, f"{count:,}")
        console().print(table)
        console().print(f"Seeds tried: {search.seeds:,}. Findings: {len(search.findings)}.")
    for finding in search.findings:
        for problem in finding.problems:
            say(f"seed {finding.seed}: {problem}", "red")
        say(f"Repeat it with: {finding.command}")
        if finding.folder:
            say(f"Open it, shrunk, with: mucc explain {shlex.quote(finding.folder)}")
    if search.findings and out is None:
        say("Add --out DIR to store each finding, shrunk, as a run folder.")
    elif search.findings:
        say("A shrunk case has fewer UEs and faults, so its problem may name other UEs.")
    raise typer.Exit(EXIT_CODES["invalid" if search.findings else "valid"])


def _store(finding: "Finding", trial: "Trial", scratch: Path, out: Path) -> "Finding":
    """`scratch` will become `out`."""
    from emulation import api
    from emulation.results.folder import FINDING

    scenario, problems = trial.shrunk(finding.problems)
    name = f"seed-{finding.seed}"
    try:
        api.run(scenario, out=scratch / name, notify=lambda _: None)
    except Exception as error:  # which may be the very finding, and must not lose the others
        notify(f"seed {finding.seed} cannot be stored: {type(error).__name__}: {error}")
        return finding
    (scratch / name / FINDING).write_text("".join(f"{each}\n" for each in problems), "utf-8")
    return replace(finding, folder=str(out / name))
