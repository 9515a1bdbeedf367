"""`python -m benchmarks [NAME ...]` prints one Markdown table. Run it on an idle machine."""

import sys

from benchmarks import lists, scale, traces, udp

BENCHMARKS = {
    each.__name__: each
    for each in (
        scale.actors,
        scale.clocks,
        scale.computing,
        scale.sim,
        scale.sparse,
        scale.huge,
        scale.packed,
        scale.phones,
        scale.released,
        scale.released_actors,
        udp.udp,
        lists.lists,
        traces.trace,
    )
}


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in BENCHMARKS]:
        sys.exit(f"unknown benchmark {unknown[0]}; there are {', '.join(BENCHMARKS)}")
    print("| Benchmark | Figure | First | Second | Ratio |\n|---|---|--:|--:|--:|")
    for name in names or BENCHMARKS:
        title = f"`{name}`: {BENCHMARKS[name].__doc__}"
        for figure, first, second, ratio in BENCHMARKS[name]():
            print(f"| {title} | {figure} | {first} | {second} | {ratio:.2f} |", flush=True)
            title = ""


main(sys.argv[1:])
