"""How to build a node where it will run, so that no program ever travels or is shared."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from protocol.codec import Codec
from protocol.model import Solver
from protocol.node import BS, Node, Setup
from protocol.scheme import Scheme, parameters_of

#: The name of each copy of a user's module starts with this.
USER_MODULES = "_mucc_scheme_"


class SchemeSource(Protocol):
    """A user's files."""

    def load(self) -> Scheme:
        """Run them anew. Two calls share no module."""

    def at_home(self) -> AbstractContextManager[None]:
        """Make relative paths mean in an actor what they meant to the user."""


@dataclass(frozen=True)
class Recipe:
    source: Scheme | SchemeSource
    version: str
    setup: Setup
    parameters: Mapping[str, object]
    solver: Solver
    has_bs: bool

    def build(self, solver: Solver) -> tuple[Node, Codec]:
        scheme = self.source if isinstance(self.source, Scheme) else self.source.load()
        ue, bs = scheme.versions[self.version]
        program = bs if self.setup.address == BS else ue
        assert program is not None
        node = Node(self.setup, solver)
        program.load(node, {name: self.parameters[name] for name in parameters_of(program)})
        return node, scheme.codec
