"""The `mucc` command. Its modules import the rest of mucc only once a command runs."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from emulation.cli import comparing, explaining, flags, fuzzing, runs, stressing, studies
from emulation.version import mucc_version

app = typer.Typer(
    cls=flags.Group,
    help="Multi-user cooperative computing as a distributed protocol, beside its centralized twin.",
    epilog="Exit codes: 0 valid, 1 the checker found a violation, 2 bad input, 3 did not finish.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    *(runs.run, runs.match, studies.sweep, comparing.compare, studies.reproduce),
    *(stressing.stress, fuzzing.fuzz, explaining.explain, runs.report, runs.example),
):
    app.command(cls=flags.Command)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mucc {mucc_version()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """The options before a command. Typer acts on them through their callbacks."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # An id in any script must not end a run on a terminal that cannot show it.
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    atexit.register(gc.freeze)  # or Python takes a whole run apart before it exits
    gc.set_threshold(50_000)  # at 700, it searches the imported modules again and again
    app(prog_name="mucc")
