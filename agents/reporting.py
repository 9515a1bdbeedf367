"""UEs that decide nothing: one reports every gain to the BS, and one computes alone."""

from agents.follower import Follower
from protocol import messages as m
from protocol.node import BS, Phase
from protocol.packing import pack_addresses
from protocol.program import Agent


class ReportingUe(Follower):
    first_phase = Phase.REPORT

    def on_start(self) -> None:
        """The gains stay true after a restart, so they are sent only once."""
        self.send(BS, m.Report(pack_addresses(self.view.ids), self.gains_from(self.view.ids)))
        super().on_start()

    def begin(self) -> None:
        self.expect("the BS to decide", {m.Done: self.on_done})


class LocalUe(Agent):
    first_phase = Phase.REPORT

    def on_start(self) -> None:
        self.finish()
