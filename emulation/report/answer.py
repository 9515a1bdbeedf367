"""What a run or a match decided: its headline figures, and who is with whom."""

from collections.abc import Iterator
from dataclasses import dataclass

from emulation.report.comparison import saved_share
from emulation.report.parts import Grid
from emulation.report.stored import ids, signalings
from emulation.results.folder import AnyResult
from emulation.results.schema import (
    AdmissionsResult,
    Outcome,
    Result,
    RoommatesResult,
    Slots,
    Swaps,
)


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    remark: str


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def heading(result: AnyResult) -> tuple[str, str]:
    """The page's title and the line under it."""
    host = counted(result.actors, "Ray actor") if result.engine == "ray" else "the sim engine"
    lead = f"Seed {result.seed}, on {host}."
    if isinstance(result, Result):
        return f"{counted(result.ues, 'UE')} under the {result.scheme} scheme", lead
    return f"{result.kind.capitalize()}: {counted(len(ids(result)), 'preference list')}", lead


def tiles(result: AnyResult) -> Iterator[Tile]:
    if isinstance(result, Result):
        outcome = next(iter(result.outcomes.values()))
        if (share := saved_share(result, outcome)) is not None:
            remark = f"{outcome.energy_j:.4g} J, down from {result.local_energy_j:.4g} J"
            yield Tile(
                "Energy saved, signaling aside",
                f"{share:.1%}",
                remark if share else "every UE on its own",
            )
    (version, cost), *others = signalings(result).items()
    for label, name, scale, form in (
        ("Messages", "messages", 1, "{:,}"),
        ("Bytes", "bytes", 1, "{:,}"),
        ("Radio latency", "radio_latency_s", 1e3, "{:,.1f} ms"),
    ):
        against = (f"; {form.format(getattr(c, name) * scale)} {v}" for v, c in others)
        at_least = "" if cost.complete else "≥ "
        value = at_least + form.format(getattr(cost, name) * scale)
        yield Tile(label, value, version + "".join(against))


def slot_tiles(slots: Slots) -> list[Tile]:
    def lifetime(label: str, count: int | None) -> Tile:
        if count is None:
            return Tile(label, "all slots", "no battery ran empty")
        return Tile(label, counted(count, "slot"), "until the first battery was empty")

    gains_j = slots.gain_j.values()
    return [
        lifetime("Network lifetime", slots.lifetime_slots),
        lifetime("With no cooperation", slots.local_lifetime_slots),
        Tile(
            "Saved by all UEs", f"{sum(gains_j):.4g} J", f"in {counted(len(slots.history), 'slot')}"
        ),
        Tile(
            "UEs that lost",
            f"{sum(gain_j < 0 for gain_j in gains_j):,} of {len(gains_j):,}",
            f"own gain: {min(gains_j):+.3g} J to {max(gains_j):+.3g} J",
        ),
    ]


def offload_grid(outcome: Outcome) -> Grid:
    rows = [
        (each.demander, each.provider, f"{each.bits / 1e3:,.1f}", f"{each.power_w:.2e}")
        for each in sorted(outcome.offloads, key=lambda each: -each.bits)
    ]
    return Grid("Offloads", ("Demander", "Provider", "Size (kbit)", "Power (W)"), rows)


def match_grid(result: RoommatesResult | AdmissionsResult) -> Grid:
    if isinstance(result, RoommatesResult):
        placed = {*result.left_out, *(ue for pair in result.pairs for ue in pair)}
        rows = [(one, other, "paired") for one, other in result.pairs]
        rows += [(ue, "", "left out of an odd ring") for ue in result.left_out]
        rows += [(ue, "", "single") for ue in ids(result) if ue not in placed]
        return Grid("Pairs", ("Id", "Partner", "State"), rows)
    falsified = {ue: ", ".join(each) or "nobody" for ue, each in result.falsified.items()}
    matches = [
        (ue, provider or "", "matched" if provider else "unmatched", falsified.get(ue, ""))
        for ue, provider in result.matching.items()
    ]
    return Grid("Matching", ("Demander", "Provider", "State", "Falsified list"), matches)


def remarks(decided: Outcome | RoommatesResult | AdmissionsResult) -> Iterator[str]:
    """How the matching came about."""
    pairing = decided.pairing if isinstance(decided, Outcome) else decided
    if pairing and not isinstance(pairing, AdmissionsResult):
        if pairing.left_out:
            rings = counted(len(pairing.left_out), "odd ring")
            yield f"No stable pairing exists: {rings}, with one UE left out of each."
        else:
            yield "Irving's algorithm found a stable pairing."
        if pairing.rotations:
            yield f"Its second phase took {counted(pairing.rotations, 'rotation')}."
    if not isinstance(decided, RoommatesResult):
        yield from _swap_remarks(decided.swaps)


def _swap_remarks(swaps: Swaps) -> Iterator[str]:
    if swaps.found:
        yield f"{counted(swaps.found, 'swap')} found, {swaps.accepted:,} accepted."
    if swaps.accepted:
        pairs = counted(swaps.blocking_pairs, "blocking pair")
        yield f"That leaves {pairs} under the true lists, and none under the falsified."
    if swaps.cut_short:
        yield "The search for swaps was cut short."
