"""The `fuzz` command."""

from typing import Annotated

import typer
from rich.table import Table

from emulation.cli import options as o
from emulation.cli.terminal import EXIT_CODES, console, guarded, notify, say
from emulation.errors import InputError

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
    as_json: o.Json = False,
) -> None:
    """Search networks, faults and delivery orders for a wrong answer or a hang."""
    with guarded() as progress:
        from emulation.engines.choice import notices_of_address
        from emulation.inputs import load_scenario
        from emulation.studies import fuzz as experiment

        settings = o.settings_of(assignments)
        if other := [name for name in settings if not name.startswith("param.")]:
            raise InputError(f"the search draws {other[0]} itself; --set takes only param.NAME")
        param = load_scenario(None, settings, notify=notify).param
        for notice in notices_of_address(address, on_actors=False):
            notify(notice)
        search = experiment.fuzz(range(seed, seed + seeds), jobs, progress, scheme, param, address)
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
    raise typer.Exit(EXIT_CODES["invalid" if search.findings else "valid"])
