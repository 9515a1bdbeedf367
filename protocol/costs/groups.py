"""What a whole group spends (eq. 18)."""

import numpy as np

from protocol.costs.cpu import cpu_of
from protocol.costs.task_radio import task_radio_of
from protocol.model import Allocation, Floats, Group, Profiles, Radio


def priced(group: Group, bits: Floats, radio: Radio, power_w: Floats | None = None) -> Allocation:
    """The allocation in which its demanders offload `bits`, by default at the power they need."""
    demanders, task_radio = Profiles.of(group.demanders), task_radio_of(radio)
    if power_w is None:
        power_w = task_radio.shared(demanders, group.gains).power_w(bits)
    sent_at_w = demanders.max_power_w if radio.task_radio == "burst" else power_w
    cpus, provider = cpu_of(demanders, radio), group.provider
    moved = bits * demanders.cycles_per_bit
    kept = np.maximum(demanders.cycles - moved, 0.0)
    sending_j = task_radio.energy_j(bits, sent_at_w, np.array(group.gains))
    served_j = cpu_of(provider, radio).serving_j(provider.cycles, moved, cpus.deadline_s)
    energy_j = float(cpus.energy_j(kept).sum() + sending_j.sum() + served_j)
    late_cost_j = float(cpus.late_cost_j(kept).sum())
    return Allocation((*bits.tolist(),), (*power_w.tolist(),), energy_j, None, late_cost_j)
