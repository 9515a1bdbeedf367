"""Studies of many runs: sweeps, the paper's experiments, stress and the fault search."""
