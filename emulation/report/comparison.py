"""The figures of each version, side by side. All of them come from `result.json`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from emulation.report.stored import signalings, walls
from emulation.report.wording import uncapitalized
from emulation.results.figures import JOULES, Figure, Shown, figures_in, with_unit
from emulation.results.folder import AnyResult
from emulation.results.log import LINKS
from emulation.results.schema import Cost, Load, Result, Signaling

_NOTHING = Cost(0, 0, 0, 0)
_UNKNOWN = "\N{EN DASH}"


@dataclass(frozen=True)
class Row:
    """A row that is not `main` is indented under the one that is."""

    label: str
    cells: Sequence[str]
    main: bool = False


@dataclass(frozen=True)
class Table:
    """Each version has the `measures` as its columns, or one column if there are none."""

    title: str
    rows: Sequence[Row]
    measures: Sequence[str] = ()


def overview(result: AnyResult, slot_s: float | None) -> Table:
    """The figures that decide, for the terminal and the page alike."""
    versions: Sequence[object] = [result]
    where = Shown.MATCH
    if isinstance(result, Result):
        versions = list(result.outcomes.values())
        if any(outcome.energy_j is not None for outcome in result.outcomes.values()):
            where = Shown.RUN
    rows: list[Row] = []
    for figure in figures_in(where):
        values = [figure.of(version) for version in versions]
        rows += figure_rows(figure, values, getattr(result, figure.alone, None), _scope(result))
        rows += _details(figure, result, slot_s)
    if isinstance(result, Result) and result.heard_share < 1:
        rows.append(_row("Beacons heard", versions, lambda _: result.heard_share, ".1%", True))
    return Table("Comparison" if len(versions) > 1 else "Totals", rows)


def figure_rows(
    figure: Figure, values: Sequence[float | None], alone: float | None, scope: str
) -> Iterator[Row]:
    """A figure's row, with a value for each version, and under it the value `alone` and the saving.

    `scope` follows the label of an energy that leads its rows, as in ", last slot".
    """
    known = [value for value in values if value is not None]
    if not known or (figure.hide_zero and not any(known) and not alone):
        return
    cells = [_UNKNOWN if value is None else figure.text(value) for value in values]
    if not figure.indented:
        label = figure.label + scope if figure.saving else figure.label
        yield Row(with_unit(label, figure.unit.shown), cells, main=True)
        if alone is not None:
            yield Row("with no cooperation", [figure.text(alone)] * len(values))
    elif not figure.saving:  # a second saving stands right under the first
        yield Row(uncapitalized(figure.label), cells)
    if figure.saving:
        savings = [_saving_text(saving(value, alone)) for value in values]
        yield Row(uncapitalized(figure.saving), savings)


def traffic(costs: Mapping[str, Signaling]) -> Table:
    rows = [
        _row(label, costs.values(), attrgetter(name), ",", main)
        for label, name, main in (
            ("Messages", "messages", True),
            ("of these, to end phases", "termination.messages", False),
            ("transmissions, with repeats", "transmissions", False),
            ("Bytes, before headers and repeats", "bytes", True),
            ("of these, to end phases", "termination.bytes", False),
        )
    ]
    return Table("Traffic", rows)


def faults(costs: Mapping[str, Signaling]) -> Table:
    hit = dict.fromkeys(name for c in costs.values() for name, count in c.faults.items() if count)
    rows = [
        Row(name.replace("_", " "), [f"{cost.faults.get(name, 0):,}" for cost in costs.values()])
        for name in hit
    ]
    return Table("Faults that hit", rows)


def by_link(costs: Mapping[str, Signaling]) -> Table:
    return _breakdown("Cost by link", LINKS, [cost.links for cost in costs.values()])


def by_kind(costs: Mapping[str, Signaling]) -> Table:
    kinds = [cost.kinds for cost in costs.values()]
    names = dict.fromkeys(name for each in kinds for name in each)
    ranked = sorted(names, key=lambda n: -sum(each.get(n, _NOTHING).messages for each in kinds))
    return _breakdown("Cost by kind of message", ranked, kinds)


def node_load(costs: Mapping[str, Signaling]) -> Table:
    def row(label: str, loads: Iterable[Load]) -> Row:
        return Row(label, [f"{n:,}" for x in loads for n in (x.sent_messages, x.received_messages)])

    rows = [row("The BS", (cost.bs for cost in costs.values()))]
    for version, cost in costs.items():
        ue = cost.busiest_ue
        if ue is not None:
            loads = (each.ues.get(ue, Load(0, 0, 0, 0)) for each in costs.values())
            rows.append(row(f"UE {ue} (busiest, {version})", loads))
    return Table("Load (messages)", rows, ("sent", "received"))


def host_time(result: AnyResult) -> Table:
    times = walls(result)
    rows = [
        _row(label, times, attrgetter(name), ",.3f")
        for label, name in (
            ("Start-up", "startup_s"), ("Negotiation", "negotiation_s"), ("Solver", "solver_s"),
        )
    ]  # fmt: skip
    for name in dict.fromkeys(name for wall in times for name in wall.message_s):
        delays_s = [wall.message_s.get(name) for wall in times]
        rows.append(_row(f"One message, {name}", delays_s, lambda delay_s: delay_s, ".6f"))
    return Table("Wall time on the host (s)", rows)


def saving(energy_j: float | None, local_j: float | None) -> float | None:
    """As a share of the energy with no cooperation. A loss is negative."""
    if energy_j is None or not local_j:
        return None
    return round(1 - energy_j / local_j, 9) + 0.0  # never "-0.0%"


def _saving_text(share: float | None) -> str:
    if share is None:
        return _UNKNOWN
    if -0.0005 < share < 0:
        return "net loss under 0.1%"
    return f"net loss of {-share:,.1%}" if share < 0 else f"{share:,.1%}"


def slot_fit(cost: Signaling, slot_s: float | None) -> str:
    """The task data must be sent in what is left of the slot."""
    answer = "yes" if cost.fits_slot else "no"
    if slot_s is None:
        return answer
    left_ms = (slot_s - cost.radio_latency_s) * 1e3
    return f"{answer}, {abs(left_ms):,.1f} ms {'left' if left_ms >= 0 else 'over'}"


def _election(cost: Signaling) -> Cost:
    return cost.phases.get("election", _NOTHING)


def _row(
    label: str, items: Iterable[Any], figure: Callable[[Any], Any], form: str, main: bool = False
) -> Row:
    values = map(figure, items)
    return Row(label, [_UNKNOWN if value is None else f"{value:{form}}" for value in values], main)


def _scope(result: AnyResult) -> str:
    if not isinstance(result, Result):
        return ""
    if result.slots:
        return ", last slot"
    return ", survivors" if result.crashed else ""


def _details(figure: Figure, result: AnyResult, slot_s: float | None) -> Iterator[Row]:
    """The rows that follow a figure's own, and depend on more than one value."""
    costs = signalings(result).values()
    if figure.name == "signaling_energy_j" and isinstance(result, Result):
        yield from _task_energy(result)
    if figure.name == "radio_latency_s" and result.verdict != "incomplete":
        yield Row("fits in one slot", [slot_fit(cost, slot_s) for cost in costs])
    if figure.name == "messages" and any(_election(cost).messages for cost in costs):
        yield _row("to elect", costs, lambda cost: _election(cost).messages, ",")
        yield _row("hops for the BS", costs, attrgetter("relayed.messages"), ",")


def _task_energy(result: Result) -> Iterator[Row]:
    outcomes = result.outcomes.values()
    spent = _row("spent on tasks", outcomes, attrgetter("true_energy_j"), JOULES.form)
    planned = _row("planned for tasks", outcomes, attrgetter("energy_j"), JOULES.form)
    yield spent
    bound = "lower bound for tasks"
    if planned.cells != spent.cells:
        yield planned
        bound = "lower bound for that plan"
    yield _row(bound, outcomes, lambda _: result.lower_bound_j, JOULES.form)


def _breakdown(title: str, names: Iterable[str], costs: Sequence[Mapping[str, Cost]]) -> Table:
    def cells(name: str) -> list[str]:
        parts = (each.get(name, _NOTHING) for each in costs)
        return [f"{count:,}" for part in parts for count in (part.messages, part.bytes)]

    return Table(title, [Row(name, cells(name)) for name in names], ("messages", "bytes"))
