"""What a scenario's trace holds, in forms that tests can compare."""

from emulation.inputs.traces import dump_trace
from emulation.scenario.network import build_network
from emulation.scenario.time_slots import slot_states
from tests.support.runs import DATA

TRACES = DATA / "traces"


def places(scenario):
    """For each slot, where each UE that is present stands."""
    return [
        {scenario.ids[ue]: tuple(at) for ue, at in zip(ues, positions_m.tolist(), strict=True)}
        for ues, positions_m, _ in slot_states(scenario, build_network(scenario))
    ]


def rows(scenario):
    return dump_trace(scenario.trace).decode("utf-8-sig").splitlines()
