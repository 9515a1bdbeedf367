"""The reference pages name all that the code declares."""

import re
import runpy
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from pathlib import Path

import pytest

import emulation
from emulation.explanation import schema as explanation_schema
from emulation.results import schema as result_schema
from emulation.runs.schemes import SCHEMES
from emulation.studies.table import columns_of
from protocol.memory import LastSlot

DOCS = Path(__file__).parents[1] / "docs"


def names_in(page):
    """The words that the page sets as code, outside its examples."""
    text = re.sub(r"(?ms)^```.*?^```$", "", (DOCS / page).read_text(encoding="utf-8"))
    return set(re.findall(r"\w[\w-]*", " ".join(re.findall(r"`([^`]+)`", text))))


def field_names(*classes):
    return {field.name for each in classes if is_dataclass(each) for field in fields(each)}


def test_the_generated_pages_are_current():
    if f"typer=={version('typer')}" not in (DOCS.parent / "constraints.txt").read_text().split():
        pytest.skip("the pages are generated with the pinned typer")
    for path, text in runpy.run_path(str(DOCS / "generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run python docs/generate.py"


@pytest.mark.parametrize("schema", [result_schema, explanation_schema])
def test_every_field_of_a_result_is_named(schema):
    assert field_names(*vars(schema).values()) - names_in("reference/results.md") == set()


def test_every_column_of_a_sweep_is_named():
    """The page gives a version's columns once, with VERSION in the place of its name."""
    columns = {re.sub("^(distributed|centralized)_", "VERSION_", name) for name in columns_of({})}
    assert columns - names_in("reference/results.md") == set()


def test_every_public_name_is_named():
    public = {*emulation.__all__, "__version__", *field_names(emulation.Sweep)}
    assert public - names_in("reference/python-api.md") == set()


def test_all_that_a_program_can_use_is_named():
    programs = emulation.Agent, emulation.Station, emulation.Loads
    members = {name for each in programs for name in dir(each) if not name.startswith("_")}
    values = emulation.Profile, emulation.View, emulation.Scheme, emulation.Shortlist, LastSlot
    internal = {"codec"}
    assert (members | field_names(*values)) - names_in("reference/program-api.md") == internal


def test_every_built_in_scheme_is_explained():
    assert set(SCHEMES) <= names_in("explanation/other-schemes.md")
