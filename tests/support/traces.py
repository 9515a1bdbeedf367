"""What a scenario's trace holds, in forms that tests can compare."""

from emulation.inputs.traces import dump_trace
from emulation.scenario.course import moments
from emulation.scenario.network import build_network
from tests.support.runs import DATA

TRACES = DATA / "traces"


def places(scenario):
    """For each slot, where each UE that is present stands."""
    return [
        {scenario.ids[ue]: tuple(at) for ue, at in zip(ues, positions_m.tolist(), strict=True)}
        for ues, positions_m, _ in moments(scenario, build_network(scenario))
    ]


def rows(scenario):
    return dump_trace(scenario.trace).decode("utf-8-sig").splitlines()
