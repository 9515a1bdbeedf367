"""The command `compare`."""

from typing import Annotated

import typer

from emulation.cli import options as o
from emulation.cli import studies
from emulation.cli.terminal import guarded, notify


def compare(
    schemes: Annotated[
        str, typer.Argument(metavar="A,B", help="Built-in schemes, or your own .py files.")
    ],
    on: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME_OR_FILE",
            help="A standard scenario (`mucc example` lists them) or a file; may be repeated. "
            "Default: all the standard ones.",
        ),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="K", help="Networks of each scenario (10).")
    ] = None,
    seed: studies.FirstSeed = None,
    jobs: studies.Jobs = None,
    address: o.Address = None,
    encoding: o.Encoding = None,
    out: o.Out = None,
    force: studies.Anew = False,
    as_json: o.Json = False,
) -> None:
    """Rank schemes across scenarios, into tables, LaTeX and figures.

    Stopped and started again with the same --out, it goes on where it was.
    """
    with guarded() as progress:
        from emulation import api

        folder = o.folder_for(out, "compare")
        result = api.compare(
            schemes, on=on or None, seeds=seeds, seed=seed or 0, jobs=jobs, out=folder, force=force,
            address=address, encoding=encoding, notify=notify, progress=progress,
        )  # fmt: skip
    studies.finish(result, folder, as_json)
