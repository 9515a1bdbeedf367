"""Carries out the plans of a study, from where its folder left off."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from loky import cpu_count

from emulation.engines.choice import notices_of_address
from emulation.engines.contract import Progress
from emulation.errors import RunError
from emulation.results.storage import new_folder
from emulation.studies.plan import Plan, counted
from emulation.studies.study_folder import Kind, Study, Tables, append_row, open_study, write_study
from emulation.studies.table import Point, Row, points_of
from emulation.studies.workers import run_jobs
from emulation.wording import Notify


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
        workers, cluster = self._workers(study.engines)
        if self.out is None:
            tables: Tables = {name: {} for name in plans}
            self._fill(plans, tables, workers, cluster)
        else:
            with open_study(self.out, study, files, self.force) as tables:
                self._fill(plans, tables, workers, cluster)
                self.progress("drawing the plots", 0, None)
                with new_folder(self.out, force=True) as fresh:
                    write_study(fresh, study, tables, files)
                    self.publish(fresh)
        return {name: [tables[name][p] for p in points_of(plans[name].axes)] for name in plans}

    def _workers(self, engines: list[str]) -> tuple[int | None, str | None]:
        """How many runs go at once, and the cluster that they are spread over."""
        jobs = None if self.jobs is None else counted("jobs", self.jobs)
        for notice in notices_of_address(self.address, on_actors="ray" in engines):
            self.notify(notice)
        if "ray" not in engines:
            return (jobs, self.address) if self.address is not None else (jobs or cpu_count(), None)
        if jobs and jobs > 1:
            self.notify("on Ray the runs go one at a time, whatever the number of jobs")
        return 1, None

    def _fill(
        self, plans: Mapping[str, Plan], tables: Tables, workers: int | None, cluster: str | None
    ) -> None:
        total = sum(plan.size for plan in plans.values())
        due = [(n, p) for n in plans for p in points_of(plans[n].axes) if p not in tables[n]]

        def done() -> int:
            return sum(map(len, tables.values()))

        def take(key: tuple[str, Point], figures: Row) -> None:
            name, point = key
            plans[name].check_unchanged(point)
            row = plans[name].row(point, figures)
            if self.out is not None:
                append_row(self.out, name, row)
            tables[name][point] = row
            self.progress("runs", done(), total)

        if done():
            self.notify(f"going on from the {done():,} of {total:,} runs in {self.out}")
        self.progress("runs", done(), total)
        jobs = (((name, point), plans[name].job(point, self.address)) for name, point in due)
        try:
            run_jobs(jobs, take, workers, cluster, self.progress)
        except (KeyboardInterrupt, RunError):
            if self.out is not None:
                self.notify(
                    f"{done():,} of {total:,} runs are kept; to go on, start it again with "
                    f"--out {self.out} and without --force"
                )
            raise
