"""Who wins at each point of a sweep: the versions of its schemes, ranked seed by seed."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from emulation.studies.differences import less, same_ues
from emulation.studies.intervals import Interval, interval
from emulation.studies.table import (
    BOUND,
    CANNOT_RUN,
    Axes,
    Point,
    Row,
    of_version,
    versions_in,
    whole_run,
)

SAVING = "net_saving_percent"
CARRIED_OUT, PLANNED = "carried_out_net_energy_j", "net_energy_j"
BEST, TIE, BEHIND, UNDECIDED = "best", "tie", "behind", "undecided"
_BESIDE = ("late_tasks", "local_late_tasks", "radio_latency_s", "messages")
_PAIRED = (SAVING, "late_tasks")


@dataclass(frozen=True)
class Entry:
    """One version of a scheme that is valid on every seed, with each figure's value in each."""

    scheme: str
    version: str
    values: Mapping[str, Sequence[float]]

    @property
    def name(self) -> str:
        return f"{self.scheme} ({self.version})"

    def mean(self, figure: str) -> Interval | None:
        return interval(self.values[figure]) if figure in self.values else None

    def less(self, other: "Entry", figure: str) -> Interval | None:
        if figure not in self.values or figure not in other.values:
            return None
        return interval([*map(less, self.values[figure], other.values[figure])])

    def beats(self, other: "Entry") -> bool:
        gap = self.less(other, SAVING)
        return gap is not None and gap.low is not None and gap.low > 0


@dataclass(frozen=True)
class Place:
    """Entries of one rank all tie with each other. `rank` is None if no test can be made."""

    entry: Entry
    rank: int | None
    result: str
    tied_with: list[Entry]


@dataclass(frozen=True)
class Unranked:
    scheme: str
    result: str
    valid_runs: int
    problem: str


@dataclass(frozen=True)
class Ranking:
    """One point. `places` has the best first."""

    where: Row
    seeds: int
    #: The energy whose saving is ranked. Folders from before mucc 0.4 have none carried out.
    energy: str
    places: list[Place]
    unranked: list[Unranked]
    #: False where batteries ended the schemes' runs in different slots.
    same_slots: bool
    #: False where different UEs crashed under different schemes.
    same_ues: bool

    def gap(self, place: Place, figure: str = SAVING) -> Interval | None:
        """The paired difference from the first place."""
        first = self.places[0]
        if place is first or not self.same_slots:
            return None
        return place.entry.less(first.entry, figure)

    def is_more_punctual(self, place: Place) -> bool:
        """Whether it has fewer late tasks than the first place."""
        gap = self.gap(place, "late_tasks")
        return gap is not None and gap.mean < 0


def rankings(axes: Axes, rows: Iterable[Row]) -> list[Ranking]:
    settings = list(axes)[:-2]
    runs: dict[Point, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    energy = PLANNED
    for row in sorted(rows, key=lambda row: row["seed"]):
        runs[tuple(row[name] for name in settings)][row["scheme"]].append(row)
        if any(row.get(f"{version}_{CARRIED_OUT}") is not None for version in versions_in(row)):
            energy = CARRIED_OUT
    return [
        _rank(dict(zip(settings, point, strict=True)), axes, runs[point], energy)
        for point in itertools.product(*(axes[name] for name in settings))
    ]


def _rank(where: Row, axes: Axes, runs: Mapping[str, list[Row]], energy: str) -> Ranking:
    seeds = len(axes["seed"])
    entries: list[Entry] = []
    unranked, whole = [], []
    for scheme in axes["scheme"]:
        if failure := _failure(scheme, runs[scheme], seeds):
            unranked.append(failure)
            continue
        own = list(_entries(scheme, runs[scheme], energy))
        if all(SAVING in entry.values for entry in own):
            entries += own
            whole.append(runs[scheme])
        else:
            problem = "a run lacks its net energy, or has no task to save on"
            unranked.append(Unranked(scheme, "no saving known", seeds, problem))
    pairs = [pair for own in whole[1:] for pair in zip(whole[0], own, strict=True)]
    same_slots = all(one["slots_played"] == other["slots_played"] for one, other in pairs)
    entries.sort(key=lambda entry: -sum(entry.values[SAVING]))
    if same_slots and seeds > 1:
        places = list(_places(entries))
    else:
        places = [Place(entry, None, UNDECIDED, []) for entry in entries]
    alike = all(itertools.starmap(same_ues, pairs))
    return Ranking(where, seeds, energy, places, unranked, same_slots, alike)


def _failure(scheme: str, runs: Sequence[Row], seeds: int) -> Unranked | None:
    """The seeds that a scheme survives are the easy ones, so it is ranked on all or on none."""
    valid = sum(row["verdict"] == "valid" for row in runs)
    results = {"invalid": "invalid", "incomplete": "unfinished", CANNOT_RUN: CANNOT_RUN}
    for verdict, result in results.items():
        for row in runs:
            if row["verdict"] == verdict:
                return Unranked(scheme, result, valid, f"seed {row['seed']}: {row['problem']}")
    if any(row["energy_is"] == BOUND for row in runs):
        return Unranked(
            scheme, CANNOT_RUN, 0, "it is past its reach, so only a lower bound is known"
        )
    if valid < seeds:
        return Unranked(scheme, "unfinished", valid, "some seeds have not been run yet")
    return None


def _entries(scheme: str, runs: Sequence[Row], energy: str) -> Iterator[Entry]:
    for version in versions_in(runs[0]):
        own = [of_version(whole_run(row), version) for row in runs]
        for row in own:
            if row.get(energy) is not None and row["local_energy_j"]:
                row[SAVING] = 100 * less(1, row[energy] / row["local_energy_j"])
        values = {
            figure: [row[figure] for row in own]
            for figure in (SAVING, *_BESIDE)
            if all(row.get(figure) is not None for row in own)
        }
        yield Entry(scheme, version, values)


def _places(entries: Sequence[Entry]) -> Iterator[Place]:
    """In the order of the means, so that a wide interval never lifts an entry over a better one."""
    rank = 1
    for position, entry in enumerate(entries):
        if any(above.beats(entry) for above in entries[rank - 1 : position]):
            rank = position + 1
        others = [other for other in entries if other is not entry]
        tied_with = [other for other in others if not (other.beats(entry) or entry.beats(other))]
        if any(other.beats(entry) for other in others):
            result = BEHIND
        elif tied_with:
            result = TIE
        else:
            result = BEST if others else "no rival"
        yield Place(entry, rank, result, tied_with)


def ranking_rows(found: Iterable[Ranking]) -> list[Row]:
    """The rows of `ranking.csv`."""
    rows = []
    for ranking in found:
        blank = ranking.where | dict.fromkeys(["rank", "scheme", "version", "result"])
        blank |= {"valid_runs": ranking.seeds, "seeds": ranking.seeds}
        blank |= _cells(SAVING, None) | dict.fromkeys(_BESIDE)
        for figure in _PAIRED:
            blank |= _cells(f"{figure}_less_first", None)
        blank |= {"tied_with": None, "ranked_by": ranking.energy, "problem": None}
        rows += [blank | _place_cells(ranking, place) for place in ranking.places]
        rows += [blank | vars(each) for each in ranking.unranked]
    return rows


def _place_cells(ranking: Ranking, place: Place) -> Row:
    entry = place.entry
    row: Row = {"rank": place.rank, "scheme": entry.scheme, "version": entry.version}
    row["result"] = place.result
    row["tied_with"] = "; ".join(other.name for other in place.tied_with) or None
    row |= _cells(SAVING, entry.mean(SAVING))
    row |= {figure: mean.mean for figure in _BESIDE if (mean := entry.mean(figure))}
    for figure in _PAIRED:
        row |= _cells(f"{figure}_less_first", ranking.gap(place, figure))
    return row


def pairs_of(ranking: Ranking) -> Iterator[tuple[Entry, Entry, str]]:
    """Each entry, each one after it, and how the first of the two does."""
    if not ranking.same_slots:
        return
    for one, other in itertools.combinations((place.entry for place in ranking.places), 2):
        if ranking.seeds == 1:
            yield one, other, UNDECIDED
        else:
            yield one, other, "ahead" if one.beats(other) else BEHIND if other.beats(one) else TIE


def pair_rows(found: Iterable[Ranking]) -> list[Row]:
    """The rows of `ranking-pairs.csv`."""
    rows = []
    for ranking in found:
        for one, other, result in pairs_of(ranking):
            row = ranking.where | {"scheme": one.scheme, "version": one.version}
            row |= {"against": other.scheme, "against_version": other.version, "result": result}
            for figure in _PAIRED:
                row |= _cells(f"{figure}_difference", one.less(other, figure))
            rows.append(row)
    return rows


def _cells(name: str, value: Interval | None) -> Row:
    names = name, f"{name}_low", f"{name}_high"
    if value is None:
        return dict.fromkeys(names)
    return dict(zip(names, (value.mean, value.low, value.high), strict=True))
