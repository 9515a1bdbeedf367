"""Runs jobs in fresh processes.

`multiprocessing` would import the user's script again in each of them, which repeats whatever the
script does outside a `__main__` guard, and would leave them running if the parent were killed.
"""

import os
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from typing import Protocol, TypeVar

from emulation.errors import InputError, RunError

Key = TypeVar("Key")
Answer = TypeVar("Answer", covariant=True)

_STANDARD_ERROR = 2
# The workers fill the cores already.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Job(Protocol[Answer]):
    @property
    def name(self) -> str: ...
    def run(self) -> Answer: ...


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def run_in_workers(
    jobs: Iterable[tuple[Key, Job[Answer]]], workers: int, take: Callable[[Key, Answer], None]
) -> None:
    """Hand each job's answer to `take` as it comes. No process outlives the call."""
    waiting = iter(jobs)
    busy: dict[Connection, tuple[Key, Job[Answer]]] = {}

    def feed(pipe: Connection) -> None:
        if entry := next(waiting, None):
            busy[pipe] = entry
            with suppress(OSError):  # a dead worker shows when its answer is read
                pipe.send(entry[1])

    with ExitStack() as stack:
        pipes = [_start(stack) for _ in range(workers)]
        for pipe in pipes:
            feed(pipe)
        while busy:
            ready = wait(busy)
            for pipe in [pipe for pipe in busy if pipe in ready]:
                key, job = busy.pop(pipe)
                take(key, _answer(pipe, job))
                feed(pipe)


def _start(stack: ExitStack) -> Connection:
    ours, theirs = Pipe()
    stack.enter_context(ours)
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
            stdin=subprocess.PIPE,
            stdout=_STANDARD_ERROR,  # what a user's scheme prints must not end up in the JSON
            pass_fds=[theirs.fileno()],
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # Ctrl-C reaches the parent alone, which then ends them
        )
    stack.enter_context(process)
    stack.callback(process.kill)
    return ours


def _answer(pipe: Connection, job: Job[Answer]) -> Answer:
    try:
        answer: Answer | Exception = pipe.recv()
    except (EOFError, OSError):
        raise RunError(
            f"the process that ran {job.name} died; if memory ran out, take fewer jobs"
        ) from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def _serve(pipe: Connection) -> None:
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(pipe.recv()))


def _attempt(job: Job[Answer]) -> Answer | Exception:
    try:
        return job.run()
    except (InputError, RunError) as error:
        return error
    except Exception:
        return RunError(f"the run of {job.name} failed:\n{traceback.format_exc()}")


def _end_with_the_parent() -> None:
    """The parent never writes to this pipe, so the read returns only when the parent is gone."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
