"""A study's jobs as Ray tasks. A job is run again if its process or its node dies.

An answer is small, so it travels with the task's reply and does not die with the node.
"""

import hashlib
import pickle
import time
from collections.abc import Generator, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, Generic

import ray

from emulation.engines.contract import Progress
from emulation.engines.ray.session import PACKAGES, ray_session
from emulation.errors import RunError
from emulation.hashing import fixed_hash_seed
from emulation.studies.jobs import Answer, Job, Key, attempt

#: How long a cluster may have no CPU, which is time for an autoscaler to bring one.
PATIENCE_S = 300.0
_LOOK_S = 1.0
_MAX_TRIES = 4
_QUEUED_PER_CPU = 2


@dataclass
class _Task(Generic[Key, Answer]):
    key: Key
    job: Job[Answer]
    tries: int = 0


def on_cluster(
    jobs: Iterator[tuple[Key, Job[Answer]]], limit: int | None, address: str, progress: Progress
) -> Generator[tuple[Key, Answer | Exception], None, None]:
    busy: dict[Any, _Task[Key, Answer]] = {}
    progress("joining the cluster", 0, None)
    with ray_session(address):
        # With any other max_retries, Ray tries a task that it killed for memory without limit.
        work = ray.remote(num_cpus=1, max_retries=0, runtime_env={"env_vars": fixed_hash_seed()})(
            _work
        )
        cpus = _Cpus(progress)

        def submit(task: _Task[Key, Answer]) -> None:
            task.tries += 1
            busy[work.remote(pickle.dumps(task.job), _source_digest())] = task

        try:
            while True:
                room = (limit or _QUEUED_PER_CPU * max(cpus.now, 1)) - len(busy)
                for key, job in islice(jobs, max(room, 0)):
                    submit(_Task(key, job))
                if not busy:
                    return
                for done in ray.wait(list(busy), timeout=_LOOK_S)[0]:
                    task = busy.pop(done)
                    try:
                        answer = _answer(done, task.job.name)
                    except ray.exceptions.RayError as error:
                        if task.tries < _MAX_TRIES:
                            submit(task)
                            continue
                        answer = RunError(
                            f"each of the {task.tries} processes that ran {task.job.name} died: "
                            f"{error}"
                        )
                    yield task.key, answer
                cpus.look()
        finally:  # the caller's own Ray goes on, and should not go on with these
            for left in busy:
                with suppress(ray.exceptions.RayError):
                    ray.cancel(left, force=True)


class _Cpus:
    """The cluster's, as nodes come and go. Ray would wait for one for ever."""

    def __init__(self, progress: Progress) -> None:
        self.now, self._progress = 0, progress
        self._looked_s, self._seen_s = -_LOOK_S, time.monotonic()
        self.look()

    def look(self) -> None:
        if (now_s := time.monotonic()) - self._looked_s < _LOOK_S:
            return
        self._looked_s = now_s
        self.now = sum(int(n["Resources"].get("CPU", 0)) for n in ray.nodes() if n["Alive"])
        if self.now:
            self._seen_s = now_s
        elif now_s - self._seen_s > PATIENCE_S:
            raise RunError(f"the cluster has had no node with a CPU for {PATIENCE_S:g} s")
        else:
            self._progress("waiting for a node with a CPU", 0, None)


def _answer(done: Any, name: str) -> Any:
    try:
        return ray.get(done)
    except ray.exceptions.RayTaskError as error:
        return RunError(f"a node could not run {name}; is mucc installed there?\n{error}")


def _work(pickled: bytes, digest: bytes) -> object:
    """The job comes as bytes, so that no other mucc reads it, and its arrays stay writable."""
    if digest != _source_digest():
        node = ray.util.get_node_ip_address()
        return RunError(f"the node {node} has another mucc than this machine; install the same")
    job = pickle.loads(pickled)
    with job.files.at_home() if job.files else nullcontext():
        return attempt(job)


@cache
def _source_digest() -> bytes:
    """Rows of two versions must not meet in one table, and a version's number can stay the same."""
    packages = ("agents", "coordinator", "emulation", "protocol")
    paths = sorted(path for package in packages for path in (PACKAGES / package).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()
