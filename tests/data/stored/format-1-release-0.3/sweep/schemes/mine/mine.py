"""Every UE lists the neighbours that it would save the most with."""

from weights import PASSES_WANTED

from agents.lean import shortlist  # noqa: F401

PASSES = PASSES_WANTED
