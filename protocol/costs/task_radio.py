"""The radio that carries task data, as a value that gives cost, marginal cost and limits."""

from protocol.costs.paper_radio import PaperLinks, PaperRadio
from protocol.model import Radio

TaskRadio = PaperRadio
Links = PaperLinks


def task_radio_of(radio: Radio) -> TaskRadio:
    return PaperRadio(radio)
