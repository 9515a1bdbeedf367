"""What each node has heard when discovery closes."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from emulation.engines.contract import Environment
from emulation.engines.events import Beacons
from emulation.radio.frame import NO_UID, Frame
from protocol.codec import codec_of
from protocol.model import Profiles
from protocol.node import BS


def heard_beacons(
    environment: Environment, listeners: Iterable[int], sent: Mapping[int, Frame]
) -> Iterator[tuple[int, Beacons]]:
    """Each beacon is decoded once, and a listener gets a copy of those that it heard.

    It comes with the gains that it would measure. The BS hears them all, and measures none.
    """
    everyone, decode = np.array(sorted(sent), np.int64), codec_of().decode
    said = Profiles.of([decode(sent[ue].payload)[1] for ue in everyone.tolist()])
    for listener in listeners:
        senders, gains = everyone.copy() if listener == BS else everyone[:0], np.empty(0)
        if listener != BS and environment.medium and sent:
            senders = np.array(
                [ue for ue in environment.heard_by(listener) if ue in sent], np.int64
            )
            in_range, measured = environment.medium.links(listener)
            gains = measured[in_range.searchsorted(senders)]
        last = sent.get(int(senders[-1]) if len(senders) else listener)
        heard = said.take(everyone.searchsorted(senders))
        yield listener, Beacons(senders, heard, gains, last.uid if last else NO_UID)
