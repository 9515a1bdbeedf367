"""Says how many messages arrive after the radio latency has ended, and why they do not count."""

from collections.abc import Iterator, Mapping

from emulation.report.messages import kind_names
from emulation.report.wording import counted
from emulation.results.log import Log
from emulation.results.schema import Signaling

_ROUNDING_S = 1e-9  # of the times in messages.csv


def late_messages(costs: Mapping[str, Signaling], logs: Mapping[str, Log]) -> Iterator[str]:
    """A sentence for each version. What a restart has voided is left out, as in the latency."""
    kinds = kind_names(costs)
    for version, log in logs.items():
        latency_s, arrived_s = costs[version].radio_latency_s, log["arrived_s"]
        if "restart" in kinds:
            restarted = log["epoch"][log["kind"] == kinds.index("restart")].max(initial=0)
            arrived_s = arrived_s[log["epoch"] >= restarted]
        late_s = arrived_s[arrived_s > latency_s + _ROUNDING_S]
        if len(late_s):
            yield (
                f"In the {version} version, {counted(len(late_s), 'message')} arrived after the "
                f"deadline, the last at {late_s.max() * 1e3:,.1f} ms. The latency of "
                f"{latency_s * 1e3:,.1f} ms ends where the deadline stopped the UEs, so to fit "
                "in the slot does not mean that the negotiation had come to its end."
            )
