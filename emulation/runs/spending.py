"""What a plan made on measured gains costs each UE on the true ones."""

from dataclasses import dataclass

import numpy as np

from emulation.radio.medium import Medium
from emulation.runs.bursts import schedule_bursts
from emulation.runs.plan import Plan
from emulation.scenario.network import Network
from protocol.costs.cpu import cpu_of
from protocol.costs.paper_radio import PaperRadio
from protocol.costs.real_cpu import ROUNDING
from protocol.model import Bools, Floats, Profiles, Radio


@dataclass(frozen=True)
class Spending:
    """Of one time slot's tasks. A demander computes what it could not send."""

    #: By offload.
    sent_bits: Floats
    outages: int
    #: By UE: what its radio and its CPU spend, when its task is done, and whether that is late.
    radio_j: Floats
    computing_j: Floats
    finished_s: Floats
    late: Bools
    #: In bursts, the bits that were not sent because other bursts came first.
    queued_out_bits: float = 0.0

    @property
    def tasks_j(self) -> Floats:
        return self.radio_j + self.computing_j


def on_papers_terms(network: Network, ues: Profiles, plan: Plan) -> Spending:
    task_radio, limits_w = PaperRadio(network.radio), ues.max_power_w[plan.demanders]
    sent_bits, radio_j, outages = np.zeros(len(plan.bits)), np.zeros(len(network.ids)), 0
    for rows in plan.groups():
        gains = plan.measured_gains[rows], plan.true_gains[rows]
        sent_bits[rows], radio_j[plan.demanders[rows]], failed = task_radio.on_true_channel(
            plan.bits[rows], plan.power_w[rows], limits_w[rows], *gains
        )
        outages += failed
    return Spending(sent_bits, outages, radio_j, *_computing(ues, network.radio, plan, sent_bits))


def in_bursts(
    network: Network, ues: Profiles, plan: Plan, medium: Medium, channels: int
) -> Spending:
    radio = network.radio
    bursts = schedule_bursts(plan, ues.max_power_w, radio, medium, channels)
    radio_j = np.zeros(len(network.ids))
    radio_j[plan.demanders] = bursts.lengths_s * radio.transmit_w
    np.add.at(radio_j, plan.providers, bursts.lengths_s * radio.receive_w)
    outages = int(np.count_nonzero(bursts.sent_bits < plan.bits * (1 - 1e-6)))
    computed = _computing(ues, radio, plan, bursts.sent_bits)
    return Spending(bursts.sent_bits, outages, radio_j, *computed, bursts.queued_out_bits)


def late_alone(ues: Profiles, radio: Radio) -> Bools:
    """The tasks that miss their deadline with no cooperation."""
    late: Bools = cpu_of(ues, radio).late_cycles(ues.cycles) > ROUNDING * ues.cycles
    return late


def _computing(
    ues: Profiles, radio: Radio, plan: Plan, sent_bits: Floats
) -> tuple[Floats, Floats, Bools]:
    """Each UE's energy, when all parts of its task are done, and whether that is late."""
    cpus, size = cpu_of(ues, radio), len(ues.task_bits)
    deadlines_s = np.broadcast_to(cpus.deadline_s, size)
    moved, kept = sent_bits * ues.cycles_per_bit[plan.demanders], ues.cycles
    kept[plan.demanders] = np.maximum(kept[plan.demanders] - moved, 0)

    # Row i holds the parts that UE i has taken, and zeros where it has fewer than others.
    seats = np.arange(len(moved)) - plan.providers.searchsorted(plan.providers)
    taken = np.zeros((size, seats.max(initial=0) + 1))
    taken_due_s = np.full_like(taken, radio.slot_s)
    taken[plan.providers, seats] = moved
    taken_due_s[plan.providers, seats] = deadlines_s[plan.demanders]

    parts_s = cpus.finishing_s(kept, taken, taken_due_s)
    finished_s = parts_s[:, 0].copy()
    elsewhere_s = parts_s[plan.providers, seats + 1]
    finished_s[plan.demanders] = np.maximum(finished_s[plan.demanders], elsewhere_s)
    late = finished_s > deadlines_s * (1 + ROUNDING)
    finished_s = np.where(late, finished_s, np.minimum(finished_s, deadlines_s))
    return cpus.serving_j(kept, taken, taken_due_s), finished_s, late
