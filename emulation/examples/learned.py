"""A scheme whose policy was learned, with the NumPy code that trains it.

    mucc compare lean,learned.py    runs the weights below
    python learned.py mine.py       trains anew, and saves this file with the new weights

Training needs mucc's extra `rl`. Running the scheme does not.
"""

import re
import sys
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import emulation
from emulation.learning import COLUMNS, policy_scheme

#: `present` is 1 in every row that is used, so its weight is the bias.
FEATURES = ("present", "excess", "saving_as_demander", "saving_as_provider")
#: A row each for the role, for a demander's scores and for a provider's scores.
WEIGHTS = [
    [0.7361, -3.1964, -1.3989, 1.5323],
    [1.1518, -3.2073, 1.2036, 2.0603],
    [4.6061, 0.3429, -0.6588, 7.7334],
]

UES, SLOTS = 20, 2
GENERATIONS, CANDIDATES, KEPT = 20, 32, 6
_FEATURE_COLUMNS = [COLUMNS.index(name) for name in FEATURES]


def act(weights: NDArray[np.float64], observation: NDArray[np.float32]) -> NDArray[np.float64]:
    """A linear policy. Its own row gives a UE its role, and each neighbour's row a score."""
    features = observation[:, _FEATURE_COLUMNS]
    for_role, as_demander, as_provider = weights
    role = features[0] @ for_role
    action: NDArray[np.float64] = features @ (as_provider if role > 0 else as_demander)
    action[0] = role
    action /= 1 + np.abs(action)  # into the action space, in the same order
    return action


SCHEME = policy_scheme(partial(act, np.array(WEIGHTS)))


def train(seed: int = 0, generations: int = GENERATIONS) -> NDArray[np.float64]:
    """The cross-entropy method: draw weights, keep the best, and draw again around those."""
    env = emulation.parallel_env(ues=UES, slots=SLOTS, reward="network")

    def saving_j(weights: NDArray[np.float64], network_seed: int) -> float:
        observations, _ = env.reset(seed=network_seed)
        total_j = 0.0
        while env.agents:
            actions = {ue: act(weights, observations[ue]) for ue in env.agents}
            observations, rewards, *_ = env.step(actions)
            total_j += rewards[env.possible_agents[0]]  # all UEs get the same
        return total_j / SLOTS

    generator = np.random.default_rng(seed)
    mean, spread = np.zeros((3, len(FEATURES))), np.ones((3, len(FEATURES)))
    for generation in range(generations):
        candidates = generator.normal(mean, spread, (CANDIDATES, *mean.shape))
        # All candidates meet the same network. Seeds under 1,000 are left for testing.
        savings_j = np.array([saving_j(each, 1000 + generation) for each in candidates])
        best = candidates[savings_j.argsort(kind="stable")[-KEPT:]]
        # The extra spread keeps the search from settling too early.
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.3 * (1 - generation / generations)
        print(f"generation {generation + 1}: {savings_j.mean():.3f} J saved a slot, on average")
    return mean


def save(weights: NDArray[np.float64], path: Path) -> None:
    """Write a copy of this file with other weights."""
    rows = "".join(f"    {row},\n" for row in weights.round(4).tolist())
    source = Path(__file__).read_text(encoding="utf-8")
    source = re.sub(r"(?ms)^WEIGHTS = \[$.*?^\]$", f"WEIGHTS = [\n{rows}]", source)
    path.write_text(source, encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2 or not sys.argv[1].endswith(".py"):
        sys.exit(f"name the scheme file to write, as in: python {sys.argv[0]} mine.py")
    save(train(), Path(sys.argv[1]))
