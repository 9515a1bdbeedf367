"""UEs that remember: keep a good partner from slot to slot, and negotiate only without one

Each UE asks the free neighbour that it would save most with, and two that ask each other pair up.
"""

from dataclasses import dataclass

from emulation import Agent, Grant, Scheme, param


@dataclass(frozen=True)
class Ask:
    """You are the best that I have left."""


@dataclass(frozen=True)
class Taken:
    """Ask someone else."""


class Partner(Agent):
    remember: bool = param(True, "If false, every slot is negotiated anew")
    drift: float = param(0.05, "The share by which a pair's saving may change", low=0)

    def on_start(self) -> None:
        view = self.view
        savings_j = view.saving_as_demander_j + view.saving_as_provider_j  # one of them is 0
        self.saving_j = dict(zip(view.ids.tolist(), savings_j.tolist(), strict=True))
        self.choices = view.best_first(savings_j, savings_j > 0)
        self.askers: set[int] = set()
        self.partner: int | None = None
        if (old := self.good_partner()) in self.choices:
            self.choices.remove(old)
            self.choices.insert(0, old)
        else:
            self.memory.clear()
        self.set_deadline(self.radio.slot_s)  # UEs that rank each other apart may wait in a ring
        self.ask()

    def good_partner(self) -> int | None:
        """The last slot's, if the two still save about what they did when they met."""
        last = self.last_slot
        if not (self.remember and last):
            return None
        for ue in (last.provider, *last.demanders):
            if ue in self.memory and ue in self.saving_j:
                return ue if abs(self.saving_j[ue] / self.memory[ue] - 1) <= self.drift else None
        return None

    def on_message(self, sender: int, message: Ask | Taken | Grant) -> None:
        match message:
            case Ask() if self.partner is not None or sender not in self.choices:
                self.send(sender, Taken())
            case Ask():
                self.askers.add(sender)
                self.pair_up()
            case Taken():
                self.on_lost(sender)
            case Grant():
                self.finish()

    def on_lost(self, peer: int) -> None:
        self.askers.discard(peer)
        if peer == self.partner:
            self.finish()
        elif self.partner is None and peer in self.choices:
            asked = peer == self.choices[0]
            self.choices.remove(peer)
            if asked:
                self.ask()

    def ask(self) -> None:
        if self.choices:
            self.send(self.choices[0], Ask())
            self.pair_up()
        else:
            self.finish()

    def pair_up(self) -> None:
        if (best := self.choices[0]) not in self.askers:
            return
        self.partner = best
        self.memory = {best: self.memory.get(best, self.saving_j[best])}
        for ue in sorted(self.askers - {best}):
            self.send(ue, Taken())
        if best in self.view.ids[self.view.saving_as_provider_j > 0]:
            self.serve([best])
            self.finish()


SCHEME = Scheme(Partner, messages=[Ask, Taken])
