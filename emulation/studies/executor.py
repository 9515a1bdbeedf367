"""Carries out the plans of a study, from where its folder left off."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from emulation.engines.contract import Progress
from emulation.errors import InputError, RunError
from emulation.inputs.wording import Notify
from emulation.results.storage import new_folder
from emulation.studies.plan import Plan, counted
from emulation.studies.study_folder import Kind, Study, Tables, append_row, open_study, write_study
from emulation.studies.table import Point, Row, points_of
from emulation.studies.workers import run_in_workers, usable_cores


@dataclass(frozen=True)
class Executor:
    """How a study is run. None of it changes a figure."""

    out: Path | None
    force: bool
    jobs: int | None
    address: str | None
    notify: Notify
    progress: Progress
    #: Adds the summary, the plots and the report to a folder that holds the tables.
    publish: Callable[[Path], None]

    def run(
        self, kind: Kind, plans: Mapping[str, Plan], files: Mapping[str, bytes]
    ) -> dict[str, list[Row]]:
        """Each plan's rows. `files` go into the folder as they are."""
        study = Study.of(kind, plans)
        workers = self._workers(study.engines)
        if self.out is None:
            tables: Tables = {name: {} for name in plans}
            self._fill(plans, tables, workers)
        else:
            with open_study(self.out, study, files, self.force) as tables:
                self._fill(plans, tables, workers)
                self.progress("drawing the plots", 0, None)
                with new_folder(self.out, force=True) as fresh:
                    write_study(fresh, study, tables, files)
                    self.publish(fresh)
        return {name: [tables[name][p] for p in points_of(plans[name].axes)] for name in plans}

    def _workers(self, engines: list[str]) -> int:
        workers = usable_cores() if self.jobs is None else counted("jobs", self.jobs)
        if self.address is not None and "sim" in engines:
            raise InputError("an address names a Ray cluster, so it needs the ray engine")
        if "ray" not in engines:
            return workers
        if self.jobs is not None and workers > 1:
            self.notify("on Ray the runs go one at a time, whatever the number of jobs")
        return 1

    def _fill(self, plans: Mapping[str, Plan], tables: Tables, workers: int) -> None:
        total = sum(plan.size for plan in plans.values())
        due = [(n, p) for n in plans for p in points_of(plans[n].axes) if p not in tables[n]]

        def done() -> int:
            return sum(map(len, tables.values()))

        def take(key: tuple[str, Point], figures: Row) -> None:
            name, point = key
            row = dict(zip(plans[name].axes, point, strict=True)) | figures
            if self.out is not None:
                append_row(self.out, name, row)
            tables[name][point] = row
            self.progress("runs", done(), total)

        if done():
            self.notify(f"going on from the {done():,} of {total:,} runs in {self.out}")
        self.progress("runs", done(), total)
        try:
            self._run(plans, due, min(workers, len(due)), take)
        except (KeyboardInterrupt, RunError):
            if self.out is not None:
                self.notify(
                    f"{done():,} of {total:,} runs are kept; to go on, start it again with "
                    f"--out {self.out} and without --force"
                )
            raise

    def _run(
        self,
        plans: Mapping[str, Plan],
        due: list[tuple[str, Point]],
        workers: int,
        take: Callable[[tuple[str, Point], Row], None],
    ) -> None:
        jobs = (((name, point), plans[name].job(point)) for name, point in due)
        if workers > 1:
            run_in_workers(jobs, workers, take)
            return
        for key, job in jobs:
            take(key, job.run(self.address))
