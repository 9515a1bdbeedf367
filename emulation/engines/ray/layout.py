"""Which actor each node lives in."""

from dataclasses import dataclass

from protocol.node import BS


@dataclass(frozen=True)
class Layout:
    """A BS has the actor at place 0. UEs fill the others in order."""

    ues: int
    ues_per_actor: int
    has_bs: bool = True

    @property
    def actors(self) -> int:
        return self.place(self.ues - 1) + 1

    def place(self, address: int) -> int:
        return address // self.ues_per_actor + self.has_bs

    def addresses(self, place: int) -> range:
        first = (place - self.has_bs) * self.ues_per_actor
        return range(max(first, BS), min(first + self.ues_per_actor, self.ues))
