"""`python -m benchmarks [NAME ...]` prints one Markdown table. Run it on an idle machine."""

import sys

from benchmarks.timings import BENCHMARKS, markdown, table


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in BENCHMARKS]:
        sys.exit(f"unknown benchmark {unknown[0]}; there are {', '.join(BENCHMARKS)}")
    print(markdown(table(names or BENCHMARKS)), end="")


main(sys.argv[1:])
