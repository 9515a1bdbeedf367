"""How to build a node where it will run, so that no program ever travels or is shared."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Protocol

from agents import relay
from emulation.engines.node.addresses import AddressMap
from protocol.codec import Codec, codec_of
from protocol.model import Solver
from protocol.node import BS, Node, Record, Setup
from protocol.program import load
from protocol.scheme import Scheme, parameters_of

#: The name of each copy of a user's module starts with this.
USER_MODULES = "_mucc_scheme_"


class SchemeSource(Protocol):
    """A user's files."""

    @property
    def may_draw(self) -> bool:
        """Whether they could draw from the process-wide generators of `random` or `np.random`."""

    def load(self) -> Scheme:
        """Run them anew. Two calls share no module."""

    def at_home(self) -> AbstractContextManager[None]:
        """Make relative paths mean in an actor what they meant to the user."""


@dataclass(frozen=True)
class NodeSpec:
    source: Scheme | SchemeSource
    version: str
    setup: Setup
    parameters: Mapping[str, object]
    solver: Solver
    has_bs: bool
    #: Whether UEs run the BS's program: from the start where there is no BS, or once it has died.
    elects: bool = False
    address_map: AddressMap = field(default_factory=AddressMap)

    @property
    def may_draw(self) -> bool:
        return not isinstance(self.source, Scheme) and self.source.may_draw

    def build(self, solver: Solver) -> tuple[Node, Codec]:
        scheme = self.source if isinstance(self.source, Scheme) else self.source.load()
        ue, bs = scheme.versions[self.version]
        codec = codec_for(scheme, self.elects)
        records: list[Record] = []  # one list, however many programs this node holds

        def node_at(address: int) -> Node:
            program, setup = bs if address == BS else ue, self.setup
            assert program is not None
            node = Node(
                Setup(BS, None, setup.radio, setup.seed) if address == BS else setup, solver
            )
            node.records = records
            # A default comes from this node's own copy of the scheme, since it may be mutable.
            declared = parameters_of(program).items()
            load(
                program, node, {name: self.parameters.get(name, p.default) for name, p in declared}
            )
            return node

        if self.elects and self.setup.address != BS:
            relaying = relay.Relaying(self.setup, solver, node_at, codec, self.has_bs)
            relaying.records = records
            return relaying, codec
        return node_at(self.setup.address), codec


def codec_for(scheme: Scheme, elects: bool) -> Codec:
    return codec_of(*scheme.messages, *relay.MESSAGES) if elects else scheme.codec
