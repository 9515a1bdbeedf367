"""`parallel_env`: from what the user gives to an environment."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Literal

from emulation.errors import InputError
from emulation.inputs import Source, load_scenario
from emulation.learning.observation import NEIGHBOURS
from emulation.learning.policy import check_counts
from emulation.runs.notices import notices_of
from emulation.runs.parameters import check_parameters
from emulation.runs.single import count_links
from emulation.scenario.time_slots import fullest_network
from emulation.wording import Notices

if TYPE_CHECKING:
    from emulation.learning.environment import OffloadingEnv


def parallel_env(
    scenario: Source = None,
    *,
    reward: Literal["network", "own"] = "network",
    neighbours: int = NEIGHBOURS,
    seats: int = 1,
    encoding: str | None = None,
    notify: Callable[[str], None] = warnings.warn,
    **settings: Any,
) -> "OffloadingEnv":
    """A PettingZoo `ParallelEnv` in which each UE is an agent, and a step is a time slot.

    `reward` is the network's net saving or the UE's own. A UE observes at most `neighbours`
    others, and as a provider serves at most `seats`. The other arguments are those of `run`.
    """
    if not (find_spec("pettingzoo") and find_spec("gymnasium")):
        raise ImportError(
            "parallel_env needs PettingZoo and Gymnasium, which are mucc's extra rl; "
            'in mucc\'s folder, install it with: pip install ".[rl]"'
        )
    from emulation.learning.environment import OffloadingEnv

    if reward not in ("network", "own"):
        raise InputError(f"reward must be network or own, not {reward!r}")
    check_counts(neighbours=neighbours, seats=seats)
    if "scheme" in settings:
        raise InputError("the agents' actions take the place of a scheme, so leave out scheme")
    if settings.get("engine", "sim") != "sim":
        raise InputError("the environment runs on sim; for Ray, save the policy as a scheme file")
    notices = Notices(notify)
    loaded = load_scenario(scenario, settings, notify=notices, encoding=encoding)
    if "scheme" in loaded.model_fields_set:
        notices("the scenario's scheme has no effect: the agents' actions take its place")
    loaded = loaded.model_copy(update={"engine": "sim", "scheme": "policy"})
    env = OffloadingEnv(loaded, reward, neighbours, seats)
    check_parameters([env.scheme], loaded)
    notices(*notices_of([(loaded, env.scheme)]))
    count_links(loaded, fullest_network(loaded), env.scheme)
    return env
