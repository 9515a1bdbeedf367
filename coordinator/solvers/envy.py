"""The graph of which demander envies which, cut down to the parts that hold cycles."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Knot:
    """Demanders that all reach each other along envy. Every cabal lies within one knot.

    A demander goes by its index in the ascending `demanders`, and a set of them is a bit mask.
    """

    demanders: list[int]
    envies: list[int]
    envied_by: list[int]

    @property
    def everyone(self) -> int:
        return (1 << len(self.demanders)) - 1

    def detour(self, start: int, end: int, through: int) -> tuple[list[int], int]:
        """A shortest way from `start` to `end` by one or more of `through`, and the looks taken.

        The way leaves out both ends, and is empty if there is none.
        """
        last = self.envied_by[end] & through
        came_from: dict[int, int] = {}
        queue = [start] if last else []
        for index in queue:
            found = self.envies[index] & through
            if found & last:
                way = [next(members(found & last))]
                while index != start:
                    way.append(index)
                    index = came_from[index]
                return way[::-1], len(queue)
            through ^= found
            for following in members(found):
                came_from[following] = index
                queue.append(following)
        return [], len(queue)


def members(mask: int) -> Iterator[int]:
    """The set bits, ascending."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def knots(matching: Mapping[int, int], envied: Mapping[int, Sequence[int]]) -> list[Knot]:
    """The strongly connected parts of two or more demanders, the largest first.

    They are found among providers, whose graph does not grow with the number of seats.
    """
    wanted: dict[int, set[int]] = {provider: set() for provider in matching.values()}
    for demander, provider in matching.items():
        wanted[provider].update(envied.get(demander, ()))
    part = _strong_parts({p: (wanted.keys() & others) - {p} for p, others in wanted.items()})
    providers: defaultdict[int, set[int]] = defaultdict(set)
    for provider, label in part.items():
        providers[label].add(provider)

    wishes: defaultdict[int, dict[int, set[int]]] = defaultdict(dict)
    for demander, own in sorted(matching.items()):
        near = providers[part[own]]
        if len(near) > 1 and (wish := near.intersection(envied.get(demander, ())) - {own}):
            wishes[part[own]][demander] = wish
    found = [_knot(matching, wish) for wish in wishes.values()]
    return sorted(found, key=lambda knot: -len(knot.demanders))


def _knot(matching: Mapping[int, int], wishes: dict[int, set[int]]) -> Knot:
    seated: defaultdict[int, int] = defaultdict(int)
    wishing: defaultdict[int, int] = defaultdict(int)
    for index, (demander, wish) in enumerate(wishes.items()):
        bit = 1 << index
        seated[matching[demander]] |= bit
        for provider in wish:
            wishing[provider] |= bit
    return Knot(
        demanders=list(wishes),
        envies=[sum(map(seated.__getitem__, wish)) for wish in wishes.values()],
        envied_by=[wishing[matching[demander]] for demander in wishes],
    )


def _strong_parts(edges: Mapping[int, set[int]]) -> dict[int, int]:
    """Kosaraju's algorithm. Two nodes get the same label if each reaches the other."""
    finished: list[int] = []
    seen: set[int] = set()
    for root in edges:
        if root in seen:
            continue
        seen.add(root)
        stack = [(root, iter(edges[root]))]
        while stack:
            for node in stack[-1][1]:
                if node not in seen:
                    seen.add(node)
                    stack.append((node, iter(edges[node])))
                    break
            else:
                finished.append(stack.pop()[0])

    sources: dict[int, list[int]] = {node: [] for node in edges}
    for node, targets in edges.items():
        for target in targets:
            sources[target].append(node)
    label: dict[int, int] = {}
    for root in reversed(finished):
        if root in label:
            continue
        label[root], queue = root, [root]
        for node in queue:
            fresh = [source for source in sources[node] if source not in label]
            label.update(dict.fromkeys(fresh, root))
            queue += fresh
    return label
