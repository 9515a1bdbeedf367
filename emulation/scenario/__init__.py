"""The settings of a run, its limits, and the network that they describe."""
