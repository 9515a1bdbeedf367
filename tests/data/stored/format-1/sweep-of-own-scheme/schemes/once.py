"""One pass of the lean scheme."""

from agents.lean import shortlist  # noqa: F401
