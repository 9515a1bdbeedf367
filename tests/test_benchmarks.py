from benchmarks.process import mucc


def test_a_runs_memory_leaves_out_that_of_whoever_measures_it():
    ballast = b"x" * 2**29

    run = mucc("run", "--ues", 2, "--engine", "sim")

    assert run.result["verdict"] == "valid"
    assert 0 < run.own_gib < len(ballast) / 2**30
