"""Every group that could save energy, priced at first by a bound and on demand by SCA."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import combinations

import numpy as np

from coordinator.solvers.bound import Senders
from coordinator.solvers.sca import allocate
from protocol.costs.cpu import cpu_of
from protocol.costs.groups import priced
from protocol.costs.pairs import joint_split
from protocol.model import Bools, Floats, Group, Ints, Radio
from protocol.view import View, mask_of, narrowed

_PRICES = 257
_GROUPS_AT_ONCE = 4096


class Catalogue:
    """`groups[i]` is a provider, then its demanders. It saves at most `saving_j[i]`.

    Where `settled[i]`, that is what it does save. A demander that would send nothing alone sends
    nothing in company, so no group holds one.
    """

    def __init__(self, views: Mapping[int, View], radio: Radio) -> None:
        self._views, self._radio = views, radio
        self._allocate = cache(allocate)  # equal UEs make equal groups
        self.groups: list[tuple[int, ...]] = []
        savings_j = [np.zeros(0)]
        everyone = np.array(sorted(views), dtype=np.int64)
        for provider in everyone.tolist():
            view = views[provider]
            useful = joint_split(view.heard, view.own, view.gains, radio).saving_j > 0
            view = narrowed(
                view, mask_of(view, everyone) & useful & (view.saving_as_provider_j > 0)
            )
            for demanders, saving_j in _bounded_groups(view, radio):
                self.groups += [(provider, *row) for row in demanders.tolist()]
                savings_j.append(saving_j)
        self.saving_j: Floats = np.concatenate(savings_j)
        self.settled: Bools = np.array([len(group) == 2 for group in self.groups], dtype=np.bool_)

    def settle(self, rows: Ints) -> None:
        for row in rows[~self.settled[rows]].tolist():
            provider, *demanders = self.groups[row]
            view = self._views[provider]
            gains = view.gains[np.searchsorted(view.ids, demanders)]
            group = Group(
                view.own, tuple(self._views[d].own for d in demanders), (*gains.tolist(),)
            )
            allocation = self._allocate(group, self._radio)
            self.settled[row] = True
            # After a solver failure the bound stands. Either the group loses even so, and the
            # optimum is still proven, or it wins and its allocation repeats the warning.
            if allocation.warning is None:
                local_j = priced(group, np.zeros(len(demanders)), self._radio).cost_j
                # With a silent member it only ties with a smaller group, which should win.
                self.saving_j[row] = local_j - allocation.cost_j if all(allocation.bits) else 0.0


def _bounded_groups(view: View, radio: Radio) -> Iterator[tuple[Ints, Floats]]:
    """Batches of one provider's groups, with a bound on each saving that is exact for a pair.

    Drop the interference, and let the provider charge a price for each cycle. The payments cancel,
    so at any price the group saves no more than its members would gain if each chose for itself.
    """
    solo = joint_split(view.heard, view.own, view.gains, radio)
    yield view.ids[:, None], solo.saving_j
    seats = min(view.own.quota, view.ids.size)
    if seats < 2:
        return
    senders, cpu, busy = (
        Senders.of(view.heard, view.gains, radio),
        cpu_of(view.own, radio),
        view.own.cycles,
    )
    latest_s = np.max(senders.cpu.deadline_s)  # work with an earlier deadline costs no less
    most_taken = np.sort(solo.bits * view.heard.cycles_per_bit)[-seats:].sum()
    taken = np.linspace(0, min(most_taken, cpu.room_cycles(busy, latest_s)), _PRICES)[:, None]
    price = cpu.taken_marginal_j(busy, taken, latest_s)
    provider_j = price * taken - cpu.burden_j(busy, taken, latest_s)

    handed, error_j = senders.respond(price)
    relief_j = senders.cpu.relief_j(senders.held, handed)
    demander_j = relief_j - senders.links.energy_j(handed) - price * handed + error_j

    for size in range(2, seats + 1):
        indices = np.array(list(combinations(range(view.ids.size), size)))
        for batch in np.split(indices, range(_GROUPS_AT_ONCE, len(indices), _GROUPS_AT_ONCE)):
            bound_j = (provider_j + sum(demander_j[:, seat] for seat in batch.T)).min(axis=0)
            yield view.ids[batch], np.minimum(bound_j, solo.saving_j[batch].sum(axis=1))
