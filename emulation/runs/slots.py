"""Many time slots on one engine: UEs that come, move and go, and batteries that drain."""

from collections.abc import Generator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from emulation.engines.contract import Engine, Progress, no_progress
from emulation.results.schema import Slot, SlotCost, Slots
from emulation.results.snapshots import Snapshots
from emulation.runs.histories import Histories
from emulation.runs.judge import Run
from emulation.runs.single import run_network
from emulation.runs.spending import late_alone
from emulation.runs.ue_costs import UeCosts
from emulation.scenario.network import Network
from emulation.scenario.settings import Scenario
from emulation.scenario.time_slots import network_at, slot_states
from emulation.scenario.tracks import SlotState
from protocol.costs.cpu import cpu_of
from protocol.model import Floats, Ints, Profiles
from protocol.scheme import Scheme

_EMPTY_SLOT = Slot(
    0.0,
    0.0,
    0,
    0,
    0.0,
    ues=0,
    net_energy_j=0.0,
    carried_out_net_energy_j=0.0,
    late_tasks=0,
    local_late_tasks=0,
)


def run_slots(
    scenario: Scenario,
    everyone: Network,
    scheme: Scheme,
    engine: Engine,
    progress: Progress,
    last_slot: int | None = None,
) -> Run:
    """It stops at a slot that is not valid, or in which a battery runs empty.

    It also stops after `last_slot`, counted from 0, if some UE is present in that.
    """
    histories = Histories()
    networks = each_slot(scenario, everyone, histories, progress, last_slot)
    network = next(networks)
    while True:
        run = None
        if network is not None:
            run = run_network(scenario, network, scheme, engine, history=histories.of)
        try:
            network = networks.send(run)
        except StopIteration as end:
            whole: Run = end.value
            return whole


def each_slot(
    scenario: Scenario,
    everyone: Network,
    histories: Histories,
    progress: Progress = no_progress,
    last_slot: int | None = None,
) -> Generator[Network | None, Run | None, Run]:
    """Yields each slot's network, is sent its run, and at the end returns the run of all slots.

    For a slot in which no UE is present, it yields None and is sent None.
    """
    accounts, snapshots = _Accounts(scenario, everyone), Snapshots()
    history: list[Slot] = []
    warnings: list[str] = []
    for slot, slot_state in enumerate(slot_states(scenario, everyone)):
        progress("slots", slot, scenario.planned_slots)
        ues = slot_state.ues
        if not len(ues):
            yield None
            accounts.settle()
            history.append(replace(_EMPTY_SLOT, lowest_battery_j=accounts.lowest_j))
            snapshots.add(slot, None, accounts.left_j[ues])
            continue
        network = network_at(everyone, slot, slot_state, accounts.battery_j)
        played = yield network
        assert played is not None
        run = played
        accounts.seen[ues] = True
        warnings += [f"slot {slot + 1}: {warning}" for warning in run.result.warnings]
        if run.result.verdict != "valid":
            break
        # A UE that crashed is in no group, so it pays for its own task, as in the baseline.
        costs, local_j = next(iter(run.ue_costs.values())), accounts.local_j(slot_state)
        accounts.charge(ues, costs, local_j)
        histories.learn(network, run.ue_costs, local_j, accounts.left_j[ues])
        history.append(_slot(run, network, float(local_j.sum()), accounts.lowest_j))
        snapshots.add(slot, run.result, accounts.left_j[ues])
        if slot == last_slot or not history[-1].lowest_battery_j:
            break
    slots = Slots(
        lifetime_slots=None if accounts.lowest_j else max(len(history) - 1, 0),
        local_lifetime_slots=accounts.local_lifetime(),
        gain_j=accounts.by_id(accounts.gain_j),
        battery_j=accounts.by_id(accounts.left_j),
        history=history,
        planned=scenario.planned_slots,
        signaling_j=accounts.by_id(accounts.signaling_j),
    )
    problems = [f"slot {network.slot + 1}: {problem}" for problem in run.result.problems]
    result = replace(
        run.result, slots=slots, warnings=warnings, problems=problems, lower_bound_j=run.floor_j()
    )
    return replace(run, result=result, snapshots=snapshots.kept)


class _Accounts:
    """Every UE's energy, by address.

    In the paper's pipeline a task is negotiated and sent in one slot, and computed in the next. So
    a UE decides on a `battery_j` that has not yet paid for the work it accepted a slot before.
    """

    def __init__(self, scenario: Scenario, everyone: Network) -> None:
        self._scenario, self._everyone = scenario, everyone
        self._profiles = Profiles.of(everyone.profiles)
        self.battery_j, self.left_j = everyone.battery_j.copy(), everyone.battery_j.copy()
        self.gain_j, self.signaling_j = np.zeros((2, scenario.size))
        self.seen = np.zeros(scenario.size, np.bool_)
        #: Of the UEs that have taken part so far.
        self.lowest_j = float(self.left_j.max())
        self._owing: Ints = np.empty(0, np.int64)

    def settle(self) -> None:
        self.battery_j[self._owing] = self.left_j[self._owing]

    def charge(self, ues: Ints, costs: UeCosts, local_j: Floats) -> None:
        radio_j, computing_j = costs.spent.radio_j, costs.spent.computing_j
        self.settle()
        self.battery_j[ues] -= radio_j + costs.signaling_j * self._scenario.battery_pays_signaling
        self.left_j[ues], self._owing = np.maximum(self.battery_j[ues] - computing_j, 0), ues
        self.gain_j[ues] = self.gain_j[ues] + local_j - radio_j - computing_j
        self.signaling_j[ues] += costs.signaling_j
        self.lowest_j = min(self.lowest_j, float(self.left_j[ues].min()))

    def local_j(self, slot_state: SlotState) -> Floats:
        own = self._profiles.take(slot_state.ues)
        cycles = slot_state.tasks_bits * own.cycles_per_bit
        return np.asarray(cpu_of(own, self._everyone.radio).energy_j(cycles))

    def local_lifetime(self) -> int | None:
        battery_j = self._everyone.battery_j.copy()
        for slot, slot_state in enumerate(slot_states(self._scenario, self._everyone)):
            battery_j[slot_state.ues] -= self.local_j(slot_state)
            if (battery_j[slot_state.ues] <= 0).any():
                return slot
        return None

    def by_id(self, values: Floats) -> dict[str, float]:
        return {self._everyone.ids[ue]: float(values[ue]) for ue in np.flatnonzero(self.seen)}


def _slot(run: Run, network: Network, local_j: float, lowest_j: float) -> Slot:
    by_version = {}
    for version, outcome in run.result.outcomes.items():
        cost, tasks_j = outcome.signaling, float(run.ue_costs[version].tasks_j.sum())
        carried_out = run.ue_costs[version].carried_out
        own: dict[str, Any] = {
            "net_energy_j": tasks_j + cost.energy_j,
            "signaling_energy_j": cost.energy_j,
            "carried_out_net_energy_j": float(carried_out.tasks_j.sum()) + cost.energy_j,
            "late_tasks": int(carried_out.late.sum()),
        }
        same = {f.name: getattr(cost, f.name) for f in fields(SlotCost) if f.name not in own}
        by_version[version] = SlotCost(**own, **same)
    version, first = next(iter(by_version.items()))
    return Slot(
        energy_j=float(run.ue_costs[version].tasks_j.sum()),
        local_energy_j=local_j,
        messages=first.messages,
        barred=sum(not profile.may_provide for profile in network.profiles),
        lowest_battery_j=lowest_j,
        ues=len(network.ids),
        net_energy_j=first.net_energy_j,
        versions=by_version,
        carried_out_net_energy_j=first.carried_out_net_energy_j,
        late_tasks=first.late_tasks,
        local_late_tasks=int(late_alone(Profiles.of(network.profiles), network.radio).sum()),
    )
