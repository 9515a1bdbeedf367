"""Linux starts a child's peak memory at its parent's. No figure may take that in."""

import json
import subprocess

import pytest

from benchmarks.process import mucc
from tests.support.processes import MUCC


@pytest.fixture
def ballast():
    return b"x" * 2**29


def test_a_benchmark_leaves_out_its_own_memory(ballast):
    run = mucc("run", "--ues", 2, "--engine", "sim")
    assert 0 < run.own_gib * 2**30 < len(ballast)


def test_a_stress_test_leaves_out_its_callers_memory(ballast, tmp_path):
    command = [MUCC, "stress", "--ues", "2", "--engine", "sim", "--json"]
    (step,) = json.loads(subprocess.check_output(command, cwd=tmp_path))["steps"]
    assert 0 < step["memory_bytes"] < len(ballast)
