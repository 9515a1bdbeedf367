"""What one slot cost each UE."""

from dataclasses import dataclass
from functools import cached_property

from emulation.engines.contract import Environment
from emulation.runs.final_state import FinalState
from emulation.runs.meter import MeterSettings, signaling_by_ue_j
from emulation.runs.plan import Plan
from emulation.runs.spending import Spending
from protocol.codec import Codec
from protocol.model import Floats


@dataclass(frozen=True)
class UeCosts:
    """Of one version that finished. UEs go by their index."""

    state: FinalState
    plan: Plan
    #: On the task radio that the scheme planned for, and in bursts. The two may be the same.
    spent: Spending
    carried_out: Spending
    codec: Codec
    settings: MeterSettings
    environment: Environment

    @property
    def tasks_j(self) -> Floats:
        return self.spent.tasks_j

    @cached_property
    def signaling_j(self) -> Floats:
        return signaling_by_ue_j(self.state.run_record, self.codec, self.settings, self.environment)
