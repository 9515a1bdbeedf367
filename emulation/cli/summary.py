"""A result, as the terminal shows it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from emulation.cli.terminal import show_table, show_text
from emulation.report import comparison, totals
from emulation.report.answer import net_losses, singles, ues_text
from emulation.report.carried_out import shortfalls
from emulation.report.comparison import Row
from emulation.report.liars import lying
from emulation.report.phases import phase_rows, used_phases
from emulation.report.settings import Settings, slot_s_of
from emulation.report.stored import ids, signalings, walls
from emulation.report.wording import cautions, counted
from emulation.results.folder import AnyResult
from emulation.results.schema import (
    AdmissionsResult,
    Result,
    Signaling,
    Slots,
    Swaps,
    Verdict,
    first_outcome,
)
from emulation.wording import first_few

_AGREEMENT = {True: "the two versions agree", False: "the two versions differ", None: ""}


def show(result: AnyResult, settings: Settings, phases: bool) -> None:
    """Without `phases`, a plain run fits a screen of 80 by 24."""
    host = counted(result.actors, "Ray actor") if result.engine == "ray" else "sim"
    if isinstance(result, Result):
        title = f"{result.scheme}: {ues_text(result)}, seed {result.seed}, on {host}"
        lines = [*net_losses(result), *shortfalls(result), *lying(result), *_run_lines(result)]
    else:
        title, lines = f"{result.kind}: {len(ids(result))} people, on {host}", []
        for line in _match_lines(result):
            show_text(line)
    costs = signalings(result)
    show_text(title, "bold")
    slots = result.slots if isinstance(result, Result) else None
    if slots and slots.history:
        _show_totals(slots, result.verdict, settings)
        show_text("The last slot alone:", "bold")
    if phases or result.verdict != "valid" or not slots:
        overview = comparison.overview(result, slot_s_of(settings))
        _show_rows([*overview.rows, _wall_row(result)], list(costs))
    if hit := comparison.faults(costs).rows:
        counts = (f"{row.label} {'/'.join(row.cells)}" for row in hit)
        order = f" ({'/'.join(costs)})" if len(costs) > 1 else ""
        lines.append(f"Faults that hit{order}: {', '.join(counts)}")
    for version, cost in costs.items():
        if not cost.complete:
            lines.append(f"A node's log was lost: {version} signaling and net energy are too low.")
    if any(cost.host_ordered for cost in costs.values()):
        lines.append(
            "On the free clock, rounds, latency and signaling energy follow this host's order. "
            "Publish those of --clock radio."
        )
    for line in lines:
        show_text(line)
    words = result.verdict, _AGREEMENT[result.agree], cautions(result.notices, result.warnings)
    colour = "green" if result.verdict == "valid" else "red"
    show_text(f"Verdict: {'; '.join(filter(None, words))}", colour)
    if phases:
        show_text("")
        _show_rows([*phase_rows(costs), *_host_rows(result), *_load_rows(costs)], list(costs))


def _show_totals(slots: Slots, verdict: Verdict, settings: Settings) -> None:
    for tile in totals.tiles(slots, verdict, settings):
        show_text(f"{tile.label}: {', '.join([tile.value, *tile.remarks])}.")
    if why := totals.early_end(slots):
        show_text(why, "yellow")
    _show_rows(totals.table(slots).rows, list(totals.versions(slots)))


def _show_rows(rows: Sequence[Row], versions: Sequence[str]) -> None:
    cells = [[row.label if row.main else f"  {row.label}", *row.cells] for row in rows]
    bold = {index for index, row in enumerate(rows) if row.main}
    show_table(["", *versions], cells, labels=1, bold=bold)


def _wall_row(result: AnyResult) -> Row:
    cells = [f"{sum(wall.phases_s.values()):.3f}" for wall in walls(result)]
    return Row("Wall time (s)", cells, main=True)


def _host_rows(result: AnyResult) -> Iterator[Row]:
    times = walls(result)
    yield _wall_row(result)
    for phase in used_phases(signalings(result)):
        yield Row(phase, [f"{w.phases_s[phase]:.3f}" for w in times])
    yield Row("of this, in the solver", [f"{w.solver_s:.3f}" for w in times])
    yield Row("start-up, apart", [f"{w.startup_s:.3f}" for w in times])


def _load_rows(costs: Mapping[str, Signaling]) -> Iterator[Row]:
    yield Row("Transmissions", [f"{cost.transmissions:,}" for cost in costs.values()], main=True)
    yield Row("Messages sent/received", [], main=True)
    for row in comparison.node_load(costs).rows:
        both = zip(row.cells[::2], row.cells[1::2], strict=True)
        yield replace(row, cells=["/".join(each) for each in both])


def _run_lines(result: Result) -> Iterator[str]:
    outcome = first_outcome(result)
    if outcome.roles:
        count = Counter(outcome.roles.values())
        yield (
            f"Roles: {counted(count['demander'], 'demander')}, "
            f"{counted(count['provider'], 'provider')}, {count['standalone']} standalone."
        )
    if outcome.offloads:
        yield "Offloads: " + first_few(
            [f"{each.demander} -> {each.provider}" for each in outcome.offloads]
        )
    if outcome.pairing and outcome.pairing.left_out:
        yield f"No stable pairing. Left out of odd rings: {first_few(outcome.pairing.left_out)}"
    yield from _swap_lines(outcome.swaps)
    if outcome.coordinators:
        yield f"Elected in place of a BS: {first_few(outcome.coordinators)}"
    if result.crashed:
        yield f"Crashed: UE {first_few(result.crashed)}. Only the survivors' tasks count."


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
    if single := singles(result):
        yield f"Single: {', '.join(single)}"
    if result.left_out:
        yield f"No stable matching exists. Left out of odd rings: {', '.join(result.left_out)}"


def _swap_lines(swaps: Swaps) -> Iterator[str]:
    if swaps.found:
        yield f"Swaps: {swaps.found} found, {swaps.accepted} accepted."
    if swaps.accepted:
        yield f"Blocking pairs: 0 under the falsified lists, {swaps.blocking_pairs} under the true."
