"""The CPUs of UEs, as values that give cost, marginal cost and limits."""

from protocol.costs.cube_cpu import CubeCpu
from protocol.costs.real_cpu import RealCpu
from protocol.model import Profile, Profiles, Radio, Values

Cpu = CubeCpu | RealCpu


def cpu_of(ues: Profile | Profiles, radio: Radio) -> Cpu:
    """The kind goes by the cell, so that all nodes get the same numbers for the same UE."""
    if radio.cpu_profiles:
        return RealCpu.of(ues, radio)
    return CubeCpu(ues.capacitance, radio.slot_s)


def local_energy_j(ues: Profile | Profiles, radio: Radio) -> Values:
    """What a UE spends on its task with no help."""
    return cpu_of(ues, radio).energy_j(ues.cycles)
