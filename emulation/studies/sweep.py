"""`sweep`: many sizes, seeds, schemes and settings, into one table."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from emulation.api import File, warn
from emulation.engines.contract import Progress, no_progress
from emulation.errors import InputError
from emulation.inputs.scenarios import dump_scenario
from emulation.results.folder import SCENARIO
from emulation.results.schema import FORMAT, Verdict
from emulation.scenario.settings import Scenario
from emulation.studies.executor import Executor
from emulation.studies.intervals import averages, summary_rows
from emulation.studies.plan import Plan, make_plan
from emulation.studies.table import Axes, Row, worst_verdict


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The result of `sweep`. `rows` is `runs.csv`, and `summary` is `summary.csv`."""

    format: int = FORMAT
    verdict: Verdict
    axes: Axes
    rows: list[Row] = field(repr=False)
    summary: list[Row] = field(repr=False)

    def to_json(self) -> str:
        return json.dumps(vars(self), indent=1, allow_nan=False)


def sweep(
    scenario: File | Scenario | None = None,
    *,
    ues: int | Iterable[int | str] | None = None,
    scheme: File | Iterable[File] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 10,
    jobs: int | None = None,
    out: File | None = None,
    force: bool = False,
    address: str | None = None,
    encoding: str | None = None,
    notify: Callable[[str], None] = warn,
    progress: Progress = no_progress,
    **settings: Any,
) -> Sweep:
    """Run every size, scheme and value in `vary` with every other, on the same networks.

    `seeds` counts from the setting `seed`, and `jobs` is the number of processes, by default one
    for each core. With `out` the folder is written, and a sweep that was stopped there goes on.
    The other arguments are those of `run`, but `engine` defaults to "sim".
    """
    if not isinstance(vary, Mapping | None):
        raise InputError("vary maps settings to their values, as in {'quota': [1, 2]}")
    varied: dict[str, object] = dict(vary or {})
    for name, values in (("ues", ues), ("scheme", scheme)):
        if values is not None:
            if name in varied:
                raise InputError(f"{name} is both set and varied")
            varied[name] = values
    # Every point would repeat a notice about what they share.
    plan = make_plan(scenario, settings, varied, seeds, cache(lambda text: notify(text)), encoding)
    executor = Executor(None if out is None else Path(out), force, jobs, address, notify, progress)
    rows = executor.run("sweep", {"runs": plan}, _inputs(plan))["runs"]
    summary = summary_rows(averages(plan.axes, rows))
    return Sweep(verdict=worst_verdict(rows), axes=plan.axes, rows=rows, summary=summary)


def _inputs(plan: Plan) -> dict[str, bytes]:
    """The first point's scenario and the user's schemes: with the axes, enough to repeat it."""
    files = {f"schemes/{name}": source for name, source in plan.sources.items()}
    scheme = plan.axes["scheme"][0]
    first = next(iter(plan.scenarios.values())).model_copy(
        update={"scheme": f"schemes/{scheme}" if scheme in plan.sources else scheme}
    )
    return files | {SCENARIO: dump_scenario(first).encode()}
