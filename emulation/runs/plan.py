"""The offloads that a version agreed on, as arrays, with the gains of their links."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from emulation.checker.physics import Physics
from emulation.radio.medium import Medium
from emulation.runs.final_state import FinalState
from protocol.model import Floats, Ints

#: No bit crosses such a link, and dividing by less would overflow.
_DEAD_GAIN = 1e-200


@dataclass(frozen=True)
class Plan:
    """One element for each offload, by provider and then by demander."""

    providers: Ints
    demanders: Ints
    bits: Floats
    power_w: Floats
    granted_s: Floats
    measured_gains: Floats
    true_gains: Floats

    @classmethod
    def of(cls, state: FinalState, physics: Physics, medium: Medium) -> "Plan":
        """What of it can be carried out at all. The checker objects to the rest."""
        grants, profiles = state.grants, physics.network.profiles
        links = sorted(
            (provider, ue)
            for ue, provider in state.matching.items()
            if provider in physics.heard and physics.gain(ue, provider) is not None
        )
        providers, demanders = np.array(links, np.int64).reshape(-1, 2).T
        return cls(
            providers,
            demanders,
            bits=np.array([min(grants[ue].bits, profiles[ue].task_bits) for _, ue in links], float),
            power_w=np.array(
                [min(grants[ue].power_w, profiles[ue].max_power_w) for _, ue in links], float
            ),
            granted_s=np.array([state.granted_s(ue, provider) for provider, ue in links], float),
            measured_gains=medium.measured_gains(demanders, providers),
            true_gains=np.maximum(medium.true_gains(demanders, providers), _DEAD_GAIN),
        )

    def groups(self) -> list[slice]:
        """The elements of each provider."""
        starts = np.flatnonzero(np.diff(self.providers, prepend=-1)).tolist()
        return [slice(*ends) for ends in pairwise([*starts, len(self.providers)])]
