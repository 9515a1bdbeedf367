"""What a study hands to a worker, wherever that runs."""

import traceback
from typing import TYPE_CHECKING, Protocol, TypeVar

from emulation.errors import InputError, RunError

if TYPE_CHECKING:
    from emulation.runs.schemes import SchemeFile

Key = TypeVar("Key")
Answer = TypeVar("Answer", covariant=True)


class Job(Protocol[Answer]):
    """It holds all that it needs, a user's scheme included, and may be run twice."""

    @property
    def name(self) -> str: ...
    @property
    def files(self) -> "SchemeFile | None": ...
    def run(self) -> Answer: ...


def attempt(job: Job[Answer]) -> Answer | Exception:
    try:
        return job.run()
    except (InputError, RunError) as error:
        return error
    except (Exception, SystemExit):
        return RunError(f"the run of {job.name} failed:\n{traceback.format_exc()}")
