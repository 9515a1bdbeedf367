"""Against a stand-in for Ray, whose workers die as often as a test says."""

import pickle
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from emulation import RunError
from emulation.engines.contract import no_progress
from emulation.engines.ray.process_state import left_as_found

with left_as_found():
    from ray import exceptions

    from emulation.studies import cluster


class FakeRay:
    exceptions = exceptions

    def __init__(self, errors):
        self.errors, self.submitted = errors, []

    def remote(self, **options):
        self.options = options
        return lambda work: SimpleNamespace(remote=self.submit)

    def submit(self, pickled, digest):
        self.submitted.append(pickle.loads(pickled).name)
        return len(self.submitted) - 1

    def wait(self, references, timeout):
        return references[:1], references[1:]

    def get(self, reference):
        name = self.submitted[reference]
        if name == "large" and self.errors:
            raise self.errors.pop()
        return f"answer of {name}"

    def nodes(self):
        return [{"Alive": True, "Resources": {"CPU": 1}}]


def answers_on(ray, monkeypatch):
    monkeypatch.setattr(cluster, "ray", ray)
    monkeypatch.setattr(cluster, "ray_session", nullcontext)
    jobs = ((name, SimpleNamespace(name=name)) for name in ("large", "small"))
    return dict(cluster.on_cluster(jobs, None, "unused", no_progress))


@pytest.mark.parametrize(
    "error", [exceptions.WorkerCrashedError(), exceptions.NodeDiedError("the node is gone")]
)
def test_a_job_outlives_three_deaths(error, monkeypatch):
    answers = answers_on(FakeRay([error] * 3), monkeypatch)
    assert answers == {"large": "answer of large", "small": "answer of small"}


def test_a_job_that_never_fits_in_memory_is_given_up(monkeypatch):
    ray = FakeRay([exceptions.OutOfMemoryError("low on memory")] * 100)
    answers = answers_on(ray, monkeypatch)
    assert ray.options["max_retries"] == 0
    assert sorted(ray.submitted) == ["large"] * 4 + ["small"]
    assert isinstance(answers["large"], RunError)
    assert str(answers["large"]) == "each of the 4 processes that ran large died: low on memory"
