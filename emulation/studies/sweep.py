"""`sweep`: many sizes, seeds, schemes and settings, into one table."""

import json
from dataclasses import dataclass, field

from emulation.inputs.scenarios import scenario_files
from emulation.results.schema import FORMAT, Verdict
from emulation.studies.differences import difference_rows, differences
from emulation.studies.executor import Executor
from emulation.studies.intervals import averages, summary_rows
from emulation.studies.plan import Plan
from emulation.studies.table import Axes, Row, worst_verdict


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The result of `sweep`. `rows` is `runs.csv`; `summary` and `differences` are those CSVs."""

    format: int = FORMAT
    verdict: Verdict
    axes: Axes
    rows: list[Row] = field(repr=False)
    summary: list[Row] = field(repr=False)
    differences: list[Row] = field(repr=False)
    notices: list[str]

    def to_json(self) -> str:
        return json.dumps(vars(self), indent=1, allow_nan=False)


def run_sweep(plan: Plan, executor: Executor) -> Sweep:
    rows = executor.run("sweep", {"runs": plan}, _inputs(plan))["runs"]
    late = [
        f"{path} changed while the sweep ran; if a scheme reads it, the runs are not alike"
        for path in plan.changed_files()
    ]
    for notice in late:
        executor.notify(notice)
    return Sweep(
        verdict=worst_verdict(rows),
        axes=plan.axes,
        rows=rows,
        summary=summary_rows(averages(plan.axes, rows)),
        differences=difference_rows(differences(plan.axes, rows)),
        notices=plan.notices + late,
    )


def _inputs(plan: Plan) -> dict[str, bytes]:
    """The first point's scenario and the user's schemes: with the axes, enough to repeat it."""
    files: dict[str, bytes] = {}
    mains = {}
    for label, scheme in plan.files.items():
        mains[label], own = scheme.stored_as(f"schemes/{label}")
        files |= own
    label = plan.axes["scheme"][0]
    first = next(iter(plan.scenarios.values()))
    first = first.model_copy(update={"scheme": mains.get(label, label)})
    return files | scenario_files(first)
