import runpy

import numpy as np

import emulation
from benchmarks.findings.learning import savings_j
from emulation.examples import learned
from emulation.runs.schemes import SCHEMES


def test_the_shipped_weights_come_near_lean_on_new_seeds():
    learned_j, lean_j = (
        sum(savings_j(scheme, seed)[0] for seed in range(100, 105))
        for scheme in (learned.SCHEME, SCHEMES["lean"])
    )
    assert learned_j >= 0.8 * lean_j > 0


def test_trained_weights_are_saved_as_a_scheme_that_can_be_compared(monkeypatch, tmp_path):
    monkeypatch.setattr(learned, "UES", 4)
    monkeypatch.setattr(learned, "CANDIDATES", 8)
    weights, path = learned.train(generations=1), tmp_path / "mine.py"
    learned.save(weights, path)
    np.testing.assert_allclose(runpy.run_path(str(path))["WEIGHTS"], weights, atol=1e-4)
    (tmp_path / "few.toml").write_text("ues = 6")
    rows = emulation.compare(["lean", path], tmp_path / "few.toml", seeds=2, jobs=1).rows
    assert [row["verdict"] for row in rows] == ["valid"] * 4
