"""`python -m benchmarks.findings [TABLE ...]` measures anew, and rewrites docs/findings.md."""

import re
import sys
import warnings
from collections.abc import Callable

from benchmarks import references, timings
from benchmarks.findings import (
    DOCS,
    Rows,
    claims,
    cooperation,
    learning,
    lying,
    no_bs,
    ranking,
    versions,
)

TABLES: dict[str, Callable[[], Rows]] = {
    "ranking": ranking.table,
    "cooperation": cooperation.table,
    "headline": versions.headline,
    "versions": versions.answers,
    "assumptions": versions.survivals,
    "listening": versions.free_listening,
    "claims": claims.table,
    "coordinators": no_bs.coordinators,
    "sizes": no_bs.sizes,
    "lying": lying.table,
    "learning": learning.table,
    "references": references.table,
    "benchmarks": timings.table,
}


def rewrite(name: str, rows: Rows) -> None:
    """A table stands between a comment with its name and the next empty line after it."""
    table, page = timings.markdown(rows), DOCS / "findings.md"
    pattern = rf"(<!-- table: {name} -->\n\n)(?:\|.*\n)*"
    text, found = re.subn(pattern, lambda old: old[1] + table, page.read_text(encoding="utf-8"))
    if found != 1:
        sys.exit(f"{page} must have one comment <!-- table: {name} -->")
    page.write_text(text, encoding="utf-8")
    print(table)


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in TABLES]:
        sys.exit(f"unknown table {unknown[0]}; there are {', '.join(TABLES)}")
    warnings.simplefilter("ignore", UserWarning)  # the notices of thousands of runs
    for name in names or TABLES:
        rewrite(name, TABLES[name]())


if __name__ == "__main__":
    main(sys.argv[1:])
