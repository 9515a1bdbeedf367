"""The figures of each version, side by side. All of them come from `result.json`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from emulation.report.phases import used_phases
from emulation.report.stored import signalings, walls
from emulation.results.folder import AnyResult
from emulation.results.log import LINKS
from emulation.results.schema import Cost, Load, Outcome, PhaseCost, Result, Signaling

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


def overview(result: AnyResult) -> Table:
    costs = list(signalings(result).values())
    energy = _energy(result) if isinstance(result, Result) else []
    signaling = _signaling(costs, decided=result.verdict != "incomplete")
    title = "Comparison" if len(costs) > 1 else "Totals"
    return Table(title, [*energy, *signaling, *_faults(costs)])


def by_link(costs: Mapping[str, Signaling]) -> Table:
    return _breakdown("Cost by link", LINKS, [cost.links for cost in costs.values()])


def by_kind(costs: Mapping[str, Signaling]) -> Table:
    kinds = [cost.kinds for cost in costs.values()]
    names = dict.fromkeys(name for each in kinds for name in each)
    ranked = sorted(names, key=lambda n: -sum(each.get(n, _NOTHING).messages for each in kinds))
    return _breakdown("Cost by kind of message", ranked, kinds)


def by_phase(costs: Mapping[str, Signaling]) -> Table:
    def cells(parts: Iterable[PhaseCost | Signaling]) -> list[str]:
        return [
            cell
            for part in parts
            for cell in (
                *(f"{count:,}" for count in (part.messages, part.bytes, part.rounds)),
                f"{part.radio_latency_s * 1e3:,.1f}",
            )
        ]

    rows = [Row(p, cells(cost.phases[p] for cost in costs.values())) for p in used_phases(costs)]
    rows.append(Row("All phases", cells(costs.values()), main=True))
    return Table("Phase", rows, ("messages", "bytes", "rounds", "latency (ms)"))


def node_load(costs: Mapping[str, Signaling]) -> Table:
    def row(label: str, loads: Iterable[Load]) -> Row:
        return Row(label, [f"{n:,}" for x in loads for n in (x.sent_messages, x.received_messages)])

    rows = [row("The BS", (cost.bs for cost in costs.values()))]
    for version, cost in costs.items():
        if (ue := cost.busiest_ue) is not None:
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


def saved_share(result: Result, outcome: Outcome) -> float | None:
    if outcome.energy_j is None or not result.local_energy_j:
        return None
    return round(1 - outcome.energy_j / result.local_energy_j, 9) + 0.0  # never "-0.0%"


def _row(
    label: str, items: Iterable[Any], figure: Callable[[Any], Any], form: str, main: bool = False
) -> Row:
    values = map(figure, items)
    return Row(label, [_UNKNOWN if value is None else f"{value:{form}}" for value in values], main)


def _energy(result: Result) -> Iterator[Row]:
    outcomes = result.outcomes.values()
    yield _row("Energy (J)", outcomes, attrgetter("energy_j"), ".6g", main=True)
    yield _row("with no cooperation", outcomes, lambda _: result.local_energy_j, ".6g")
    yield _row("saved", outcomes, lambda each: saved_share(result, each), ".1%")
    yield _row("proven lower bound", outcomes, lambda _: result.lower_bound_j, ".6g")
    planned = _row("", outcomes, attrgetter("energy_j"), ".6g")
    true = _row("on the true channel", outcomes, attrgetter("true_energy_j"), ".6g")
    if true.cells != planned.cells or any(each.outages for each in outcomes):
        yield true
        yield _row("outages (count)", outcomes, attrgetter("outages"), ",")
    yield _row("spent on signaling, apart", outcomes, attrgetter("signaling.energy_j"), ".3g")


def _signaling(costs: Sequence[Signaling], decided: bool) -> Iterator[Row]:
    for label, name, main in (
        ("Messages", "messages", True),
        ("of these, to end phases", "termination.messages", False),
        ("transmissions, with repeats", "transmissions", False),
        ("Bytes", "bytes", True),
        ("of these, to end phases", "termination.bytes", False),
        ("on the air, with headers and repeats", "air_bytes", False),
        ("Rounds", "rounds", True),
    ):
        yield _row(label, costs, attrgetter(name), ",", main)
    yield _row("Radio latency (ms)", costs, lambda c: c.radio_latency_s * 1e3, ",.1f", main=True)
    if decided:
        yield _row("fits in one slot", costs, lambda cost: "yes" if cost.fits_slot else "no", "")


def _faults(costs: Sequence[Signaling]) -> Iterator[Row]:
    hit = dict.fromkeys(name for cost in costs for name, count in cost.faults.items() if count)
    yield Row("Faults that hit", ["" if hit else "none"] * len(costs), main=True)
    for name in hit:
        yield Row(name.replace("_", " "), [f"{cost.faults.get(name, 0):,}" for cost in costs])


def _breakdown(title: str, names: Iterable[str], costs: Sequence[Mapping[str, Cost]]) -> Table:
    def cells(name: str) -> list[str]:
        parts = (each.get(name, _NOTHING) for each in costs)
        return [f"{count:,}" for part in parts for count in (part.messages, part.bytes)]

    return Table(title, [Row(name, cells(name)) for name in names], ("messages", "bytes"))
