"""Appendix C, sequentially. It shares no code with the UEs, so that agreement means something."""

from collections.abc import Mapping, Sequence


def gale_shapley(
    demanders: Mapping[int, Sequence[int]],
    providers: Mapping[int, Sequence[int]],
    seats: Mapping[int, int],
) -> dict[int, int]:
    """Each matched demander's provider in the demander-optimal stable matching."""
    ranks: dict[int, dict[int, int]] = {}
    held: dict[int, list[int]] = {provider: [] for provider in providers}
    untried = {demander: iter(wanted) for demander, wanted in demanders.items()}
    free = list(demanders)
    while free:
        demander = free.pop()
        for provider in untried[demander]:
            if provider not in ranks:
                listed = providers.get(provider, ())
                ranks[provider] = dict(zip(listed, range(len(listed)), strict=True))
            if demander not in ranks[provider]:
                continue
            group = held[provider]
            group.append(demander)
            if len(group) > seats[provider]:
                worst = max(group, key=ranks[provider].__getitem__)
                group.remove(worst)
                free.append(worst)
            break
    return {demander: provider for provider, group in held.items() for demander in group}
