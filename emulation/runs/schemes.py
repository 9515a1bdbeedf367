"""mucc's own schemes, and the loading of a user's."""

import difflib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from agents import lean, mesh, mirror
from agents.paper import IrvingGsUe, IrvingUe, PaperUe
from agents.passes import ListingUe, PassesUe
from agents.reporting import LocalUe, ReportingUe
from coordinator import centralized as central
from coordinator.paper import IrvingBs, IrvingGsBs, PaperBs
from coordinator.passes import ListingsBs, PassesBs
from coordinator.solvers.optimal import within_reach
from emulation.engines.node.failure_text import failure_text
from emulation.engines.node.generators import NodeGenerators, borrowed_generators
from emulation.errors import InputError, RunError
from emulation.runs.scheme_files import SchemeFiles
from emulation.wording import shown
from protocol import messages as m
from protocol.node import BS
from protocol.program import Agent, Station
from protocol.scheme import Promise, Scheme
from protocol.shortlist import ShortlistRule

_MAX_PASSES = 1000
_HOOKS = ("on_start", "on_message", "on_timer", "on_lost", "announce")
_STABLE: tuple[Promise, ...] = ("stable pairs", "stable groups", "one answer")


def _in_passes(rule: ShortlistRule, *promises: Promise) -> Scheme:
    def ruled(program: type) -> Any:
        return type(program.__name__, (program,), {"rule": rule})

    centralized = ruled(ListingUe), ruled(ListingsBs)
    return Scheme(
        ruled(PassesUe), ruled(PassesBs), centralized=centralized, messages=m.PASSES,
        promises=["one answer", *promises],
    )  # fmt: skip


SCHEMES = {
    "paper": Scheme(
        PaperUe, PaperBs, centralized=(ReportingUe, central.PaperPlanner),
        messages=m.PAPER, promises=_STABLE,
    ),
    "irving-gs": Scheme(
        IrvingGsUe, IrvingGsBs, centralized=(ReportingUe, central.IrvingGsPlanner),
        messages=m.PAPER, promises=_STABLE,
    ),
    "irving": Scheme(
        IrvingUe, IrvingBs, centralized=(ReportingUe, central.IrvingPlanner),
        messages=m.PAPER, promises=["only pairs", "stable pairs", "one answer"],
    ),
    "lean": _in_passes(ShortlistRule(lean.shortlist, lean.PASSES), "only pairs"),
    "mesh": mesh.SCHEME,
    "mirror": mirror.SCHEME,
    "random": Scheme(
        None, centralized=(ReportingUe, central.RandomPlanner),
        messages=m.CENTRALIZED, promises=["only pairs"],
    ),
    "optimal": Scheme(
        None, centralized=(ReportingUe, central.OptimalPlanner),
        messages=m.CENTRALIZED, reach=within_reach,
    ),
    "local": Scheme(None, centralized=(LocalUe, Station), discovery=False),
}  # fmt: skip


#: The name that a result gives to a `Scheme` that was passed as an object.
OBJECT = "Scheme object"


def built_in(name: str) -> Scheme:
    """One of mucc's own schemes, whose programs and messages a scheme of yours may use."""
    if name not in SCHEMES:
        raise InputError(f"{shown(name)} is not one of {', '.join(SCHEMES)}")
    return SCHEMES[name]


class SchemeFile(SchemeFiles):
    def load(self) -> Scheme:
        return _scheme_in(self.run(), self.path)


@dataclass(frozen=True)
class UserScheme(Scheme):
    """The driver's copy, which runs no node. `notices` are about names that mucc passes over."""

    files: SchemeFile = field(kw_only=True)
    notices: tuple[str, ...] = field(kw_only=True)


def find_scheme(name: str, files: SchemeFile | None = None) -> Scheme:
    """A built-in scheme, or the one in a user's Python file, which this runs.

    `files` stands in for the disk, as it was read earlier or on another machine.
    """
    if name in SCHEMES:
        return SCHEMES[name]
    if name == OBJECT:
        raise InputError(
            "that run was given a Scheme object, which no folder holds; give a scheme, or "
            "put yours in a .py file"
        )
    if not name.endswith(".py"):
        known = [*SCHEMES, *[f"{name}.py"] * os.path.isfile(f"{name}.py")]
        close = "".join(f" Did you mean {n}?" for n in difflib.get_close_matches(name, known, 1))
        raise InputError(
            f"scheme {name!r} is not one of {', '.join(SCHEMES)} or a .py file.{close}"
        )
    if not (files or Path(name).is_file()):
        raise InputError(f"{name}: no such file")
    try:
        files = files or SchemeFile.read(Path(name))
        names = _run_once(files)
    except SystemExit as error:
        raise RunError(f"{name} ended the program: {failure_text(error)}") from error
    except (OSError, SyntaxError) as error:
        raise InputError(f"{name}: {type(error).__name__}: {error}") from error
    except Exception as error:
        raise InputError(f"{name}: {failure_text(error)}") from error
    scheme = _scheme_in(names, files.path)
    given = {each.name: getattr(scheme, each.name) for each in fields(scheme) if each.init}
    notices = tuple(f"{name}: {notice}" for notice in _passed_over(names, scheme))
    return UserScheme(**given, files=files, notices=notices)


def _run_once(files: SchemeFile) -> dict[str, Any]:
    """The file may draw or seed as it is imported, which must not reach the caller."""
    if not files.may_draw:
        return files.run()
    with borrowed_generators(), NodeGenerators((), BS):
        return files.run()


def _scheme_in(names: Mapping[str, Any], path: Path) -> Scheme:
    if isinstance(scheme := names.get("SCHEME"), Scheme):
        return scheme
    build, passes = names.get("shortlist"), names.get("PASSES", 1)
    if not callable(build):
        raise InputError(
            f"{path}: it must define SCHEME = Scheme(...), or a function shortlist(view, attempt)"
        )
    if type(passes) is not int or not 1 <= passes <= _MAX_PASSES:
        raise InputError(f"{path}: PASSES must be a whole number from 1 to {_MAX_PASSES}")
    return _in_passes(ShortlistRule(build, passes))


def _passed_over(names: Mapping[str, Any], scheme: Scheme) -> Iterator[str]:
    if names.get("SCHEME") is not scheme and "PASSES" not in names:
        for name, value in names.items():
            if "passes" in name.casefold() and type(value) is int:
                yield f"{name} is not read, so there is one pass; name it PASSES"
    for program in dict.fromkeys(scheme.programs):
        unused = [hook for hook in _HOOKS if getattr(program, hook, None) is getattr(Agent, hook)]
        for name in filter(lambda name: name.startswith(("on", "an")), vars(program)):
            for hook in difflib.get_close_matches(name, unused, 1, 0.75):
                yield f"mucc never calls {program.__name__}.{name}; did you mean {hook}?"
