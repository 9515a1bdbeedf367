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


def overview(result: AnyResult, slot_s: float | None) -> Table:
    """The figures that decide, for the terminal and the page alike."""
    costs = list(signalings(result).values())
    rows = list(_energy(result)) if isinstance(result, Result) else []
    rows.append(_row("Radio latency (ms)", costs, lambda c: c.radio_latency_s * 1e3, ",.1f", True))
    if result.verdict != "incomplete":
        rows.append(Row("fits in one slot", [slot_fit(cost, slot_s) for cost in costs]))
    for label in ("Messages", "Air bytes", "Rounds"):
        rows.append(_row(label, costs, attrgetter(label.lower().replace(" ", "_")), ",", True))
        if label == "Messages" and any(_election(cost).messages for cost in costs):
            rows.append(_row("to elect", costs, lambda cost: _election(cost).messages, ","))
            rows.append(_row("hops for the BS", costs, attrgetter("relayed.messages"), ","))
    if any(cost.collisions for cost in costs):
        rows.append(_row("Collided receptions", costs, attrgetter("collisions"), ",", True))
    if isinstance(result, Result) and result.heard_share < 1:
        rows.append(_row("Beacons heard", costs, lambda _: result.heard_share, ".1%", True))
    return Table("Comparison" if len(costs) > 1 else "Totals", rows)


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


def net_saving(result: Result, outcome: Outcome) -> float | None:
    """As a share of the energy with no cooperation. A loss is negative."""
    if outcome.net_energy_j is None or not result.local_energy_j:
        return None
    return round(1 - outcome.net_energy_j / result.local_energy_j, 9) + 0.0  # never "-0.0%"


def saving_text(share: float | None) -> str:
    return _UNKNOWN if share is None else f"{'net loss of ' * (share < 0)}{abs(share):,.1%}"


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


def _energy(result: Result) -> Iterator[Row]:
    outcomes = result.outcomes.values()
    if all(each.energy_j is None for each in outcomes):
        return

    def joules(label: str, name: str, main: bool = False) -> Row:
        return _row(label, outcomes, attrgetter(name), ".6g", main)

    scope = ", last slot" if result.slots else ", survivors" if result.crashed else ""
    yield joules(f"Net energy{scope} (J)", "net_energy_j", main=True)
    yield _row("with no cooperation", outcomes, lambda _: result.local_energy_j, ".6g")
    yield Row("net saving", [saving_text(net_saving(result, each)) for each in outcomes])
    yield joules("spent on signaling", "signaling.energy_j")
    yield (true := joules("spent on tasks", "true_energy_j"))
    bound = "lower bound for tasks"
    if (planned := joules("planned for tasks", "energy_j")).cells != true.cells:
        yield planned
        bound = "lower bound for that plan"
    yield _row(bound, outcomes, lambda _: result.lower_bound_j, ".6g")
    for label, name in (("Outages", "outages"), ("Void grants", "void_grants")):
        if any(getattr(each, name) for each in outcomes):
            yield _row(label, outcomes, attrgetter(name), ",", main=True)


def _breakdown(title: str, names: Iterable[str], costs: Sequence[Mapping[str, Cost]]) -> Table:
    def cells(name: str) -> list[str]:
        parts = (each.get(name, _NOTHING) for each in costs)
        return [f"{count:,}" for part in parts for count in (part.messages, part.bytes)]

    return Table(title, [Row(name, cells(name)) for name in names], ("messages", "bytes"))
