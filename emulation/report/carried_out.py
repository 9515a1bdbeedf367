"""Says why a plan saves far less when it is carried out than on the paper's terms."""

from collections.abc import Iterator

from emulation.results.schema import CarriedOut, Outcome, Result

#: Two savings are far apart if they differ by the first share of the energy with no cooperation,
#: or by the second and half of what the tasks save on the paper's terms.
_FAR_APART, _NOTICEABLE = 0.1, 0.02


def shortfalls(result: Result) -> Iterator[str]:
    """One sentence at most, on the first version whose two savings are far apart."""
    local_j = result.local_energy_j
    for version, outcome in result.outcomes.items():
        carried_out = outcome.carried_out
        if carried_out is None or outcome.true_energy_j is None:
            continue
        gap_j, saved_j = (
            carried_out.energy_j - outcome.true_energy_j,
            local_j - outcome.true_energy_j,
        )
        if gap_j > _FAR_APART * local_j or gap_j > max(_NOTICEABLE * local_j, saved_j / 2):
            opening = "In the last slot, carried out" if result.slots else "Carried out"
            effect = "loses energy" if carried_out.net_energy_j > local_j else "saves less"
            yield f"{opening}, {version} {effect}: {_cause(outcome, carried_out, gap_j)}."
            return


def _cause(outcome: Outcome, carried_out: CarriedOut, gap_j: float) -> str:
    planned_bits = sum(each.bits for each in outcome.offloads)
    unsent_bits = planned_bits - sum(each.sent_bits or 0 for each in outcome.offloads)
    if carried_out.radio_energy_j > gap_j / 2 or unsent_bits <= 0:
        return f"its bursts take {carried_out.radio_energy_j:.3g} J"
    share = f"{unsent_bits / planned_bits:.0%} of its bits"
    if carried_out.queued_out_bits > unsent_bits / 2:
        return f"{share} wait too long for a channel or for their provider"
    return f"{share} miss the slot"
