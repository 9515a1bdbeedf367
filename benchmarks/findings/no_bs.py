"""What it costs to do without a BS."""

import sys
from dataclasses import replace
from functools import cache
from statistics import fmean

from benchmarks.findings import FIRST_SEED, SEEDS, Rows
from emulation import Result, Scenario
from emulation.runs.launch import run_scenario
from emulation.runs.schemes import SCHEMES

#: UEs, and whether they stand at 100 a hectare with a range of 30 m, or at the defaults.
Network = tuple[int, bool]


@cache
def runs(network: Network, scheme: str, link: str, coordinator: str = "bs") -> list[Result]:
    ues, spread = network
    settings: dict[str, object] = {"side_m": 10 * ues**0.5, "range_m": 30} if spread else {}
    settings |= {"ues": ues, "engine": "sim", "scheme": scheme, "link": link}
    # Irving's distributed version finds the same pairs, and only costs more.
    chosen = replace(SCHEMES[scheme], ue=None) if scheme == "irving" else SCHEMES[scheme]
    results = []
    for seed in range(FIRST_SEED, FIRST_SEED + (SEEDS if ues <= 1000 else 3)):
        scenario = Scenario.model_validate(settings | {"seed": seed, "coordinator": coordinator})
        results.append(run_scenario(scenario, scheme=chosen).result)
        if results[-1].verdict != "valid":
            sys.exit(f"{scenario}: {results[-1].problems[0]}")
    return results


def figures(network: Network, results: list[Result], version: str) -> list[str]:
    outcomes = [result.outcomes[version] for result in results]
    irving = (result.outcomes["centralized"] for result in runs(network, "irving", "nr-mode1"))
    above = fmean(o.energy_j or 0 for o in outcomes) / fmean(o.energy_j or 0 for o in irving) - 1
    local_j = fmean(result.local_energy_j for result in results)
    return [
        f"{round(above, 4) + 0.0:+.2%}",
        f"{fmean(o.signaling.messages for o in outcomes) / network[0]:.1f}",
        f"{1 - fmean(o.net_energy_j or 0 for o in outcomes) / local_j:.1%}",
        f"{1 - fmean(o.carried_out.net_energy_j for o in outcomes if o.carried_out) / local_j:.1%}",
        f"{fmean(o.signaling.decided_s['p95'] for o in outcomes) * 1e3:,.0f}",
    ]


def named(network: Network) -> str:
    ues, spread = network
    return f"{ues:,} UEs, 30 m" if spread else f"{ues:,} UEs"


FIGURES = [
    "Energy above `irving`",
    "Messages a UE",
    "Net saving",
    "Carried out",
    "95% decided (ms)",
]


def coordinators() -> Rows:
    yield ["Network", "Led by", "Scheme", *FIGURES]
    for network in (100, False), (300, True):
        for coordinator, leader in ("bs", "a BS"), ("ue", "an elected UE"):
            for scheme in ("irving", "lean"):
                results = runs(network, scheme, "nr-mode2", coordinator)
                for version in results[0].outcomes:
                    cells = figures(network, results, version)
                    yield [named(network), leader, f"`{scheme}`, {version}", *cells]


def sizes() -> Rows:
    yield ["Network", "Scheme", *FIGURES]
    for network in (100, False), (300, False), (300, True), (10_000, True):
        for scheme in ("mirror", "mesh"):
            results = runs(network, scheme, "nr-mode2")
            yield [named(network), f"`{scheme}`", *figures(network, results, "distributed")]
