"""From a user's files to a scenario, and back. Other packages use only the names here."""

from emulation.inputs.examples import (
    example_names,
    example_text,
    is_scheme,
    standard_files,
    standard_names,
)
from emulation.inputs.lists import load_lists
from emulation.inputs.scenarios import (
    SCENARIO,
    TRACE,
    File,
    Source,
    dump_scenario,
    load_scenario,
    revise,
    scenario_files,
)
from emulation.inputs.settings import Held, read_settings
from emulation.inputs.traces import dump_trace
from emulation.inputs.units import warn_of_units
from emulation.inputs.values import is_none

__all__ = [
    "SCENARIO",
    "TRACE",
    "File",
    "Held",
    "Source",
    "dump_scenario",
    "dump_trace",
    "example_names",
    "example_text",
    "is_none",
    "is_scheme",
    "load_lists",
    "load_scenario",
    "read_settings",
    "revise",
    "scenario_files",
    "standard_files",
    "standard_names",
    "warn_of_units",
]
