"""What a whole group spends (eq. 18)."""

from protocol.costs.cpu import cpu_of
from protocol.costs.task_radio import task_radio_of
from protocol.model import Floats, Group, Profile, Profiles, Radio


def group_energy_j(group: Group, bits: Floats, radio: Radio) -> float:
    """When its demanders offload `bits`, at the least power that they need."""
    power_w = task_radio_of(radio).power_w(bits, group.gains)
    return planned_energy_j(group.provider, Profiles.of(group.demanders), bits, power_w, radio)


def planned_energy_j(
    provider: Profile, demanders: Profiles, bits: Floats, power_w: Floats, radio: Radio
) -> float:
    """The same at given powers, which may be more than the bits need."""
    moved = bits * demanders.cycles_per_bit
    kept_j = cpu_of(demanders, radio).energy_j(demanders.cycles - moved)
    served_j = cpu_of(provider, radio).energy_j(provider.cycles + float(moved.sum()))
    return float(kept_j.sum() + task_radio_of(radio).energy_j(power_w).sum() + served_j)
