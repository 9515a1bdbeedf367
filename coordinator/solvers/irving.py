"""Irving's algorithm with Tan's odd rings, sequentially and apart from the UEs' state machines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Pairing:
    partner: dict[int, int]
    left_out: tuple[int, ...]
    rotations: int


def irving(lists: Mapping[int, Sequence[int]]) -> Pairing:
    """A matching that is stable among all but `left_out`, which is empty if a stable one exists.

    Rotations are removed from the lowest undecided id first, as the UEs do it.
    """
    table = _Table(lists)
    table.propose()
    left_out, rotations = [], 0
    for ue in sorted(lists):
        while table.first(ue) != table.last.get(ue):
            rotations += 1
            movers = table.rotation(ue)
            seconds = [table.second(mover) for mover in movers]
            if set(movers) == set(seconds) and seconds == [table.last[mover] for mover in movers]:
                left_out.append(table.split_ring(min(movers)))
            else:
                table.last.update(zip(seconds, movers, strict=True))
    return Pairing(dict(sorted(table.last.items())), tuple(sorted(left_out)), rotations)


class _Table:
    """Irving's reduced lists. Each is cut after `last`, the proposer that its owner holds."""

    def __init__(self, lists: Mapping[int, Sequence[int]]) -> None:
        self._rank = {ue: {other: r for r, other in enumerate(each)} for ue, each in lists.items()}
        self._rest = {ue: list(reversed(each)) for ue, each in lists.items()}
        self.last: dict[int, int] = {}

    def propose(self) -> None:
        free = list(self._rest)
        while free:
            ue = free.pop()
            if (choice := self.first(ue)) is not None:
                if choice in self.last:
                    free.append(self.last[choice])
                self.last[choice] = ue

    def first(self, ue: int) -> int | None:
        rest = self._rest[ue]
        while rest and not self._keeps(rest[-1], ue):
            rest.pop()
        return rest[-1] if rest else None

    def second(self, ue: int) -> int:
        self.first(ue)
        rest = self._rest[ue]
        while not self._keeps(rest[-2], ue):
            del rest[-2]
        return rest[-2]

    def rotation(self, ue: int) -> list[int]:
        index: dict[int, int] = {}
        while ue not in index:
            index[ue] = len(index)
            ue = self.last[self.second(ue)]
        return list(index)[index[ue] :]

    def split_ring(self, outcast: int) -> int:
        ue = self.last.pop(outcast)
        self._rest[outcast], self._rank[outcast] = [], {}
        while ue != outcast:
            partner = self.last[ue]
            onward, self.last[partner] = self.last[partner], ue
            self._rest[ue], self._rest[partner] = [partner], [ue]
            ue = onward
        return outcast

    def _keeps(self, owner: int, ue: int) -> bool:
        rank = self._rank[owner]
        return ue in rank and (owner not in self.last or rank[ue] <= rank[self.last[owner]])
