"""The net saving of the example's policy and of its baselines, on seeds not trained on."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from emulation import Scenario, Scheme
from emulation.examples import learned
from emulation.learning import policy_scheme
from emulation.runs.launch import run_scenario
from emulation.runs.schemes import SCHEMES

_UES, _SEEDS = 20, range(100, 200)
#: Provide if under the fair share, and list the neighbours by their joint saving.
_BY_HAND = np.array([[0.0, -1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])


def _random_actions(seed: int) -> Scheme:
    generator = np.random.default_rng(seed)
    return policy_scheme(lambda observation: generator.uniform(-1, 1, len(observation)))


def _untrained(seed: int) -> Scheme:
    """Weights as the first generation of training draws them, new for each network."""
    weights = np.random.default_rng(seed).normal(size=_BY_HAND.shape)
    return policy_scheme(partial(learned.act, weights))


_SCHEMES: dict[str, Callable[[int], Scheme]] = {
    "`lean`": lambda seed: SCHEMES["lean"],
    "Trained": lambda seed: learned.SCHEME,
    "Weights set by hand": lambda seed: policy_scheme(partial(learned.act, _BY_HAND)),
    "Untrained weights": _untrained,
    "Random actions": _random_actions,
}


def savings_j(scheme: Scheme, seed: int) -> tuple[float, float]:
    """Of the distributed version, carried out: net of signaling, and before it."""
    scenario = Scenario(ues=_UES, seed=seed, engine="sim")
    result = run_scenario(scenario, replace(scheme, centralized=None)).result
    assert result.verdict == "valid" and result.distributed and result.distributed.carried_out
    spent = result.distributed.carried_out
    return result.local_energy_j - spent.net_energy_j, result.local_energy_j - spent.energy_j


def table() -> Iterator[list[str]]:
    yield ["Policy", "Net saving (J)", "Share of `lean`'s", "Saving before signaling (J)"]
    lean_j = None
    for name, scheme_for in _SCHEMES.items():
        net_j, gross_j = np.transpose([savings_j(scheme_for(seed), seed) for seed in _SEEDS])
        lean_j = net_j.mean() if lean_j is None else lean_j
        margin_j = 1.96 * net_j.std(ddof=1) / np.sqrt(len(net_j))
        net = f"{net_j.mean():.3f} ± {margin_j:.3f}"
        yield [name, net, f"{net_j.mean() / lean_j:.0%}", f"{gross_j.mean():.3f}"]
