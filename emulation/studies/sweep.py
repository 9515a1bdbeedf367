"""`sweep`: many sizes, seeds, schemes and settings, into one table."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from emulation import version
from emulation.inputs import scenario_files
from emulation.results.schema import FORMAT, Verdict
from emulation.scenario.settings import Scenario
from emulation.studies.differences import difference_rows, differences
from emulation.studies.executor import Executor
from emulation.studies.intervals import averages, summary_rows
from emulation.studies.plan import FILE_SETTINGS, Plan
from emulation.studies.ranking import ranking_rows, rankings
from emulation.studies.table import SCENARIO_AXIS, Axes, Point, Row, worst_verdict

#: The name of a sweep's one table, and the folder of the user's schemes.
RUNS, SCHEMES = "runs", "schemes"


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The result of `sweep` and `compare`. `rows` is `runs.csv`, and each other list its CSV."""

    format: int = FORMAT
    mucc_version: str = field(default_factory=version.mucc_version)
    verdict: Verdict
    axes: Axes
    rows: list[Row] = field(repr=False)
    summary: list[Row] = field(repr=False)
    differences: list[Row] = field(repr=False)
    notices: list[str]
    ranking: list[Row] = field(default_factory=list, repr=False)

    def to_json(self) -> str:
        return json.dumps(vars(self), indent=1, allow_nan=False)


def run_sweep(plan: Plan, executor: Executor) -> Sweep:
    rows = executor.run("sweep", {RUNS: plan}, _inputs(plan))[RUNS]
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
        ranking=ranking_rows(rankings(plan.axes, rows)),
    )


def inputs_folder(index: int) -> Path:
    """Where a sweep's folder keeps the scenario for that combination of its varied files."""
    return Path("inputs", str(index + 1)) if index else Path()


def _inputs(plan: Plan) -> dict[str, bytes]:
    """The user's schemes and input files: with the axes, enough to repeat the sweep."""
    files: dict[str, bytes] = {}
    mains = {}
    for label, scheme in plan.files.items():
        mains[label], own = scheme.stored_as(f"{SCHEMES}/{label}")
        files |= own
    label = plan.axes["scheme"][0]
    first, *others = _first_with_each_file(plan)
    first = first.model_copy(update={"scheme": mains.get(label, label)})
    for index, scenario in enumerate([first, *others]):
        for name, content in scenario_files(scenario).items():
            files[str(inputs_folder(index) / name)] = content
    return files


def _first_with_each_file(plan: Plan) -> list[Scenario]:
    """For each combination of the varied files, the scenario of the first point that has it."""
    of_files = (*FILE_SETTINGS, SCENARIO_AXIS)
    positions = [index for index, axis in enumerate(plan.axes) if axis in of_files]
    scenarios: dict[Point, Scenario] = {}
    for cell, scenario in plan.scenarios.items():
        scenarios.setdefault(tuple(cell[index] for index in positions), scenario)
    return list(scenarios.values())
