"""What a run or a match decided: its headline figures, and who is with whom."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from emulation.report.comparison import saving, slot_fit
from emulation.report.parts import Grid
from emulation.report.stored import ids, signalings
from emulation.report.wording import counted, uncapitalized
from emulation.results.figures import BY_NAME, Figure, Shown, figures_in
from emulation.results.folder import AnyResult
from emulation.results.schema import AdmissionsResult, Outcome, Result, RoommatesResult, Signaling


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    #: A line each.
    remarks: Sequence[str]
    bad: bool = False


def heading(result: AnyResult) -> tuple[str, str]:
    """The page's title and the line under it."""
    host = counted(result.actors, "Ray actor") if result.engine == "ray" else "the sim engine"
    lead = f"Seed {result.seed}, on {host}."
    if isinstance(result, Result):
        return f"{ues_text(result)} under the {result.scheme} scheme", lead
    return f"{result.kind.capitalize()}: {counted(len(ids(result)), 'preference list')}", lead


def ues_text(result: Result) -> str:
    """Over many slots, all that took part."""
    return counted(len(result.slots.gain_j) if result.slots else result.ues, "UE")


def tiles(result: AnyResult, slot_s: float | None) -> Iterator[Tile]:
    """The first version's figures, with the other's under them."""
    if isinstance(result, Result):
        yield from _net_tile(result)
    (version, cost), *others = signalings(result).items()
    for name in ("radio_latency_s", "messages", "air_bytes"):
        figure = BY_NAME[name]
        value = _amount(figure, cost) if cost.complete else f"≥ {_amount(figure, cost)}"
        remarks = [f"{other}: {_amount(figure, each)}" for other, each in others]
        too_slow = False
        if name == "radio_latency_s" and result.verdict != "incomplete":
            remarks.insert(0, f"fits in one slot: {slot_fit(cost, slot_s)}")
            too_slow = not cost.fits_slot
        yield Tile(f"{figure.label}, {version}", value, remarks, too_slow)


def _amount(figure: Figure, cost: Signaling) -> str:
    return f"{figure.text(getattr(cost, figure.name))} {figure.unit.shown}".rstrip()


def _net_tile(result: Result) -> Iterator[Tile]:
    net = BY_NAME["net_energy_j"]

    def change(figure: Figure, outcome: Outcome) -> str:
        share = saving(figure.of(outcome), result.local_energy_j)
        at_least, at_most = ("", "") if outcome.signaling.complete else ("≥ ", "≤ ")
        if share is None:
            return f"{at_least}{figure.of(outcome):.4g} J"
        return f"{at_least}{-share:,.1%} net loss" if share < 0 else f"{at_most}{share:.1%} saved"

    (version, outcome), *others = result.outcomes.items()
    if outcome.net_energy_j is None:
        return
    remarks = [f"{outcome.net_energy_j:.4g} J against {result.local_energy_j:.4g} J alone"]
    for figure in figures_in(Shown.RUN):
        if figure.saving and figure is not net and figure.of(outcome) is not None:
            remarks.append(f"{uncapitalized(figure.label)}: {change(figure, outcome)}")
    remarks += [f"{name}: {change(net, each)}" for name, each in others if each.net_energy_j]
    label = "Last slot, net" if result.slots else net.label
    yield Tile(f"{label}, {version}", change(net, outcome), remarks, _loses(result, outcome))


def net_losses(result: Result) -> Iterator[str]:
    """A sentence for each version that takes more energy than no cooperation would."""
    if result.slots:  # the last slot, in which batteries may be dying, says little of the run
        return
    for version, outcome in result.outcomes.items():
        if outcome.true_energy_j is not None and _loses(result, outcome):
            saved_j = result.local_energy_j - outcome.true_energy_j
            if not outcome.offloads or abs(saved_j) <= 1e-9 * result.local_energy_j:
                gain = " and saves nothing"
            elif saved_j > 0:
                gain = f" to save {saved_j:.3g} J"
            else:
                gain = f", and {-saved_j:.3g} J more on tasks"
            yield (
                f"Net loss: the {version} version "
                f"spends {outcome.signaling.energy_j:.3g} J on signaling{gain}."
            )


def _loses(result: Result, outcome: Outcome) -> bool:
    """Also where there is nothing to compute, and so no share."""
    return (outcome.net_energy_j or 0) > result.local_energy_j * (1 + 1e-9)


def singles(result: RoommatesResult) -> list[str]:
    """Those in no pair and no odd ring."""
    paired = {ue for pair in result.pairs for ue in pair}
    left_out = set(result.left_out)
    return [ue for ue in ids(result) if ue not in paired and ue not in left_out]


def match_grid(result: RoommatesResult | AdmissionsResult) -> Grid:
    if isinstance(result, RoommatesResult):
        rows = [(one, other, "paired") for one, other in result.pairs]
        rows += [(ue, "", "left out of an odd ring") for ue in result.left_out]
        rows += [(ue, "", "single") for ue in singles(result)]
        return Grid("Pairs", ("Id", "Partner", "State"), rows)
    falsified = {ue: ", ".join(each) or "nobody" for ue, each in result.falsified.items()}
    matches = [
        (ue, provider or "", "matched" if provider else "unmatched", falsified.get(ue, ""))
        for ue, provider in result.matching.items()
    ]
    return Grid("Matching", ("Demander", "Provider", "State", "Falsified list"), matches)
