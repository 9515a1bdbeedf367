"""Matching given lists, beside the `algmatch` package."""

import json
import random
import tempfile
import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from statistics import median

from benchmarks.process import mucc
from benchmarks.scale import Row, row
from coordinator.solvers.gale_shapley import gale_shapley

_SIDE = 600
_REPEATS = 3

Lists = dict[int, list[int]]


def lists() -> Iterator[Row]:
    """Random complete lists of 600 a side: the faster of algmatch's solvers against mucc."""
    draw, people = random.Random(0), range(1, _SIDE + 1)
    demanders, providers = ({p: draw.sample(people, _SIDE) for p in people} for _ in range(2))
    seats = dict.fromkeys(people, 1)
    times_s = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "lists.json")
        file.write_text(json.dumps(_document(demanders, providers)))
        for _ in range(_REPEATS):
            whole = mucc("match", file)
            began_s = time.perf_counter()
            matching = gale_shapley(demanders, providers, seats)
            solver_s = time.perf_counter() - began_s
            peer_s, peer_matching = _algmatch(demanders, providers)
            named = {f"d{demander}": f"p{provider}" for demander, provider in matching.items()}
            assert matching == peer_matching and named == whole.result["matching"]
            times_s.append((whole.elapsed_s, solver_s, peer_s))
    whole_s, solver_s, peer_s = map(median, zip(*times_s, strict=True))
    yield row("whole `mucc match` process", "{:.2f} s", peer_s, whole_s)
    yield row("centralized solver alone", "{:.3f} s", peer_s, solver_s)


def _document(demanders: Lists, providers: Lists) -> dict[str, object]:
    return {
        "kind": "admissions",
        "demanders": {f"d{d}": [f"p{p}" for p in each] for d, each in demanders.items()},
        "providers": {f"p{p}": [f"d{d}" for d in each] for p, each in providers.items()},
        "capacities": {f"p{p}": 1 for p in providers},
    }


def _algmatch(demanders: Lists, providers: Lists) -> tuple[float, dict[int, int]]:
    """From lists in memory to the matching, with its import left out."""
    algmatch = import_module("algmatch")
    hospitals = {p: {"capacity": 1, "preferences": each} for p, each in providers.items()}
    attempts = []
    for problem, instance, side in (
        (algmatch.SM, {"men": demanders, "women": providers}, "man_sided"),
        (algmatch.HR, {"residents": demanders, "hospitals": hospitals}, "resident_sided"),
    ):
        began_s = time.perf_counter()
        answer = problem(dictionary=instance).get_stable_matching()[side]
        elapsed_s = time.perf_counter() - began_s
        attempts.append((elapsed_s, {int(d[1:]): int(p[1:]) for d, p in answer.items()}))
    return min(attempts, key=lambda attempt: attempt[0])
