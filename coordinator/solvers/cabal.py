"""The largest cabal of a matching: a longest cycle in the graph of who envies whom."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from coordinator.solvers.envy import Knot, knots, members

Refused = Collection[frozenset[tuple[int, int]]]


@dataclass(frozen=True)
class CabalSearch:
    """Each member's new provider, and whether the budget ran out before the search was complete."""

    moves: dict[int, int]
    cut_short: bool


def largest_cabal(
    matching: Mapping[int, int],
    envied: Mapping[int, Sequence[int]],
    refused: Refused,
    steps: int = 200_000,
) -> CabalSearch:
    """Definition 1 and the first line of Algorithm 1: the largest cabal that was not refused.

    `envied` lists the providers that each demander prefers to its own. A step is one look at one
    demander. Finding the knots and a first cycle takes linear time and is not charged, so with
    nothing refused any budget yields a cabal if there is one.
    """
    search = _Search(matching, refused, steps)
    tangled = knots(matching, envied)
    try:
        # Every knot gets the quick method before any can spend the budget on the exact one.
        for method in (search.grow, search.exhaust):
            for knot in tangled:
                if len(knot.demanders) > len(search.best):
                    method(knot)
    except _OutOfStepsError:
        return CabalSearch(search.best_moves(), cut_short=True)
    return CabalSearch(search.best_moves(), cut_short=False)


class _OutOfStepsError(Exception):
    """The budget is spent."""


class _Search:
    """The best cabal so far, and the steps left. Sets of demanders are bit masks, as in `Knot`."""

    def __init__(self, matching: Mapping[int, int], refused: Refused, steps: int) -> None:
        self._matching, self._steps = matching, steps
        self._refused = frozenset(refused)
        self._refused_sizes = {len(cabal) for cabal in refused}
        self._best_knot, self.best = Knot([], [], []), list[int]()

    def best_moves(self) -> dict[int, int]:
        return self._moves(self._best_knot, self.best)

    def _moves(self, knot: Knot, cycle: list[int]) -> dict[int, int]:
        demanders = [knot.demanders[index] for index in cycle]
        following = demanders[1:] + demanders[:1]
        return {d: self._matching[e] for d, e in sorted(zip(demanders, following, strict=True))}

    def grow(self, knot: Knot) -> None:
        """Take a short cycle, then replace each of its edges by a detour while there is one."""
        outside = knot.everyone & ~1
        cycle = [0, *knot.detour(0, 0, outside)[0]]
        outside &= ~sum(1 << index for index in cycle)
        self._offer(knot, cycle)
        edge = 0
        # An edge with no detour never gains one, so one lap is enough.
        while outside and edge < len(cycle):
            detour, looks = knot.detour(cycle[edge], cycle[(edge + 1) % len(cycle)], outside)
            self._spend(looks)
            if detour:
                cycle[edge + 1 : edge + 1] = detour
                outside &= ~sum(1 << index for index in detour)
                self._offer(knot, cycle)
            else:
                edge += 1

    def exhaust(self, knot: Knot) -> None:
        """Branch and bound over all cycles, each from its lowest member."""
        for root in range(len(knot.demanders)):
            if len(knot.demanders) - root <= len(self.best):
                return
            self._cycles_through(knot, root)

    def _cycles_through(self, knot: Knot, root: int) -> None:
        path = [root]
        free = self._usable(knot, root, root, knot.everyone >> (root + 1) << (root + 1))
        stack: list[tuple[int, Iterator[int]]] = [(free, members(knot.envies[root] & free))]
        # Paths with the same tip and the same demanders left have the same endings.
        longest: dict[tuple[int, int], int] = {}
        while stack:
            free, choices = stack[-1]
            tip = next(choices, None)
            if tip is None or len(path) + free.bit_count() <= len(self.best):
                stack.pop()
                path.pop()
                continue
            self._spend(1)
            path.append(tip)
            free &= ~(1 << tip)
            if (knot.envies[tip] & free).bit_count() > 1:
                free = self._usable(knot, root, tip, free)
            if longest.get((tip, free), 0) >= len(path):
                path.pop()
                continue
            longest[tip, free] = len(path)
            if knot.envies[tip] >> root & 1 and not self._offer(knot, path):
                longest.clear()  # an ending refused after this path may do after another
            stack.append((free, members(knot.envies[tip] & free)))

    def _usable(self, knot: Knot, root: int, tip: int, free: int) -> int:
        """Those of `free` that lie on some way from `tip` back to `root`."""
        for start, edges in ((root, knot.envied_by), (tip, knot.envies)):
            frontier, unseen = 1 << start, free
            while frontier and unseen:
                self._spend(1)
                index = frontier.bit_length() - 1
                found = edges[index] & unseen
                frontier ^= 1 << index | found
                unseen ^= found
            free ^= unseen
        return free

    def _offer(self, knot: Knot, cycle: list[int]) -> bool:
        """Keep the cycle if it is the longest yet. False if only a refusal prevented that."""
        if len(cycle) <= len(self.best):
            return True
        if len(cycle) in self._refused_sizes:
            self._steps -= len(cycle)
            if frozenset(self._moves(knot, cycle).items()) in self._refused:
                return False
        self._best_knot, self.best = knot, cycle.copy()
        return True

    def _spend(self, steps: int) -> None:
        self._steps -= steps
        if self._steps < 0:
            raise _OutOfStepsError
