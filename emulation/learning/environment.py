"""The time slots of a scenario as a PettingZoo `ParallelEnv`."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike
from pettingzoo.utils.env import ParallelEnv

from emulation.engines.contract import no_progress
from emulation.engines.garbage import fewer_collections
from emulation.engines.sim import SimEngine
from emulation.errors import InputError, RunError
from emulation.learning.observation import COLUMNS, Observation, observe
from emulation.learning.policy import one_pass_scheme, restricted, shortlist_of
from emulation.learning.views import views_after_discovery
from emulation.results.schema import Result
from emulation.runs.histories import Histories
from emulation.runs.judge import Run
from emulation.runs.single import Player
from emulation.runs.slots import each_slot
from emulation.scenario.network import Network, build_network
from emulation.scenario.settings import Scenario
from protocol.shortlist import Shortlist
from protocol.view import View

Observations = dict[str, Observation]
Infos = dict[str, dict[str, Any]]

#: Seeds that are drawn lie above those that people type, so a test seed is never trained on.
_FIRST_DRAWN_SEED, _SEED_LIMIT = 2**32, 2**63


class OffloadingEnv(ParallelEnv[str, Observation, ArrayLike]):
    """Every UE is an agent for the whole episode, also in the slots in which it is away.

    PettingZoo lets no agent come back once it has left, and ends an episode that has no agents.
    """

    render_mode = None

    def __init__(
        self, scenario: Scenario, reward: Literal["network", "own"], neighbours: int, seats: int
    ) -> None:
        self.metadata = {"name": "mucc_v0", "render_modes": []}
        self.possible_agents, self.agents = list(scenario.ids), []
        self._shape = 1 + neighbours, len(COLUMNS)
        self.observation_spaces = {ue: Box(-np.inf, np.inf, self._shape) for ue in scenario.ids}
        self.action_spaces = {ue: Box(-1.0, 1.0, (1 + neighbours,)) for ue in scenario.ids}
        #: With the seed of this episode.
        self.scenario = scenario
        self.scheme = replace(one_pass_scheme(self._chosen, seats), centralized=None)
        #: Of the UEs that are present in the coming slot.
        self.views: dict[str, View] = {}
        #: Of the last slot that had UEs. Once the episode is over, it also has `slots`.
        self.result: Result | None = None
        self._reward, self._neighbours, self._seats = reward, neighbours, seats
        self._engine = SimEngine(no_progress, solves=False)
        self._seeds: np.random.Generator | None = None
        self._shortlists: dict[int, Shortlist] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Trainers copy an environment by pickling it. The copy has no episode under way."""
        return type(self), (self.scenario, self._reward, self._neighbours, self._seats)

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def render(self) -> None:
        """There is nothing to draw."""

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """With no `seed`, the first episode has the scenario's, and later ones draw theirs."""
        self.scenario = self.scenario.model_copy(update={"seed": self._next_seed(seed)})
        self.agents, self.result = list(self.possible_agents), None
        self._histories = Histories()
        self._slots = each_slot(self.scenario, build_network(self.scenario), self._histories)
        self._discover(next(self._slots))
        return self._observations, {agent: {} for agent in self.agents}

    @fewer_collections()
    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play one slot. Raises RunError if it is not valid, since it then has no true reward."""
        if not self.agents:
            raise RunError("no episode is under way; call reset() first")
        self._shortlists = {
            view.me: self._shortlist(agent, actions) for agent, view in self.views.items()
        }
        agents, run = self.agents, self._play()
        outcomes = _outcomes(run) if run else {}
        rewards = {agent: outcome["saving_j"] for agent, outcome in outcomes.items()}
        if self._reward == "network":
            rewards = dict.fromkeys(rewards, sum(rewards.values()))

        battery_is_empty = False
        try:
            network = self._slots.send(run)
        except StopIteration as end:
            self.result, self.agents, self.views = end.value.result, [], {}
            battery_is_empty = end.value.result.slots.lifetime_slots is not None
        else:
            self._discover(network)
        out_of_slots = not self.agents and not battery_is_empty
        return (
            self._observations,
            dict.fromkeys(agents, 0.0) | rewards,
            dict.fromkeys(agents, battery_is_empty),
            dict.fromkeys(agents, out_of_slots),
            {agent: outcomes.get(agent, {}) for agent in agents},
        )

    def _next_seed(self, seed: int | None) -> int:
        if seed is None and self._seeds is not None:
            return int(self._seeds.integers(_FIRST_DRAWN_SEED, _SEED_LIMIT))
        seed = self.scenario.seed if seed is None else seed
        if not (isinstance(seed, Integral) and 0 <= seed < _SEED_LIMIT):
            raise InputError(f"seed must be a whole number from 0 to 2**63 - 1, not {seed!r}")
        self._seeds = np.random.default_rng(seed)
        return int(seed)

    def _discover(self, network: Network | None) -> None:
        """Begin a slot, and stop when the UEs have heard the beacons."""
        self._player, self.views = None, {}
        if network is not None:
            self._player = Player(
                self.scenario, network, self.scheme, self._engine, history=self._histories.of
            )
            environment = self._player.environment(has_bs=self.scenario.coordinator == "bs")
            views = views_after_discovery(network, environment)
            self.views = dict(zip(network.ids, views, strict=True))
        blank = np.zeros((len(self.agents), *self._shape), np.float32)
        self._observations: Observations = dict(zip(self.agents, blank, strict=True))
        for agent, view in self.views.items():
            self._observations[agent] = observe(view, self._neighbours)

    def _shortlist(self, agent: str, actions: Mapping[str, ArrayLike]) -> Shortlist:
        if agent not in actions:
            raise InputError(f"UE {agent} is present, and has no action")
        try:
            return shortlist_of(self.views[agent], actions[agent], self._neighbours, self._seats)
        except ValueError as error:
            raise InputError(f"UE {agent}: {error}") from error

    def _chosen(self, view: View) -> Shortlist:
        """A UE that is lost during an election is not in the view of the program that follows."""
        return restricted(self._shortlists[view.me], view)

    def _play(self) -> Run | None:
        if self._player is None:
            return None
        run = self._player.run()
        self.result = run.result
        if run.result.verdict != "valid":
            self.agents, self.views = [], {}
            raise RunError(
                f"slot {self._player.network.slot + 1} of seed {self.scenario.seed} is "
                f"{run.result.verdict}, so it has no reward: {'; '.join(run.result.problems)}"
            )
        return run


def _outcomes(run: Run) -> Infos:
    """What the slot gave each UE, carried out. One that crashed pays for its own task."""
    costs = run.ue_costs["distributed"]
    spent_j = costs.carried_out.tasks_j + costs.signaling_j
    return {
        name: {
            "saving_j": device.local_energy_j - float(spent_j[ue]),
            "late": bool(costs.carried_out.late[ue]),
        }
        for ue, (name, device) in enumerate(run.result.devices.items())
    }
