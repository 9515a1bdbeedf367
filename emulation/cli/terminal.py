"""What every command does with the terminal: progress, notices, errors and exit codes."""

import math
import signal
import sys
import time
import traceback
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from itertools import accumulate, zip_longest

import typer
from rich import progress as bars
from rich.cells import cell_len
from rich.console import Console

from emulation.errors import InputError, RunError

EXIT_CODES = {"valid": 0, "invalid": 1, "incomplete": 3}
_BAD_INPUT = 2
_LOG_EVERY_S = 15
_GAP = "  "


def console(stderr: bool = False) -> Console:
    """Users' text is never read as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str, style: str | None = None) -> None:
    """One message on standard error, unwrapped so that paths and commands can be copied."""
    console(stderr=True).print(printable(text), style=style, soft_wrap=True)


def notify(notice: str) -> None:
    say(f"note: {notice}", "yellow")


def show_text(text: str, style: str | None = None) -> None:
    """On standard output. Only a terminal gets its lines wrapped."""
    screen = console()
    screen.print(printable(text), style=style, soft_wrap=not screen.is_terminal)


def show_table(
    heads: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 0, bold: Collection[int] = ()
) -> None:
    """A line for each row, with the first `labels` columns to the left. No value is ever wrapped.

    A terminal that is too narrow gets the heads on two lines, and then fewer columns.
    """
    screen = console()
    room = screen.width if screen.is_terminal else math.inf
    body, top = [[*map(printable, row)] for row in rows], [list(heads)]
    if sum(_widths(top + body)) + len(_GAP) * (len(heads) - 1) > room:
        top = [[head.rpartition(" ")[part] for head in heads] for part in (0, 2)]
    widths = _widths(top + body)
    ends = accumulate(width + len(_GAP) for width in widths)
    shown = max(sum(end - len(_GAP) <= room for end in ends), labels + 1)
    for number, cells in enumerate(top + body, -len(top)):
        padded = []
        for index, (cell, width) in enumerate(zip(cells, widths[:shown], strict=False)):
            fill = " " * (width - cell_len(cell))
            padded.append(cell + fill if index < labels else fill + cell)
        style = "underline" if number == -1 else "bold" if number in bold else None
        screen.print(_GAP.join(padded).rstrip(), style=style, soft_wrap=True)
    if heads[shown:]:
        show_text(f"No room for {', '.join(heads[shown:])}: see the report, or pipe this.", "dim")


def _widths(lines: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(cell_len, column)) for column in zip_longest(*lines, fillvalue="")]


def printable(text: str) -> str:
    """The text with no control character but line ends, so that it cannot steer the terminal."""
    return "".join(
        ascii(c)[1:-1] if c != "\n" and (c < " " or "\x7f" <= c < "\xa0") else c for c in text
    )


@contextmanager
def guarded() -> Iterator[Callable[[str, int, int | None], None]]:
    """Show progress, and turn a refusal or an interruption into one message and its exit code."""
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _progress() as progress, redirect_stdout(sys.stderr):  # a user's scheme may print
            yield progress
    except InputError as error:
        say(f"error: {error}", "red")
        raise typer.Exit(_BAD_INPUT) from None
    except (RunError, KeyboardInterrupt) as error:
        say(f"error: {str(error) or 'interrupted; all that this run started is stopped'}", "red")
        raise typer.Exit(EXIT_CODES["incomplete"]) from None
    except Exception:  # Python's own exit code, 1, would read as a verdict of the checker
        say(f"{traceback.format_exc()}error: the run could not finish", "red")
        raise typer.Exit(EXIT_CODES["incomplete"]) from None
    finally:
        signal.signal(signal.SIGTERM, earlier)


@contextmanager
def _progress() -> Iterator[Callable[[str, int, int | None], None]]:
    """One live line on a terminal. Elsewhere a plain line for each new task, and now and then."""
    errors = console(stderr=True)
    if not errors.is_terminal:
        seen: set[str] = set()
        last_s = 0.0

        def log(task: str, done: int, total: int | None) -> None:
            nonlocal last_s
            if task not in seen or time.monotonic() - last_s > _LOG_EVERY_S:
                seen.add(task)
                last_s = time.monotonic()
                say(f"{task} {_count(done, total)}".rstrip())

        yield log
        return

    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TextColumn("{task.fields[count]}"),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=errors, transient=True, refresh_per_second=4) as display:
        line = display.add_task("reading", total=None, count="")

        def draw(task: str, done: int, total: int | None) -> None:
            display.tasks[0].total = total  # `update` cannot take a total away again
            display.update(line, description=task, completed=done, count=_count(done, total))

        yield draw


def _count(done: int, total: int | None) -> str:
    return f"{done:,}/{total:,}" if total else f"({done:,} messages so far)" if done else ""
