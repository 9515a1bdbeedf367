"""A result, as the terminal shows it."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from emulation.cli.terminal import printable
from emulation.inputs.wording import first_few
from emulation.results.folder import AnyResult
from emulation.results.schema import (
    AdmissionsResult,
    Outcome,
    Result,
    Signaling,
    Slots,
    Swaps,
    Wall,
)

_COLOURS = {"valid": "green", "invalid": "red", "incomplete": "red"}

Costs = Mapping[str, tuple[Signaling, Wall]]


def show(result: AnyResult, console: Console) -> None:
    host = f"{result.actors} Ray actors" if result.engine == "ray" else "sim"
    if isinstance(result, Result):
        title = f"{result.scheme}: {result.ues} UEs, seed {result.seed}, on {host}"
        costs = {name: (each.signaling, each.wall) for name, each in result.outcomes.items()}
        lines = list(_run_lines(result))
    else:
        title = f"{result.kind}: {len(result.signaling.ues)} people, on {host}"
        costs, lines = {"distributed": (result.signaling, result.wall)}, []
        console.print(printable("\n".join(_match_lines(result))), soft_wrap=True)

    table = Table("", title=Text(printable(title), "bold"), box=box.SIMPLE_HEAD, pad_edge=False)
    for version in costs:
        table.add_column(version, justify="right", overflow="fold")
    if isinstance(result, Result) and result.verdict != "incomplete":
        _add_energy(table, result)
    _add_costs(table, costs)
    console.print(table)
    if result.engine == "ray":
        lines.append("Rounds and radio latency follow this host's delivery order; publish sim's.")
    for line in lines:
        console.print(printable(line), soft_wrap=True)
    agreement = {True: "; the two versions agree", False: "; the two versions differ", None: ""}
    console.print(
        f"Verdict: {result.verdict}{agreement[result.agree]}", style=_COLOURS[result.verdict]
    )


def _add_energy(table: Table, result: Result) -> None:
    outcomes = result.outcomes.values()

    def row(label: str, cell: Callable[[Outcome], str]) -> None:
        table.add_row(label, *map(cell, outcomes))

    def saved(outcome: Outcome) -> str:
        if not result.local_energy_j or outcome.energy_j is None:
            return "-"
        return f"{max(1 - outcome.energy_j / result.local_energy_j, 0):.1%}"

    table.add_row("Energy (J)", *(f"{each.energy_j:.6g}" for each in outcomes), style="bold")
    row("  with no cooperation", lambda _: f"{result.local_energy_j:.6g}")
    row("  saved", saved)
    row("  proven lower bound", lambda _: f"{result.lower_bound_j:.6g}")
    if any(
        f"{each.true_energy_j:.6g}" != f"{each.energy_j:.6g}" or each.outages for each in outcomes
    ):
        row("  on the true channel", lambda each: f"{each.true_energy_j:.6g}")
        row("  outages", lambda each: f"{each.outages:,}")
    row("  spent on signaling, apart", lambda each: f"{each.signaling.energy_j:.3g}")


def _add_costs(table: Table, costs: Costs) -> None:
    signalings = [signaling for signaling, _ in costs.values()]
    walls = [wall for _, wall in costs.values()]
    phases = [p for p in signalings[0].phases if any(s.phases[p].messages for s in signalings)]

    def row(label: str, cell: Callable[[Signaling], str]) -> None:
        table.add_row(label, *map(cell, signalings))

    for label, name in (("Messages", "messages"), ("Bytes", "bytes"), ("Rounds", "rounds")):
        table.add_row(label, *(f"{getattr(s, name):,}" for s in signalings), style="bold")
        for phase in phases:
            table.add_row(
                f"  {phase}", *(f"{getattr(s.phases[phase], name):,}" for s in signalings)
            )
        if name != "rounds":
            ending = (f"{getattr(s.termination, name):,}" for s in signalings)
            table.add_row("  of these, to end phases", *ending)
    table.add_row(
        "Wall time (s)", *(f"{sum(w.phases_s.values()):.3f}" for w in walls), style="bold"
    )
    for phase in phases:
        table.add_row(f"  {phase}", *(f"{w.phases_s[phase]:.3f}" for w in walls))
    table.add_row("  of this, in the solver", *(f"{w.solver_s:.3f}" for w in walls))
    table.add_row("  start-up, apart", *(f"{w.startup_s:.3f}" for w in walls))
    table.add_row(
        "Radio latency (ms)", *(f"{s.radio_latency_s * 1e3:,.1f}" for s in signalings), style="bold"
    )
    row("  fits in one slot", lambda s: "yes" if s.fits_slot else "no")
    row("  air bytes", lambda s: f"{s.air_bytes:,}")
    row("  transmissions", lambda s: f"{s.transmissions:,}")
    row("  messages at the BS", lambda s: f"{s.bs.sent_messages + s.bs.received_messages:,}")
    row("  messages at the busiest UE", _busiest)
    if hit := [name for name in signalings[0].faults if any(s.faults[name] for s in signalings)]:
        table.add_row("Faults that hit", style="bold")
        for name in hit:
            table.add_row(
                f"  {name.replace('_', ' ')}", *(f"{s.faults[name]:,}" for s in signalings)
            )


def _busiest(signaling: Signaling) -> str:
    if signaling.busiest_ue is None:
        return "0"
    load = signaling.ues[signaling.busiest_ue]
    return printable(f"{load.sent_messages + load.received_messages:,} (UE {signaling.busiest_ue})")


def _run_lines(result: Result) -> Iterator[str]:
    outcome = next(iter(result.outcomes.values()))
    if outcome.roles:
        count = Counter(outcome.roles.values())
        yield (
            f"Roles: {count['demander']} demanders, {count['provider']} providers, "
            f"{count['standalone']} standalone."
        )
    if outcome.offloads:
        yield "Offloads: " + first_few(
            [f"{each.demander} -> {each.provider}" for each in outcome.offloads]
        )
    if outcome.pairing and outcome.pairing.left_out:
        yield f"No stable pairing. Left out of odd rings: {first_few(outcome.pairing.left_out)}"
    yield from _swap_lines(outcome.swaps)
    if result.crashed:
        yield f"Crashed: {first_few(result.crashed)}"
    if result.slots and result.slots.history:
        yield from _slot_lines(result.slots)


def _slot_lines(slots: Slots) -> Iterator[str]:
    def lifetime(count: int | None) -> str:
        return "no battery ran empty" if count is None else f"{count} slots"

    gains_j = slots.gain_j.values()
    yield f"The table is slot {len(slots.history)}, the last one played."
    yield (
        f"Network lifetime: {lifetime(slots.lifetime_slots)}; "
        f"with no cooperation: {lifetime(slots.local_lifetime_slots)}."
    )
    yield (
        f"Own gain of a UE over all slots: {min(gains_j):+.3g} J to {max(gains_j):+.3g} J; "
        f"{sum(gain_j < 0 for gain_j in gains_j)} of {len(gains_j)} UEs lost."
    )


def _match_lines(result: AnyResult) -> Iterator[str]:
    if isinstance(result, Result) or result.verdict == "incomplete":
        return
    if isinstance(result, AdmissionsResult):
        for demander, provider in result.matching.items():
            yield f"{demander} -> {provider or 'unmatched'}"
        for demander, falsified in result.falsified.items():
            yield f"{demander} falsified its list to: {first_few(falsified) or 'nobody'}"
        yield from _swap_lines(result.swaps)
        return
    yield from (f"{one} - {other}" for one, other in result.pairs)
    placed = {ue for pair in result.pairs for ue in pair} | set(result.left_out)
    if single := [ue for ue in result.signaling.ues if ue not in placed]:
        yield f"Single: {', '.join(single)}"
    if result.left_out:
        yield f"No stable matching exists. Left out of odd rings: {', '.join(result.left_out)}"


def _swap_lines(swaps: Swaps) -> Iterator[str]:
    if swaps.found:
        yield f"Swaps: {swaps.found} found, {swaps.accepted} accepted."
    if swaps.accepted:
        yield f"Blocking pairs: 0 under the falsified lists, {swaps.blocking_pairs} under the true."
