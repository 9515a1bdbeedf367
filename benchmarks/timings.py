"""The benchmarks of speed and memory. Each measures two things side by side."""

from collections.abc import Iterable, Iterator, Sequence

from benchmarks import lists, scale, step, traces, udp

BENCHMARKS = {
    each.__name__: each
    for each in (
        scale.start,
        scale.clocks,
        scale.computing,
        scale.actors,
        udp.udp,
        scale.packed,
        scale.sim,
        scale.sparse,
        scale.huge,
        scale.phones,
        lists.lists,
        traces.trace,
        step.step,
    )
}


def table(names: Iterable[str] = BENCHMARKS) -> Iterator[list[str]]:
    yield ["Benchmark", "Figure", "First", "Second", "Ratio"]
    for name in names:
        title = f"`{name}`: {BENCHMARKS[name].__doc__}"
        for figure, first, second, ratio in BENCHMARKS[name]():
            yield [title, figure, first, second, f"{ratio:.2f}"]
            title = ""


def markdown(rows: Iterable[Sequence[object]]) -> str:
    """A column in which most cells start with a number is aligned to the right."""
    head, *body = ([str(cell) for cell in row] for row in rows)
    columns = zip(*body, strict=True)
    rule = ["--:" if _holds_figures(cells) else "---" for cells in columns]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *body))


def _holds_figures(cells: Sequence[str]) -> bool:
    are_figures = [cell.lstrip("*+-")[:1].isdigit() for cell in cells if cell]
    return 2 * sum(are_figures) > len(are_figures)
