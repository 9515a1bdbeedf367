"""Which actor each node lives in."""

from dataclasses import dataclass

from protocol.node import BS


@dataclass(frozen=True)
class Layout:
    """Actors are numbered from 0. A BS has the first, and UEs fill the others in order."""

    ues: int
    ues_per_actor: int
    has_bs: bool = True

    @property
    def actors(self) -> int:
        return self.actor(self.ues - 1) + 1

    def actor(self, index: int) -> int:
        return index // self.ues_per_actor + self.has_bs

    def indices(self, actor: int) -> range:
        first = (actor - self.has_bs) * self.ues_per_actor
        return range(max(first, BS), min(first + self.ues_per_actor, self.ues))
