"""How the engines cope with size."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.process import MUCC, Measured, mucc
from emulation.engines.ray.startup.fork_server import SOCKET_VARIABLE

#: The figure, its two measurements, and their ratio.
Row = tuple[str, str, str, float]

_REPEATS = 3
_UES_PER_HECTARE, _RANGE_M = 100, 30


def actors() -> Iterator[Row]:
    """100 UEs on 101 actors and the free clock: plain actor calls against sockets."""
    words = "run", "--ues", 100, "--clock", "free", "--set"
    runs = [mucc(*words, f"transport={transport}") for transport in ("calls", "tcp")]
    yield row("time a message", "{:.2f} ms", *(per_message_s(run) * 1e3 for run in runs))
    yield row("start-up", "{:.0f} s", *map(_startup_s, runs))
    yield row("memory", "{:.1f} GiB", *(run.machine_gib for run in runs))


def sim() -> Iterator[Row]:
    """`sim` with everyone in range: 1,000 UEs against 100."""
    pairs = [[_on_sim("--ues", ues) for ues in (1000, 100)] for _ in range(_REPEATS)]
    times_us = (median(map(per_message_s, runs)) * 1e6 for runs in zip(*pairs, strict=True))
    yield row("time a message", "{:.1f} µs", *times_us)
    yield row("memory", "{:.2f} GiB", *(run.own_gib for run in pairs[0]))


def sparse() -> Iterator[Row]:
    """`sim` with a range and constant density: 10,000 UEs against 1,000, each less 2 UEs."""
    *runs, idle = (_on_sim(*_spread_out(ues)) for ues in (10_000, 1000, 2))
    yield row("whole process", "{:.1f} s", *(run.elapsed_s - idle.elapsed_s for run in runs))
    yield row("memory", "{:.2f} GiB", *(run.own_gib - idle.own_gib for run in runs))


def huge() -> Iterator[Row]:
    """`sim` with a range and constant density: 100,000 UEs against 10,000."""
    for scheme, link in ("lean", "nr-sidelink"), ("mirror", "nr-mode2"):
        words = "--scheme", scheme, "--link", link
        with tempfile.TemporaryDirectory() as folder:
            runs = [
                _on_sim(*words, *_spread_out(ues), "--out", Path(folder, str(ues)))
                for ues in (100_000, 10_000)
            ]
            opened_s = [_open(Path(folder, str(ues))) for ues in (100_000, 10_000)]
        yield row(f"`{scheme}` on `{link}`", "{:.0f} s", *(run.elapsed_s for run in runs))
        yield row("its memory", "{:.2f} GiB", *(run.own_gib for run in runs))
        yield row("its report, made anew", "{:.1f} s", *opened_s)


def phones() -> Iterator[Row]:
    """1,000 UEs on `sim`: real phones with bursts against the paper's costs."""
    real = "--set", "cpu_profile=phones", "--set", "task_radio=burst"
    for scheme in ("paper", "lean", "mesh"):
        runs = [_on_sim("--ues", 1000, "--scheme", scheme, *words) for words in (real, ())]
        yield row(f"`{scheme}`", "{:.1f} s", *(run.elapsed_s for run in runs))


def start() -> Iterator[Row]:
    """100 UEs on 101 actors: Ray's own start against a start by fork."""
    plain = {SOCKET_VARIABLE: ""}
    runs = [mucc("run", "--ues", 100, environment=each) for each in (plain, {})]
    yield row("start-up", "{:.0f} s", *map(_startup_s, runs))
    yield row("memory", "{:.1f} GiB", *(run.machine_gib for run in runs))


def clocks() -> Iterator[Row]:
    """300 UEs on 301 actors: the radio clock against the free one."""
    runs = [mucc("run", "--ues", 300, "--clock", clock) for clock in ("radio", "free")]
    yield row("negotiation", "{:.1f} s", *map(_talk_s, runs))
    yield row("whole process", "{:.0f} s", *(run.elapsed_s for run in runs))
    yield row("memory", "{:.1f} GiB", *(run.machine_gib for run in runs))


def computing() -> Iterator[Row]:
    """20 UEs whose program computes for 20 ms an event: `sim` against Ray."""
    words = "run", "--ues", 20, "--scheme", Path(__file__).with_name("busy_scheme.py")
    runs = [mucc(*words, "--engine", engine) for engine in ("sim", "ray")]
    yield row("negotiation", "{:.1f} s", *map(_talk_s, runs))


def packed() -> Iterator[Row]:
    """2,000 UEs with a range: Ray with 100 UEs an actor against `sim`."""
    runs = mucc("run", "--ues-per-actor", 100, *_spread_out(2000)), _on_sim(*_spread_out(2000))
    yield row("whole process", "{:.1f} s", *(run.elapsed_s for run in runs))


def row(figure: str, form: str, first: float, second: float) -> Row:
    return figure, form.format(first), form.format(second), first / second


def _open(folder: Path) -> float:
    """The report is made from all that the folder holds, and fails on any damage."""
    began_s = time.perf_counter()
    subprocess.run([MUCC, "report", folder], check=True, stdout=sys.stderr)
    return time.perf_counter() - began_s


def _on_sim(*words: object) -> Measured:
    return mucc("run", "--engine", "sim", *words)


def _spread_out(ues: int) -> list[object]:
    side_m = 100 * (ues / _UES_PER_HECTARE) ** 0.5
    return ["--ues", ues, "--range-m", _RANGE_M, "--set", f"side_m={side_m:.1f}"]


def _startup_s(run: Measured) -> float:
    return float(run.result["distributed"]["wall"]["startup_s"])


def _talk_s(run: Measured) -> float:
    return float(run.result["distributed"]["wall"]["negotiation_s"])


def per_message_s(run: Measured) -> float:
    return _talk_s(run) / int(run.result["distributed"]["signaling"]["messages"])
