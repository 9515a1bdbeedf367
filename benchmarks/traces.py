"""How long a large trace takes to read, and how much memory."""

import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.process import mucc
from benchmarks.scale import Row, row

_PRESENT, _STAY_STEPS = 100, 500

#: The step, and for each UE its id, x and y.
_Writer = Callable[[int, list[tuple[int, float, float]]], str]


def trace() -> Iterator[Row]:
    """Reading a trace, playing two slots and storing it: 1,000,000 rows against 100,000."""
    forms: dict[str, tuple[str, _Writer, str]] = {
        "seconds and metres": ("time_s,id,x_m,y_m,task_bits\n", _seconds, ""),
        "dates and degrees": ("time,id,lat,lon\n", _dates, ""),
        "SUMO XML": ('<?xml version="1.0"?>\n<fcd-export>\n', _xml, "</fcd-export>\n"),
    }
    for name, (head, write, foot) in forms.items():
        runs = []
        for rows in (1_000_000, 100_000):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "trace")
                with path.open("w") as file:
                    file.write(head)
                    file.writelines(write(*each) for each in _steps(rows))
                    file.write(foot)
                words = "--trace", path, "--slots", 2, "--scheme", "lean", "--engine", "sim"
                runs.append(mucc("run", *words))
        yield row(f"{name}, CPU time", "{:.1f} s", *(run.cpu_s for run in runs))
        yield row(f"{name}, memory", "{:.2f} GiB", *(run.own_gib for run in runs))


def _steps(rows: int) -> Iterator[tuple[int, list[tuple[int, float, float]]]]:
    """UEs on random walks, each replaced by a new one after a while."""
    random, seats = np.random.default_rng(0), np.arange(_PRESENT)
    positions_m = random.uniform(0, 100, (2, _PRESENT))
    for step in range(rows // _PRESENT):
        positions_m += random.normal(0, 1, positions_m.shape)
        ues = seats + (step + seats * _STAY_STEPS // _PRESENT) // _STAY_STEPS * _PRESENT
        yield step, list(zip(ues.tolist(), *positions_m.tolist(), strict=True))


def _seconds(step: int, ues: list[tuple[int, float, float]]) -> str:
    return "".join(
        f"{step},ue{ue},{x:.2f},{y:.2f},{5000 + ue * 7919 % 10**6}\n" for ue, x, y in ues
    )


def _dates(step: int, ues: list[tuple[int, float, float]]) -> str:
    start = datetime(2024, 3, 1) + timedelta(seconds=step)
    return "".join(  # every row at a time of its own, as phones log them
        f"{start + timedelta(milliseconds=ue % _PRESENT)},ue{ue},{48 + y / 1e5:.6f},"
        f"{11 + x / 1e5:.6f}\n"
        for ue, x, y in ues
    )


def _xml(step: int, ues: list[tuple[int, float, float]]) -> str:
    rest = 'angle="180.00" speed="1.21" pos="1.21" edge="A2A1" slope="0.00"'
    lines = (f'        <person id="{ue}" x="{x:.2f}" y="{y:.2f}" {rest}/>\n' for ue, x, y in ues)
    return f'    <timestep time="{step}.00">\n{"".join(lines)}    </timestep>\n'
