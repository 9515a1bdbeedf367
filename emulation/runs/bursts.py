"""Carries a plan out in bursts: when each demander gets to send, and how much gets across."""

import heapq
from dataclasses import dataclass

import numpy as np

from emulation.radio.medium import Medium
from emulation.runs.plan import Plan
from protocol.costs.burst_radio import BurstRadio
from protocol.model import Floats, Radio


@dataclass(frozen=True)
class Bursts:
    """By offload."""

    lengths_s: Floats
    sent_bits: Floats
    #: In all, the bits that would have been sent if no burst had waited for another.
    queued_out_bits: float


def schedule_bursts(
    plan: Plan, max_power_w: Floats, radio: Radio, medium: Medium, channels: int
) -> Bursts:
    """A burst starts once it is granted and its provider and a channel are free, and is cut off
    at the end of the time slot. Two bursts need different channels if any of their ends are in
    range of each other. The one that is ready first goes first.
    """
    bits_per_s = BurstRadio(radio).bits_per_s(max_power_w[plan.demanders], plan.true_gains)
    needed_s, lengths_s = plan.bits / bits_per_s, np.zeros(len(plan.bits))
    can_send = (plan.bits > 0) & (plan.granted_s < radio.slot_s)
    ready = list(
        zip(plan.granted_s[can_send].tolist(), can_send.nonzero()[0].tolist(), strict=True)
    )
    heapq.heapify(ready)
    #: Until when each UE sends or receives on each channel.
    busy_s = np.zeros((len(max_power_w), min(channels, len(ready))))
    provider_free_s: dict[int, float] = {}
    while ready:
        ready_s, burst = heapq.heappop(ready)
        demander, provider = int(plan.demanders[burst]), int(plan.providers[burst])
        if provider_free_s.get(provider, 0.0) > ready_s:
            heapq.heappush(ready, (provider_free_s[provider], burst))
            continue
        near = [busy_s[medium.neighbours(end)].max(axis=0) for end in (demander, provider)]
        free_s = np.maximum(np.maximum(*near), ready_s)
        channel = int(free_s.argmin())
        start_s = float(free_s[channel])
        lengths_s[burst] = max(min(needed_s[burst], radio.slot_s - start_s), 0.0)
        end_s = start_s + float(lengths_s[burst])
        busy_s[demander, channel] = busy_s[provider, channel] = provider_free_s[provider] = end_s
    sent_bits = np.where(lengths_s < needed_s, lengths_s * bits_per_s, plan.bits)
    unhindered_s = np.clip(radio.slot_s - plan.granted_s, 0.0, needed_s)
    return Bursts(lengths_s, sent_bits, float((unhindered_s - lengths_s) @ bits_per_s))
