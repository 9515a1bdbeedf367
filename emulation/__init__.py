"""Run the scheme as a protocol, and measure it. What this module exports is the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emulation.api import compare, match, run, sweep
    from emulation.errors import InputError, RunError
    from emulation.explanation.stored_run import explain
    from emulation.learning.factory import parallel_env
    from emulation.results.folder import load_result
    from emulation.results.schema import AdmissionsResult, Result, RoommatesResult
    from emulation.runs.schemes import built_in
    from emulation.scenario.settings import Scenario
    from emulation.studies.sweep import Sweep
    from protocol.loads import Loads
    from protocol.messages import Grant, Serve
    from protocol.model import Profile
    from protocol.node import BS, Phase
    from protocol.program import Agent, Station, param
    from protocol.scheme import Scheme
    from protocol.shortlist import Shortlist
    from protocol.view import View

    __version__: str

__all__ = [
    "BS",
    "AdmissionsResult",
    "Agent",
    "Grant",
    "InputError",
    "Loads",
    "Phase",
    "Profile",
    "Result",
    "RoommatesResult",
    "RunError",
    "Scenario",
    "Scheme",
    "Serve",
    "Shortlist",
    "Station",
    "Sweep",
    "View",
    "built_in",
    "compare",
    "explain",
    "load_result",
    "match",
    "parallel_env",
    "param",
    "run",
    "sweep",
]

# Every actor and `mucc --help` import this package, so its names load on first use.
_HOMES = {
    "emulation.api": ("compare", "match", "run", "sweep"),
    "emulation.explanation.stored_run": ("explain",),
    "emulation.learning.factory": ("parallel_env",),
    "emulation.errors": ("InputError", "RunError"),
    "emulation.studies.sweep": ("Sweep",),
    "emulation.results.folder": ("load_result",),
    "emulation.results.schema": ("AdmissionsResult", "Result", "RoommatesResult"),
    "emulation.runs.schemes": ("built_in",),
    "emulation.scenario.settings": ("Scenario",),
    "protocol.loads": ("Loads",),
    "protocol.messages": ("Grant", "Serve"),
    "protocol.model": ("Profile",),
    "protocol.node": ("BS", "Phase"),
    "protocol.program": ("Agent", "Station", "param"),
    "protocol.scheme": ("Scheme",),
    "protocol.shortlist": ("Shortlist",),
    "protocol.view": ("View",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("emulation.version").mucc_version()
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        special = [name for name in globals() if name.startswith("__")]
        return [*__all__, *special, "__version__"]
