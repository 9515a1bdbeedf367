"""Which UEs run a scheme's other programs."""

from collections.abc import Collection, Mapping
from itertools import islice
from typing import Any

from emulation.errors import InputError
from emulation.scenario.draws import stream
from protocol.scheme import Scheme


def draw_others(
    scheme: Scheme, parameters: Mapping[str, object], size: int, seed: int
) -> dict[int, int]:
    """By address, the position of a UE's program among `scheme.others`. It holds in every slot.

    A larger share holds the UEs of a smaller one, so that the two can be compared.
    """
    if not scheme.others:
        return {}
    chosen: dict[int, int] = {}
    shares: dict[int, float] = {}
    for position, (program, who) in enumerate(scheme.others.items()):
        given = parameters.get(who, scheme.parameters[who].default) if isinstance(who, str) else who
        if isinstance(given, int | float):
            shares[position] = given
            continue
        addresses: Collection[Any] = given if isinstance(given, Collection) else [given]
        for address in addresses:
            if address in chosen or address not in range(size):
                raise InputError(
                    f"{program.__name__} is given address {address!r}, but each UE runs one "
                    f"program, and the addresses go from 0 to {size - 1}"
                )
            chosen[address] = position
    if min(shares.values(), default=0) < 0 or sum(shares.values()) > 1 + 1e-9:
        raise InputError("the shares of a scheme's other programs must add up to between 0 and 1")
    free = (ue for ue in stream(seed, "programs").permutation(size).tolist() if ue not in chosen)
    for position, share in shares.items():
        chosen.update(dict.fromkeys(islice(free, round(share * size)), position))
    return chosen
