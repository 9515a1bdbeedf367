"""The radio that carries task data, as a value that gives cost, marginal cost and limits."""

from protocol.costs.burst_radio import BurstLinks, BurstRadio
from protocol.costs.paper_radio import PaperLinks, PaperRadio
from protocol.model import Radio

Links = PaperLinks | BurstLinks


def task_radio_of(radio: Radio) -> PaperRadio | BurstRadio:
    return BurstRadio(radio) if radio.task_radio == "burst" else PaperRadio(radio)
