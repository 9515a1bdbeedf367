"""Policies that are learned. What this module exports needs no extra, so that scheme files run."""

from emulation.learning.observation import COLUMNS, observe
from emulation.learning.policy import policy_scheme

__all__ = ["COLUMNS", "observe", "policy_scheme"]
