"""Runs a study's jobs: in this process, in fresh ones, or on a Ray cluster.

The pool is loky's. `multiprocessing` would import the user's script again in each process, which
repeats whatever the script does outside a `__main__` guard.
"""

import os
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing
from itertools import islice

from loky import BrokenProcessPool, ProcessPoolExecutor

from emulation.engines.contract import Progress, no_progress
from emulation.engines.ray.process_state import left_as_found
from emulation.errors import RunError
from emulation.hashing import fixed_hash_seed
from emulation.studies.jobs import Answer, Job, Key, attempt

_ENVIRONMENT = {
    # The workers fill the cores already.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "PYTHONSAFEPATH": "1",  # a file in the working folder must not hide a module
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # a large network is no leak
}
_LOOK_S = 0.2


def run_jobs(
    jobs: Iterable[tuple[Key, Job[Answer]]],
    take: Callable[[Key, Answer], None],
    workers: int | None,
    address: str | None = None,
    progress: Progress = no_progress,
) -> None:
    """Hand each job's answer to `take` as it comes. No worker outlives the call.

    At most `workers` jobs run at once. None stands for all the CPUs of the cluster at `address`.
    """
    if address is not None:
        with left_as_found():
            from emulation.studies.cluster import on_cluster

        answers = on_cluster(iter(jobs), workers, address, progress)
    elif workers and workers > 1:
        answers = _in_pool(iter(jobs), workers)
    else:
        answers = ((key, job.run()) for key, job in jobs)
    with closing(answers):
        for key, answer in answers:
            if isinstance(answer, Exception):
                raise answer
            take(key, answer)


def _in_pool(
    jobs: Iterator[tuple[Key, Job[Answer]]], workers: int
) -> Generator[tuple[Key, Answer | Exception], None, None]:
    """Each worker has an executor to itself, so that a death names its job."""
    busy: dict[Future[Answer | Exception], tuple[ProcessPoolExecutor, Key, str]] = {}

    def submit(worker: ProcessPoolExecutor, key: Key, job: Job[Answer]) -> None:
        busy[worker.submit(attempt, job)] = worker, key, job.name

    environment = _ENVIRONMENT | fixed_hash_seed()
    with ExitStack() as stack:
        for first in islice(jobs, workers):
            worker = ProcessPoolExecutor(
                1, initializer=_settle_in, initargs=(os.getpid(),), env=environment
            )
            stack.callback(worker.shutdown, kill_workers=True)
            submit(worker, *first)
        while busy:
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                worker, key, name = busy.pop(future)
                try:
                    yield key, future.result()
                    if following := next(jobs, None):
                        submit(worker, *following)
                except BrokenProcessPool:
                    raise RunError(
                        f"the process that ran {name} died; if memory ran out, take fewer jobs"
                    ) from None


def _settle_in(parent: int) -> None:
    def end_with_the_parent() -> None:
        while os.getppid() == parent:
            time.sleep(_LOOK_S)
        os._exit(1)

    os.setsid()  # Ctrl-C reaches the parent alone, which then ends them
    os.dup2(2, 1)  # what a user's scheme prints must not end up in the JSON
    threading.Thread(target=end_with_the_parent, daemon=True).start()
