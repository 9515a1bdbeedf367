"""`reproduce`: the paper's experiments, as sweeps that share one folder."""

import tomllib
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

from emulation.inputs import example_text, load_scenario
from emulation.results.folder import RESULT
from emulation.results.schema import Verdict
from emulation.runs.launch import run_scenario
from emulation.runs.schemes import SCHEMES
from emulation.studies.claims import SWAP_RUNS, Claim, judge_claims, load_swap_runs
from emulation.studies.executor import Executor
from emulation.studies.plan import make_plan
from emulation.studies.table import worst_verdict

_SEEDS, _QUICK_SEEDS = 30, 4

_EXPERIMENTS: Mapping[str, Mapping[str, list[object]]] = {
    "small": {"ues": [4, 6, 8, 10, 12], "scheme": ["paper", "irving", "optimal", "local"]},
    "large": {
        "ues": [20, 40, 60, 80, 100],
        "scheme": ["paper", "irving-gs", "irving", "random", "local"],
    },
    # At the paper's settings there is hardly ever a cabal, and so no swap to judge.
    "swaps": {
        "ues": [100],
        "quota": [1, 2],
        "capacitance_decades": [2],
        "swap": ["always"],
        "scheme": ["paper", "irving-gs"],
    },
    "channel": {
        "ues": [12],
        "csi_error_db": [0, 3, 6, 9, 12],
        "scheme": ["paper", "irving", "optimal"],
    },
}
_QUICK: Mapping[str, Mapping[str, list[object]]] = {
    "small": {"ues": [4, 8]},
    "large": {"ues": [14, 20]},
    "swaps": {"ues": [10]},
    "channel": {"ues": [8], "csi_error_db": [0, 12]},
}


def reproduce(
    executor: Executor, seed: int | None, seeds: int | None, quick: bool
) -> tuple[Verdict, list[Claim]]:
    """The worst verdict of the checker, and the verdict on each claim."""
    assert isinstance(executor.out, Path)
    if seeds is None:
        seeds = _QUICK_SEEDS if quick else _SEEDS
    settings = {} if seed is None else {"seed": seed}
    plans = {
        name: make_plan(
            None, settings, {**vary, **(_QUICK[name] if quick else {})}, seeds, executor.notify
        )
        for name, vary in _EXPERIMENTS.items()
    }
    example = tomllib.loads(example_text("swap")) | {"engine": "sim"}
    files = {}
    for name, scheme in SWAP_RUNS.items():
        scenario = load_scenario(None, example | {"scheme": scheme}, notify=executor.notify)
        files[f"{name}/{RESULT}"] = (
            run_scenario(scenario, SCHEMES[scenario.scheme]).result.to_json().encode()
        )
    rows = executor.run("reproduce", plans, files)
    swap_runs = load_swap_runs(executor.out)
    judged = chain(*rows.values(), ({"verdict": each.verdict} for each in swap_runs))
    return worst_verdict(judged), judge_claims(rows, *swap_runs)
