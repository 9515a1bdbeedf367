"""The link model on its own, with no nodes."""

from dataclasses import replace

import numpy as np

from emulation.radio.channels import Channels
from emulation.radio.faults import Faults
from emulation.radio.frame import Frame
from emulation.radio.link import PRESETS
from emulation.radio.link_budget import LinkBudget
from emulation.scenario.settings import Scenario
from protocol.node import EVERYONE, Phase


def frame(sender, receiver, size=5, uid=None, since_discovery_s=0.0, phase=Phase.ROLES):
    uid = hash((sender, receiver)) % 2**32 if uid is None else uid
    return Frame(uid, sender, receiver, phase, 1, since_discovery_s, 0.0, bytes(size))


def beacons(ues, size=31):
    return [frame(ue, EVERYONE, size, phase=Phase.DISCOVERY) for ue in range(ues)]


def all_others(ues):
    return [np.delete(np.arange(ues), ue) for ue in range(ues)]


def preset(name, contention=None, **sidelink):
    link = PRESETS[name]
    contention = link.contention and replace(link.contention, **contention or {})
    return replace(link, sidelink=replace(link.sidelink, **sidelink), contention=contention)


def channels_of(link, snr=2, seed=0, **faults):
    """`snr` is a matrix by sender and listener, or a number of UEs at equal power."""
    if isinstance(snr, int):
        budget = LinkBudget(snr)
    else:
        budget = LinkBudget(len(snr), lambda a, b: np.array(snr, dtype=float)[a, b])
    return Channels(
        link, Faults(Scenario(**faults), budget.size), budget, np.random.default_rng(seed)
    )


def carry(channels, *frames, now_s=0.0, listeners=None):
    """Hand the frames in at once, and return their passages."""
    deliveries = {}
    audience = None if listeners is None else np.array(listeners, dtype=np.int64)
    for place, each in enumerate(frames):
        hears = audience if each.receiver == EVERYONE else None
        channels.send(
            each, now_s, hears, lambda delivery, at=place: deliveries.update({at: delivery})
        )
    channels.run()
    return [deliveries[place] for place in range(len(frames))]
