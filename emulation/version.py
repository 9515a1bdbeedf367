"""The version of mucc, which `pyproject.toml` alone states."""

import tomllib
from functools import cache
from pathlib import Path


@cache
def mucc_version() -> str:
    """A checkout reads its own file, since an editable install keeps the version that it saw."""
    pyproject = Path(__file__).parents[1] / "pyproject.toml"
    if pyproject.is_file():
        project = tomllib.loads(pyproject.read_text(encoding="utf-8")).get("project", {})
        if project.get("name") == "mucc":
            return str(project["version"])

    from importlib.metadata import version  # slow to import, and a checkout does without

    return version("mucc")
