"""What a ranking says in words and tables: on the page, in the terminal and in LaTeX."""

import math
from collections.abc import Iterator, Sequence

from emulation.report.parts import Grid
from emulation.report.wording import counted, seed_span, value_text
from emulation.results.figures import BY_NAME
from emulation.studies.intervals import Interval
from emulation.studies.ranking import (
    BEST,
    CARRIED_OUT,
    SAVING,
    TIE,
    Entry,
    Place,
    Ranking,
    Unranked,
    pairs_of,
)
from emulation.studies.table import SCENARIO_AXIS, Axes

FEWER_LATE = "†"


def comparison_scope(axes: Axes) -> str:
    scenarios = counted(len(axes[SCENARIO_AXIS]), "scenario")
    schemes = ", ".join(map(str, axes["scheme"]))
    return f"Compared: {schemes}; on {scenarios}; {seed_span(axes['seed'])}."


def heads(ranking: Ranking) -> list[str]:
    """A sweep's table of means has both savings, under these same names."""
    return [
        "Rank", "Scheme", f"{BY_NAME[ranking.energy].saving} (%)", "Against the first (points)",
        "Late tasks", "Latency (ms)", "Messages",
    ]  # fmt: skip


def method(found: Sequence[Ranking]) -> str:
    how = "carried out in bursts" if found[0].energy == CARRIED_OUT else "as planned"
    return (
        f"The saving counts the tasks, {how}, and signaling, against no cooperation. Means over "
        f"{counted(found[0].seeds, 'seed')}, and over the slots of a run, with 95% intervals. "
        "The order is that of the means. A new rank begins at a scheme that saves less than one of "
        "the rank above, on the same networks (paired t-test at 5% for each pair). A tie means "
        "that these seeds cannot tell two apart. = marks a tie, and the first may "
        f"tie with one of a later rank. {FEWER_LATE} marks fewer late tasks than the first has."
    )


def point_name(ranking: Ranking, axes: Axes) -> str:
    if SCENARIO_AXIS in axes:
        return str(ranking.where[SCENARIO_AXIS])
    varied = [name for name in ranking.where if len(axes[name]) > 1] or ["ues"]
    return ", ".join(f"{name} = {value_text(ranking.where[name])}" for name in varied)


def winners_grid(found: Sequence[Ranking], axes: Axes) -> Grid:
    rows = [[point_name(each, axes), " ".join(findings(each))] for each in found]
    head = "Scenario" if SCENARIO_AXIS in axes else "Point"
    return Grid("Who wins", [head, BY_NAME[found[0].energy].saving], rows, method(found))


def findings(ranking: Ranking) -> Iterator[str]:
    """The winner, and all that the win must not be read without."""
    yield _winner(ranking)
    if ranking.places and ranking.same_slots:
        first = ranking.places[0].entry
        if sum(first.values[SAVING]) < 0:
            yield "No cooperation at all takes less energy."
        if punctual := [p.entry for p in ranking.places if ranking.is_more_punctual(p)]:
            least = min(punctual, key=lambda entry: sum(entry.values["late_tasks"]))
            yield (
                f"But {least.name} has fewer late tasks: {_late(least)}, against "
                f"{_late(first)} for {first.name}."
            )
    if not ranking.same_ues:
        yield "Different UEs crashed under different schemes; each saving is of its survivors."
    for each in ranking.unranked:
        yield f"{each.scheme} is not ranked: {failure_text(each, ranking)}."


def _winner(ranking: Ranking) -> str:
    if not ranking.places:
        return "No scheme is ranked."
    if not ranking.same_slots:
        return "Undecided: batteries ended the runs in different slots, so compare lifetimes."
    first = ranking.places[0]
    saving = _text(first.entry.mean(SAVING))
    if first.rank is None:
        return f"Undecided: one seed gives no interval. In it, the highest saving is {saving}%."
    if first.result == BEST:
        second = ranking.places[1].entry
        lead = _gap_text(first.entry.less(second, SAVING), sign="")
        return f"{first.entry.name} wins: it saves {saving}%, {lead} points over {second.name}."
    if first.result == TIE:
        rivals = ", ".join(entry.name for entry in first.tied_with)
        return f"A tie: {first.entry.name} saves {saving}%, and ties with {rivals}."
    return f"{first.entry.name} saves {saving}%, with no ranked rival."


def failure_text(unranked: Unranked, ranking: Ranking) -> str:
    if unranked.result in ("invalid", "unfinished"):
        return f"{unranked.result}, with {unranked.valid_runs} of {ranking.seeds} runs valid"
    return unranked.result


def ranking_grid(ranking: Ranking, axes: Axes) -> Grid:
    columns = heads(ranking)
    rows = [place_cells(ranking, place) for place in ranking.places]
    for each in ranking.unranked:
        rows.append(["-", each.scheme, each.result, *["-"] * (len(columns) - 3)])
    remarks = [late_alone(ranking)]
    for each in ranking.unranked:
        first_problem = each.problem.partition("; ")[0]
        remarks.append(f"{each.scheme}, {first_problem.rstrip('.')}.")
    title, caption = f"Ranking: {point_name(ranking, axes)}", " ".join(filter(None, remarks))
    best = [row for row, place in enumerate(ranking.places) if is_best(place)]
    return Grid(title, columns, rows, caption, labels=2, bold=best)


def is_best(place: Place) -> bool:
    return place.rank == 1 and place.result in (BEST, TIE)


def late_alone(ranking: Ranking) -> str:
    late = ranking.places[0].entry.mean("local_late_tasks") if ranking.places else None
    return f"Late tasks with no cooperation: {_count(late)}." if late and late.mean else ""


def place_cells(ranking: Ranking, place: Place) -> list[str]:
    entry, first = place.entry, ranking.places[0]
    shared = sum(other.rank == place.rank for other in ranking.places) > 1
    tied = shared or (place is first and place.result == TIE)
    rank = "-" if place.rank is None else f"{place.rank}{'=' if tied else ''}"
    gap = _gap_text(ranking.gap(place))
    if entry in first.tied_with:
        gap += " (tie)"
    late = _late(entry) + (FEWER_LATE if ranking.is_more_punctual(place) else "")
    latency_s = entry.mean("radio_latency_s")
    latency = f"{latency_s.mean * 1e3:,.1f}" if latency_s else "-"
    messages = _text(entry.mean("messages"), ",.0f", spread=False)
    return [rank, entry.name, _text(entry.mean(SAVING)), gap, late, latency, messages]


def pairs_grid(found: Sequence[Ranking], axes: Axes) -> Grid:
    rows = [
        [
            point_name(ranking, axes), one.name, other.name, result,
            _gap_text(one.less(other, SAVING)), _gap_text(one.less(other, "late_tasks")),
        ]
        for ranking in found
        for one, other, result in pairs_of(ranking)
    ]  # fmt: skip
    heads = ["Scenario", "Scheme", "Against", "Result", "Saving (points)", "Late tasks"]
    caption = "The scheme less its rival, on the same networks, with the 95% interval."
    return Grid("Every pair, seed by seed", heads, rows, caption, labels=4, folded=True)


def _late(entry: Entry) -> str:
    return _count(entry.mean("late_tasks"))


def _count(mean: Interval | None) -> str:
    """One late task in many runs must not round to none."""
    if mean is None:
        return "-"
    return f"{mean.mean:.2g}" if mean.mean < 1 else f"{mean.mean:,.2f}"


def _text(mean: Interval | None, form: str = "z.1f", spread: bool = True) -> str:
    if mean is None:
        return "-"
    return mean.text(form) if spread else format(mean.mean, form)


def _gap_text(gap: Interval | None, sign: str = "+") -> str:
    """With enough decimals that a small difference does not read as none."""
    if gap is None:
        return "-"
    size = max(abs(gap.mean), abs(gap.high or 0), abs(gap.low or 0))
    if not size:
        return "0"
    return gap.text(f"{sign}.{max(2, 1 - math.floor(math.log10(size)))}f")
