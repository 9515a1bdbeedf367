"""The pages and plots of sweeps, reproductions and stress tests."""
