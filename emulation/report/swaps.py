"""How a matching came about: Irving's pairs, and each swap that was accepted."""

from collections.abc import Iterator

from emulation.report.parts import Grid
from emulation.report.wording import counted
from emulation.results.schema import AdmissionsResult, Outcome, RoommatesResult, Swap, Swaps


def remarks(decided: Outcome | RoommatesResult | AdmissionsResult) -> Iterator[str]:
    pairing = decided.pairing if isinstance(decided, Outcome) else decided
    if pairing and not isinstance(pairing, AdmissionsResult):
        if pairing.left_out:
            rings = counted(len(pairing.left_out), "odd ring")
            yield f"No stable pairing exists: {rings}, with one UE left out of each."
        else:
            yield "Irving's algorithm found a stable pairing."
        if pairing.rotations:
            yield f"Its second phase took {counted(pairing.rotations, 'rotation')}."
    if isinstance(decided, Outcome) and pairs_grid(decided):
        yield (
            "Its pairs are not the offloads above. They settle who demands and who provides, "
            "and the groups are formed after that."
        )
    if not isinstance(decided, RoommatesResult):
        yield from _swap_remarks(decided.swaps)


def pairs_grid(outcome: Outcome) -> Grid | None:
    """Irving's pairs, unless the offloads are the same pairs."""
    if not outcome.pairing:
        return None
    offloads = {frozenset((each.demander, each.provider)) for each in outcome.offloads}
    if offloads == set(map(frozenset, outcome.pairing.pairs)):
        return None
    rows = [
        (one, other, "yes" if frozenset((one, other)) in offloads else "no")
        for one, other in outcome.pairing.pairs
    ]
    return Grid("Irving's pairs", ("UE", "Partner", "Also an offload"), rows)


def swap_sentences(decided: Outcome | AdmissionsResult) -> Iterator[str]:
    """One entry for each accepted swap."""
    for swap in decided.swaps.history or ():
        yield " ".join(_sentences(swap))
    if decided.swaps.accepted and decided.swaps.history is None:
        yield (
            f"{_falsified(list(decided.falsified))} This folder is from an earlier mucc, "
            "so it does not hold who moved, nor the energy before and after."
        )


def _sentences(swap: Swap) -> Iterator[str]:
    for move in swap.moves:
        yield f"UE {move.demander} moved from UE {move.from_provider} to UE {move.to_provider}."
    yield _falsified(swap.falsified_by)
    if swap.before_j is not None and swap.after_j is not None:
        yield (
            f"The planned energy of the groups that changed went from {swap.before_j:.6g} J "
            f"to {swap.after_j:.6g} J ({swap.after_j - swap.before_j:+.3g} J)."
        )


def _falsified(ues: list[str]) -> str:
    if not ues:
        return "Nobody falsified a list."
    return f"UE {', UE '.join(ues)} falsified {'its list' if len(ues) == 1 else 'their lists'}."


def _swap_remarks(swaps: Swaps) -> Iterator[str]:
    if swaps.found:
        yield f"{counted(swaps.found, 'swap')} found, {swaps.accepted:,} accepted."
    if swaps.accepted:
        pairs = counted(swaps.blocking_pairs, "blocking pair")
        yield f"That leaves {pairs} under the true lists, and none under the falsified."
    if swaps.cut_short:
        yield "The search for swaps was cut short."
