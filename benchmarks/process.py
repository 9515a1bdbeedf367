"""Runs `mucc` as a user would, and measures the whole process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil

MUCC = str(Path(sys.executable).with_name("mucc"))
_SAMPLE_S = 0.005


@dataclass(frozen=True)
class Measured:
    result: Any
    elapsed_s: float
    #: The peak of the process itself, which is all there is on `sim`.
    own_gib: float
    #: The deepest fall in the machine's available memory, which takes in Ray and the kernel.
    machine_gib: float
    #: The process's own time on a core, which a busy machine changes little.
    cpu_s: float


def mucc(*words: object, environment: dict[str, str] | None = None) -> Measured:
    """The run must end valid. It works in a scratch folder, so give it absolute paths.

    `environment` is added to that of this process.
    """
    # Linux counts a parent's peak memory into its child's, so the parent must be a small one.
    with ProcessPoolExecutor(1, get_context("spawn")) as parent:
        return parent.submit(_measure, words, environment or {}).result()


def _measure(words: tuple[object, ...], added: dict[str, str]) -> Measured:
    command, environment = [MUCC, *map(str, words), "--json"], os.environ | added
    print("$ mucc", *words, file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as out:
        before = lowest = psutil.virtual_memory().available
        began_s = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=out, env=environment)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(max(_SAMPLE_S, (time.perf_counter() - began_s) / 500))
            lowest = min(lowest, psutil.virtual_memory().available)
        elapsed_s = time.perf_counter() - began_s
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        if process.returncode:
            sys.exit(f"that run ended with exit code {process.returncode}")
        out.seek(0)
        peak_bytes = ended[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        memory_gib = peak_bytes / 2**30, (before - lowest) / 2**30
        run = Measured(json.load(out), elapsed_s, *memory_gib, sum(ended[2][:2]))
    wall = run.result.get("distributed", run.result)["wall"]
    print(f"{elapsed_s:.1f} s and {run.machine_gib:.1f} GiB in all; {wall}", file=sys.stderr)
    return run
