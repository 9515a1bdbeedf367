"""How to build a node where it will run, so that no program ever travels or is shared."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Protocol

from agents import relay
from agents.reporting import LocalUe
from emulation.engines.node.addresses import AddressMap
from protocol.codec import Codec, codec_of
from protocol.model import Profile, Radio, Solver
from protocol.node import BS, Node, Record, Setup
from protocol.program import Agent, load
from protocol.scheme import Scheme, has_announce, parameters_of

#: The name of each copy of a user's module starts with this.
USER_MODULES = "_mucc_scheme_"
_OWN_PACKAGES = {"agents", "coordinator", "emulation", "protocol"}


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
    #: The position of this UE's program among the scheme's `others`, if it is one of those.
    other: int | None = None
    #: If true, the node only works out what its beacon will say.
    only_announces: bool = False

    @property
    def may_draw(self) -> bool:
        if isinstance(self.source, Scheme):  # it is mucc's own, or an object of the user's
            homes = (program.__module__.partition(".")[0] for program in self.source.programs)
            return not _OWN_PACKAGES.issuperset(homes)
        return self.source.may_draw

    def build(self, solver: Solver) -> tuple[Node, Codec]:
        scheme = self.source if isinstance(self.source, Scheme) else self.source.load()
        ue, bs = scheme.versions[self.version]
        if self.other is not None:
            ue = list(scheme.others)[self.other]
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
            values = {name: self.parameters.get(name, each.default) for name, each in declared}
            loaded = load(program, node, values)
            if isinstance(loaded, Agent) and setup.own and has_announce(program):
                node.announced = _checked(loaded.announce(setup.own), setup.own, setup.radio)
            return node

        if self.only_announces:
            return _silent(node_at(self.setup.address)), codec
        if self.elects and self.setup.address != BS:
            relaying = relay.Relaying(self.setup, solver, node_at, codec, self.has_bs)
            relaying.records = records
            if has_announce(ue):
                relaying.announced = node_at(self.setup.address).announced
            return relaying, codec
        return node_at(self.setup.address), codec


def _checked(announced: object, own: Profile, radio: Radio) -> Profile:
    """The true profile itself, unless the announced one differs from it."""
    if announced is own or announced == own:
        return own
    if not isinstance(announced, Profile):
        raise TypeError(f"announce() must return a profile, not {announced!r:.40}")
    codec = codec_of()
    heard: Profile = codec.decode(codec.encode(0, announced))[1]
    if not (heard.capacitance > 0 and heard.cycles_per_bit > 0):
        raise ValueError("announce() must give a capacitance and cycles_per_bit above 0")
    if heard.cpu_profile >= max(len(radio.cpu_profiles), 1):
        raise ValueError(f"announce() gives cpu_profile {heard.cpu_profile}, which no UE has")
    return heard


def _silent(node: Node) -> Node:
    """A node that sends nothing, and ends with what that one would announce."""
    silent = Node(replace(node.setup, own=None), node.solver)
    silent.announced = node.announced
    load(LocalUe, silent, {})
    return silent


def codec_for(scheme: Scheme, elects: bool) -> Codec:
    return codec_of(*scheme.messages, *relay.MESSAGES) if elects else scheme.codec
