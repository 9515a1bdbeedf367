"""The `stress` command."""

from typing import Annotated

import typer

from emulation.cli import options as o
from emulation.cli.terminal import EXIT_CODES, guarded, notify, say, show_table, show_text


def stress(
    ues: Annotated[str, typer.Option(metavar="N,N", help="Sizes of networks.")] = "10,25,50,100",
    seed: o.Seed = None,
    engine: o.Engine = None,
    clock: o.Clock = None,
    scheme: o.Scheme = None,
    swap: o.Swap = None,
    range_m: o.RangeM = None,
    csi_error_db: o.CsiErrorDb = None,
    csi_bits: o.CsiBits = None,
    loss: o.Loss = None,
    crash: o.Crash = None,
    coordinator: o.Coordinator = None,
    ues_per_actor: o.UesPerActor = None,
    address: o.Address = None,
    assignments: o.Set = None,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Run growing numbers of actors: start-up, throughput, latency and memory."""
    with guarded() as progress:
        from emulation.inputs import load_scenario
        from emulation.report.studies.stress_page import stress_grid, write_stress
        from emulation.results.storage import check_free, new_folder
        from emulation.runs.schemes import find_scheme
        from emulation.studies.stress import Stress, check_sizes, measure

        settings = o.settings_of(
            assignments, ues=ues, seed=seed, engine=engine, scheme=scheme, swap=swap, loss=loss,
            range_m=range_m, csi_error_db=csi_error_db, csi_bits=csi_bits, crash=crash,
            ues_per_actor=ues_per_actor, coordinator=coordinator, clock=clock,
        )  # fmt: skip
        # On sim there is one clock, and another default would draw a notice.
        defaults = {} if settings.get("engine") == "sim" else {"clock": "free"}
        scenarios = [
            load_scenario(None, settings | {"ues": size}, notify=notify, defaults=defaults)
            for size in ues.split(",")
        ]
        scenarios.sort(key=lambda scenario: scenario.size)
        folder = o.folder_for(out, "stress")
        check_free(folder, force=force)
        found = find_scheme(scenarios[0].scheme)
        for notice in check_sizes(scenarios, found, address):
            notify(notice)
        result = Stress(scenarios[0].scheme, scenarios[0].engine, [s.size for s in scenarios], [])
        try:
            for scenario in scenarios:
                result.steps.append(measure(scenario, found, address, progress))
        finally:  # the sizes that ran are kept, whatever stopped the next
            if len(result.steps) < len(scenarios) and folder.exists():
                folder = o.folder_for(None, "stress")  # a part never replaces a whole
            if result.steps:
                with new_folder(folder, force=force) as path:
                    write_stress(path, result, scenarios[0])
                say(f"Table, plot and report.html: {folder}")
    if as_json:
        print(result.to_json())
    else:
        grid = stress_grid(result)
        show_text(grid.title, "bold")
        show_table(grid.columns, grid.rows)
    for step in result.steps:
        for problem in step.problems:
            say(f"{step.verdict}: {step.ues} UEs: {problem}", "red")
    raise typer.Exit(EXIT_CODES[result.verdict])
