"""Some UEs overstate what their cycles cost, under a built-in scheme

A liar announces a larger capacitance, so it is asked to compute less and gets more help. It runs
the scheme's own program otherwise. Energy is priced on the truth. To see what the lie itself
gains, run it again with --set param.factor=1, which makes the same UEs honest, and compare
their rows of ues.csv.
"""

from dataclasses import replace

from emulation import Profile, Scheme, built_in, param

BASE = built_in("lean")  # or paper, irving, mesh or mirror


class Liar(BASE.ue):  # type: ignore[misc, name-defined]
    share: float = param(0.2, "Share of the UEs that lie", low=0, high=1)
    factor: float = param(4.0, "By how much they overstate their cost", low=1e-6, high=1e6)

    def announce(self, own: Profile) -> Profile:
        return replace(own, capacitance=own.capacitance * self.factor)


SCHEME = Scheme(
    BASE.ue, BASE.bs, messages=BASE.messages, promises=BASE.promises, others={Liar: "share"}
)
