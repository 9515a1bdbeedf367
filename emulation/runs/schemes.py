"""Each scheme, as the stages that it runs."""

import difflib
import runpy
from dataclasses import dataclass
from pathlib import Path

from agents import lean
from emulation.errors import InputError
from emulation.scenario.settings import Scenario
from protocol.procedure import Procedure, Stage, SwapPolicy
from protocol.shortlist import ShortlistRule

_MAX_PASSES = 1000


@dataclass(frozen=True)
class Scheme:
    stages: tuple[Stage, ...]
    distributed: bool = True
    shortlists: ShortlistRule | None = None

    @property
    def parameters(self) -> frozenset[str]:
        """Its own parameters, and those of the swap's settings that it reads."""
        return frozenset({"swap", "cabal_steps", "swap_refusals"} if "swap" in self.stages else ())

    @property
    def discovery(self) -> bool:
        """False if its UEs send nothing at all."""
        return "discovery" in self.stages

    @property
    def has_bs(self) -> bool:
        return True

    def procedures(self, scenario: Scenario, slot: int = 0) -> dict[str, Procedure]:
        """What the nodes are set up with, for each version that this scheme has."""
        stages = tuple(stage for stage in self.stages if stage != "swap" or scenario.swap != "off")
        swap = SwapPolicy(scenario.swap, scenario.cabal_steps, scenario.swap_refusals)
        versions = ("distributed", "centralized") if self.distributed else ("centralized",)
        seed = scenario.seed, slot
        return {
            version: Procedure(stages, version == "centralized", swap, self.shortlists, seed)
            for version in versions
        }


def _in_passes(rule: ShortlistRule) -> Scheme:
    return Scheme(("discovery", "passes", "sca"), shortlists=rule)


SCHEMES = {
    "paper": Scheme(("discovery", "irving", "roles", "gale-shapley", "swap", "sca")),
    "irving-gs": Scheme(("discovery", "irving", "roles", "gale-shapley", "sca")),
    "irving": Scheme(("discovery", "irving", "roles", "sca")),
    "lean": _in_passes(ShortlistRule(lean.shortlist, lean.PASSES)),
    "random": Scheme(("discovery", "random", "roles", "sca"), distributed=False),
    "optimal": Scheme(("discovery", "optimal", "sca"), distributed=False),
    "local": Scheme((), distributed=False),
}


def find_scheme(name: str) -> Scheme:
    """A built-in scheme, or the one in a user's Python file, which this runs."""
    if name in SCHEMES:
        return SCHEMES[name]
    if not name.endswith(".py"):
        close = "".join(f" Did you mean {n}?" for n in difflib.get_close_matches(name, SCHEMES, 1))
        raise InputError(
            f"scheme {name!r} is not one of {', '.join(SCHEMES)} or a .py file.{close}"
        )
    if not Path(name).is_file():
        raise InputError(f"{name}: no such file")
    try:
        names = runpy.run_path(name, run_name="mucc_user_scheme")
    except Exception as error:
        raise InputError(f"{name}: {type(error).__name__}: {error}") from error
    build, passes = names.get("shortlist"), names.get("PASSES", 1)
    if not callable(build):
        raise InputError(f"{name}: it must define a function shortlist(view, attempt)")
    if type(passes) is not int or not 1 <= passes <= _MAX_PASSES:
        raise InputError(f"{name}: PASSES must be a whole number from 1 to {_MAX_PASSES}")
    return _in_passes(ShortlistRule(build, passes))
