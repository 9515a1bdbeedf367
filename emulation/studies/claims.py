"""The paper's claims, each judged by a stated rule from the runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from emulation.errors import InputError
from emulation.results.folder import load_result
from emulation.results.schema import Offload, Result, first_outcome
from emulation.studies.comparisons import Finding, Pairs, excess, finding_below, paired
from emulation.studies.table import Row

#: The folder and the scheme of the example's two runs.
SWAP_RUNS = {"before-swap": "irving-gs", "after-swap": "paper"}

# The paper puts no number on "small" and "far". These are ours, and the output names them.
_SMALL_LOSS_PERCENT = 5
_FAR_BELOW_PERCENT = 10


@dataclass(frozen=True)
class Claim:
    name: str
    claim: str
    measured: str
    verdict: Finding


def load_swap_runs(folder: Path) -> tuple[Result, Result]:
    before, after = (load_result(folder / name) for name in SWAP_RUNS)
    if not (isinstance(before, Result) and isinstance(after, Result)):
        raise InputError(f"{folder}: {' and '.join(SWAP_RUNS)} must hold the results of runs")
    return before, after


def judge_claims(tables: Mapping[str, list[Row]], before: Result, after: Result) -> list[Claim]:
    small, large = tables["small"], tables["large"]
    near = f"The scheme is close to exhaustive search (taken as within {_SMALL_LOSS_PERCENT}%)"
    far = f"It is far below local computing (taken as by {_FAR_BELOW_PERCENT}% or more)"
    return [
        _against("optimal", small, near, _SMALL_LOSS_PERCENT),
        _against("local", small, far, -_FAR_BELOW_PERCENT),
        _against("random", large, "It beats random pairing at every size", 0),
        _against("irving", large, "It beats Irving alone at every size", 0),
        _against("irving-gs", large, "It beats Irving + Gale-Shapley at every size", 0),
        _swap_helps_cabal(before, after),
        *_swap_claims(tables["swaps"], before, after),
        # With no error, the networks of "channel" are those of "small".
        _stable([row for rows in tables.values() for row in rows if row.get("csi_error_db") != 0]),
        _channel_error(tables["channel"]),
    ]


def _against(rival: str, rows: list[Row], claim: str, limit_percent: float) -> Claim:
    pairs = paired(rows, "ues", {"scheme": "paper"}, {"scheme": rival})
    measured = f"Energy of paper against {rival}: {_listed(pairs, 'UEs', '+.1f')}."
    ties = [one == other for point in pairs.values() for one, other in point]
    if ties and all(ties):
        cabals = sum(bool(row["swaps_found"]) for row in rows)
        measured = f"The same energy in all {len(ties)} networks; {cabals} had a cabal."
    finding = finding_below(list(pairs.values()), limit_percent)
    return Claim(f"against-{rival}", claim, measured, finding)


def _listed(pairs: Mapping[float, Pairs], unit: str, form: str) -> str:
    each = (f"{excess(point).text(form)}% at {x:g} {unit}" for x, point in pairs.items())
    return ", ".join(each) or "no runs yet"


def offloads_of(result: Result) -> dict[str, Offload]:
    """By demander."""
    return {each.demander: each for each in first_outcome(result).offloads}


def cabal_of(before: Result, after: Result) -> list[str]:
    """The demanders whose provider the swap changed."""
    old, new = offloads_of(before), offloads_of(after)
    return [ue for ue in old if ue in new and old[ue].provider != new[ue].provider]


def _swap_helps_cabal(before: Result, after: Result) -> Claim:
    old, new = offloads_of(before), offloads_of(after)
    helped, words = [], []
    for ue in cabal_of(before, after):
        old_j, new_j = (run.devices[ue].energy_j or 0.0 for run in (before, after))
        helped.append(new[ue].bits > old[ue].bits and new_j < old_j)
        words.append(
            f"{ue} goes from {old[ue].bits / 1e3:.0f} to {new[ue].bits / 1e3:.0f} kbit "
            f"and from {old_j:.4f} to {new_j:.4f} J"
        )
    claim = "After a swap, the cabal's demanders offload more and spend less"
    measured = f"In the example of {before.ues} UEs, {'; '.join(words) or 'nobody swaps'}."
    return Claim("swap-helps-cabal", claim, measured, _in_all(helped))


def _swap_claims(rows: list[Row], before: Result, after: Result) -> tuple[Claim, Claim]:
    tried = [row for row in rows if row["scheme"] == "paper" and row["verdict"] == "valid"]
    swapped = [row for row in tried if row["swaps_accepted"]]
    unswapped = [row for row in rows if row["scheme"] == "irving-gs"]
    changes = paired([*swapped, *unswapped], "quota", {"scheme": "paper"}, {"scheme": "irving-gs"})
    old, new = (first_outcome(run) for run in (before, after))
    example = 100 * ((new.energy_j or 0.0) / (old.energy_j or 1.0) - 1)
    lowered = [example < 0, *(one < other for point in changes.values() for one, other in point)]
    drawn = "; ".join(
        f"at quota {quota}, {len(changes.get(quota, ()))} of "
        f"{sum(row['quota'] == quota for row in tried)} had a swap"
        + (f" ({excess(changes[quota]).text('+.2f')}%)" if quota in changes else "")
        for quota in dict.fromkeys(row["quota"] for row in tried)
    )
    energy = (
        f"It fell in {sum(lowered)} of {len(lowered)} networks with a swap. The example: "
        f"{example:+.2f}%. Drawn with unequal CPUs: {drawn or 'no runs yet'}."
    )
    stable = [not new.swaps.blocking_pairs, *(not row["blocking_pairs"] for row in swapped)]
    stability = (
        f"Under the true lists, {sum(stable)} of {len(stable)} swapped matchings are stable. "
        "The checker's test of stability uses the falsified lists."
    )
    return (
        Claim("swap-saves", "A swap lowers the total energy", energy, _in_all(lowered)),
        Claim("swap-stable", "A swap keeps the matching stable", stability, _in_all(stable)),
    )


def _stable(rows: list[Row]) -> Claim:
    runs = [row for row in rows if row["scheme"] == "paper" and not row["swaps_accepted"]]
    passed = [row["verdict"] == "valid" for row in runs if row["verdict"] != "incomplete"]
    claim = "Without a swap the matching is stable, and a BS can compute it"
    measured = (
        f"In {sum(passed):,} of {len(passed):,} runs the checker found no blocking pair or other "
        "fault, and the BS alone chose the same groups as the UEs."
    )
    return Claim("stable", claim, measured, _in_all(passed))


def _channel_error(rows: list[Row]) -> Claim:
    def extra(scheme: str) -> dict[float, Pairs]:
        exact = {"scheme": scheme, "csi_error_db": 0}
        return paired(rows, "csi_error_db", {"scheme": scheme}, exact, "true_energy_j")

    best = extra("optimal")
    measured = (
        f"True energy against no error, for optimal: {_listed(best, 'dB', '+.3f')}; "
        f"for paper: {_listed(extra('paper'), 'dB', '+.1f')}."
    )
    exact_first = [[(exact, erring) for erring, exact in point] for point in best.values()]
    claim = "Channel error keeps the system from the optimum"
    return Claim("channel-error", claim, measured, finding_below(exact_first, 0))


def _in_all(cases: Sequence[bool]) -> Finding:
    if not cases:
        return "undecided"
    if all(cases):
        return "holds"
    return "partly" if any(cases) else "does not hold"
