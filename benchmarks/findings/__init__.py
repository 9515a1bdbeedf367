"""The tables and figures of docs/findings.md. Each table is a function that yields its rows."""

from collections.abc import Iterator, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
#: No scheme was tuned on these seeds.
FIRST_SEED, SEEDS = 100, 10

#: The heading, and then each row.
Rows = Iterator[Sequence[object]]
