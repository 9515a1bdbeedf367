"""The lists of a UE that proposes and rejects, as its program held them. UEs go by address."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from agents.follower import Follower
from agents.paper import IrvingUe
from agents.passes import PassesUe
from protocol.node import Phase
from protocol.proposals import Proposals


@dataclass
class Negotiation:
    """Each `Proposals` is the program's own, so at the end it says how that stage ended."""

    #: Every stage, with the time and the phase in which it began.
    stages: list[tuple[float, Phase, Proposals]] = field(default_factory=list)
    #: Since the last restart: Irving's first phase, and Gale-Shapley on the true lists.
    roommates: Proposals | None = None
    association: Proposals | None = None
    demands: bool = False
    #: Of a scheme with passes, the last one that this UE took part in.
    last_pass: Proposals | None = None
    _neighbours: object = None

    def observe(self, program: object, now_s: float) -> None:
        proposals = getattr(program, "proposals", None)
        if not (isinstance(program, Follower) and isinstance(proposals, Proposals)):
            return
        if self.stages and self.stages[-1][2] is proposals:
            return
        if (left := getattr(program, "left", None)) is not self._neighbours:  # it has begun anew
            self._neighbours, self.roommates = left, None
        if isinstance(program, PassesUe):
            self.last_pass = proposals
        elif isinstance(program, IrvingUe) and program.phase is Phase.ROLES:
            self.roommates, self.association = proposals, None
        elif isinstance(program, IrvingUe):
            self.association = getattr(program, "truthful", None)
            self.demands = getattr(program, "demands", False)
        self.stages.append((now_s, program.phase, proposals))

    def lists(self) -> Iterator[tuple[float, str, Sequence[int]]]:
        """When each was made, its name, and whom it lists. A rerun on the same list is left out."""
        before = None
        for time_s, phase, proposals in self.stages:
            ues = list(proposals.wanted or proposals.acceptable)
            if phase is Phase.SWAP and ues == before:
                continue
            before = ues
            if phase is Phase.ROLES:
                side = "partners"
            elif proposals.wanted:
                side = "providers"
            else:
                side = "demanders" if ues else "UEs"
            yield time_s, f"{side} ({phase.name.lower()})", ues
