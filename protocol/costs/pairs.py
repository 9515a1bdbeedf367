"""What one demander and one provider gain from each other, for many pairs at once.

A pair's result does not depend on the batch it is in, so both its ends and the BS get the same.
"""

from dataclasses import dataclass

import numpy as np

from protocol.costs import cube_pair
from protocol.costs.burst_radio import BurstLinks
from protocol.costs.cpu import Cpu, cpu_of
from protocol.costs.cube_cpu import CubeCpu
from protocol.costs.real_cpu import RealCpu
from protocol.costs.task_radio import Links, task_radio_of
from protocol.model import Bools, Floats, Profile, Profiles, Radio, Values, basics_of, taken_from

#: Marginal energies this close count as equal, or rounding alone would make a pair and its roles.
EQUAL_LOADS = 1e-9
#: Likewise for the savings of a pair's two directions.
EQUAL_SAVINGS = 1e-6
#: Under any costs but the paper's, a saving below this share of the pair's energy counts as none.
LEAST_SAVING = 1e-9
_HALVINGS = 20


@dataclass(frozen=True, slots=True)
class Split:
    """For each pair, the best number of bits to offload and what that saves."""

    bits: Floats
    saving_j: Floats


def joint_split(
    demander: Profile | Profiles, provider: Profile | Profiles, gains: Values, radio: Radio
) -> Split:
    """Eq. 15 and 17: the split that saves the pair most. Zero where the provider may not serve."""
    solve = cube_pair.best_split if radio.has_papers_costs else _best_split
    moved, saving_j = solve(demander, provider, gains, radio)
    pays = (saving_j > 0) & provider.can_serve
    bits = np.minimum(moved / demander.cycles_per_bit, demander.task_bits)
    return Split(np.where(pays, bits, 0.0), np.where(pays, saving_j, 0.0))


def demands_from(one: Profile | Profiles, other: Profile | Profiles, radio: Radio) -> Values:
    """Whether `one` is the demander of this pair, which their beacons alone settle.

    That is the UE whose last cycle is dearer. With unequal deadlines, either direction may save,
    and the one that would save more over a perfect link wins.
    """
    if radio.cpu_profiles:
        there_j = perfect_link_saving_j(one, other, radio)
        return there_j > perfect_link_saving_j(other, one, radio) * (1 + EQUAL_SAVINGS)
    mine_j = cpu_of(one, radio).marginal_j(one.cycles)
    return mine_j > cpu_of(other, radio).marginal_j(other.cycles) * (1 + EQUAL_LOADS)


def savings_both_ways_j(
    own: Profile | Profiles, heard: Profiles, gains: Floats, radio: Radio
) -> Floats:
    """Each pair's saving with `own` as the demander, and in a second row as the provider."""
    if radio.cpu_profiles:
        there, back = joint_split(own, heard, gains, radio), joint_split(heard, own, gains, radio)
        return np.array([there.saving_j, back.saving_j])
    # On the paper's CPUs, work only moves from the dearer end, so each pair is solved once.
    demands, provides = demands_from(own, heard, radio), demands_from(heard, own, radio)
    fields = list(zip(basics_of(own), basics_of(heard), strict=True))
    demanders = Profiles(*[np.where(demands, mine, theirs) for mine, theirs in fields])
    providers = Profiles(*[np.where(demands, theirs, mine) for mine, theirs in fields])
    saving_j = joint_split(demanders, providers, gains, radio).saving_j
    both_ways_j: Floats = saving_j * np.array([demands, provides])
    return both_ways_j


def perfect_link_saving_j(
    demander: Profile | Profiles, provider: Profile | Profiles, radio: Radio
) -> Values:
    """What a pair would save over the best link that the task radio can have."""
    if radio.has_papers_costs:
        return cube_pair.free_link_saving_j(demander, provider, radio)
    return joint_split(demander, provider, np.inf, radio).saving_j


@dataclass(slots=True)
class _Pairs:
    """The demander `held` some cycles, and the provider is `busy` with its own."""

    demander: Cpu
    held: Values
    provider: Cpu
    busy: Values
    links: Links

    def take(self, rows: Bools) -> "_Pairs":
        held, busy = taken_from(self.held, rows), taken_from(self.busy, rows)
        return _Pairs(
            self.demander.take(rows), held, self.provider.take(rows), busy, self.links.take(rows)
        )

    def saving_j(self, moved: Values) -> Values:
        burden_j = self.provider.burden_j(self.busy, moved, self.demander.deadline_s)
        return self.demander.relief_j(self.held, moved) - burden_j - self.links.energy_j(moved)

    def worth_j(self, moved: Values) -> Values:
        """What moving one more cycle saves."""
        taking_j = self.provider.taken_marginal_j(self.busy, moved, self.demander.deadline_s)
        return self.demander.marginal_j(self.held - moved) - taking_j - self.links.marginal_j(moved)


def _best_split(
    demander: Profile | Profiles, provider: Profile | Profiles, gains: Values, radio: Radio
) -> tuple[Values, Values]:
    """The cycles that move, and the saving, on any CPUs and radio."""
    links = task_radio_of(radio).links(demander, gains)
    cpus = cpu_of(demander, radio), cpu_of(provider, radio)
    pairs = _Pairs(cpus[0], demander.cycles, cpus[1], provider.cycles, links)
    room = pairs.provider.room_cycles(pairs.busy, pairs.demander.deadline_s)
    most = np.minimum(np.minimum(pairs.held, links.most_cycles), room)
    useful = np.asarray((pairs.worth_j(0.0) > 0) & (most > 0) & provider.can_serve)
    moved, saving_j = np.zeros(useful.shape), np.zeros(useful.shape)
    # The method goes by the pair alone, and never by the others in its batch.
    for rows in (useful & (demander.cpu_profile > 0), useful & (demander.cpu_profile == 0)):
        if np.count_nonzero(rows):
            part = pairs.take(rows)
            moved[rows] = best = _peak(part, taken_from(most, rows))
            alone_j = part.demander.energy_j(part.held) + part.provider.energy_j(part.busy)
            found_j = part.saving_j(best)
            saving_j[rows] = np.where(found_j > LEAST_SAVING * alone_j, found_j, 0.0)
    return moved, saving_j


def _peak(pairs: _Pairs, most: Values) -> Values:
    """In bursts, every cycle costs the link the same, which spares a search on most CPUs."""
    demander, provider, links = pairs.demander, pairs.provider, pairs.links
    if isinstance(links, BurstLinks):
        if isinstance(demander, CubeCpu) and isinstance(provider, CubeCpu):
            best = cube_pair.moved_at(demander, pairs.held, provider, pairs.busy, links.cycle_j)
            return np.minimum(best, most)
        if isinstance(demander, RealCpu) and demander.has_tables_only:
            worth_j, offered = demander.steps(pairs.held)
            taken = provider.taken_at(pairs.busy, worth_j - links.cycle_j, demander.deadline_s)
            return np.minimum(np.minimum(offered, taken).max(axis=0), most)
    return _bisected(pairs, most)


def _bisected(pairs: _Pairs, most: Values) -> Values:
    """The saving is concave, so bisection brackets its peak.

    The peak is then taken to be where the tangents at the bracket's ends meet. That is exact at a
    corner, such as a step of a table or a cap.
    """
    low, width = 0.0, most
    for _ in range(_HALVINGS):
        width = width / 2
        low = low + width * (pairs.worth_j(low + width) > 0)
    high = np.minimum(low + width, most)
    rising_j, falling_j = pairs.worth_j(low), pairs.worth_j(high)
    turns = (falling_j <= 0) & (rising_j > falling_j)
    gap_j = pairs.saving_j(high) - pairs.saving_j(low) - falling_j * width
    corner = low + gap_j / np.where(turns, rising_j - falling_j, 1.0)
    return np.where(turns, np.clip(corner, low, high), high)
