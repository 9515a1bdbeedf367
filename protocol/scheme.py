"""A scheme: its programs, its messages, and what the checker may demand of it."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from inspect import getmembers_static, isfunction
from typing import Any, Literal, NamedTuple, cast, get_args

from protocol.codec import Codec, codec_of
from protocol.model import Profile
from protocol.program import Agent, Parameter, Program, Station

#: No provider serves two. No pair blocks the pairs (eq. 15). No pair blocks the groups (eq. 16 and
#: 17). Transient faults change neither groups nor messages, and after a crash the groups are those
#: of the UEs left.
Promise = Literal["only pairs", "stable pairs", "stable groups", "one answer"]


class Version(NamedTuple):
    ue: type[Agent]
    bs: type[Station] | None


@dataclass(frozen=True)
class Scheme:
    """`ue` and `bs` are the distributed version. A centralized one must choose the same groups."""

    ue: type[Agent] | None
    bs: type[Station] | None = None
    messages: Sequence[type] = field(default=(), kw_only=True)
    centralized: tuple[type[Agent], type[Station]] | None = field(default=None, kw_only=True)
    promises: Collection[Promise] = field(default=(), kw_only=True)
    #: Programs that some UEs run in place of `ue`: a share of the UEs, the name of a parameter
    #: that holds such a share, or a list of addresses.
    others: Mapping[type[Agent], float | str | Collection[int]] = field(
        default_factory=dict, kw_only=True, hash=False
    )
    #: Without discovery no beacon is sent, and a UE has no view.
    discovery: bool = field(default=True, kw_only=True)
    #: For a scheme that finds the optimum: whether it can, for these UEs.
    reach: Callable[[Sequence[Profile]], bool] | None = field(default=None, kw_only=True)
    codec: Codec = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not self.versions:
            raise TypeError("a Scheme needs the program of its UEs")
        if self.others and (self.centralized or not self.ue):
            raise ValueError("others is for a scheme with only a distributed version")
        for ue, bs in [*self.versions.values(), *((other, None) for other in self.others)]:
            for program, base in ((ue, Agent), (bs or Station, Station)):
                if not (isinstance(program, type) and issubclass(program, base)):
                    raise TypeError(f"{program!r} must be a subclass of {base.__name__}")
        if isinstance(self.promises, str) or not {*self.promises} <= {*get_args(Promise)}:
            raise ValueError(f"promises must be a list of some of {get_args(Promise)}")
        for name, parameter in self.parameters.items():
            if any(
                parameters_of(each).get(name, parameter).default != parameter.default
                for each in self.programs
            ):
                raise ValueError(f"the parameter {name} has two defaults")
        for share in self.others.values():
            if isinstance(share, str) and share not in self.parameters:
                raise ValueError(f"others names {share!r}, which is no parameter of these programs")
        object.__setattr__(self, "codec", codec_of(*self.messages))

    @property
    def versions(self) -> dict[str, Version]:
        distributed = {"distributed": Version(self.ue, self.bs)} if self.ue else {}
        return distributed | (
            {"centralized": Version(*self.centralized)} if self.centralized else {}
        )

    @property
    def has_bs(self) -> bool:
        return any(version.bs for version in self.versions.values())

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: p for program in self.programs for name, p in parameters_of(program).items()}

    @property
    def programs(self) -> list[type[Program]]:
        own = [program for version in self.versions.values() for program in version if program]
        return [*own, *self.others]

    @property
    def may_lie(self) -> bool:
        return self.discovery and any(map(has_announce, self.programs))


def parameters_of(program: type[Program]) -> dict[str, Parameter]:
    return _declared(cast(Hashable, program))


@lru_cache(maxsize=64)
def _declared(program: Hashable) -> dict[str, Parameter]:
    return dict(getmembers_static(program, lambda value: isinstance(value, Parameter)))


def has_announce(program: type[Program]) -> bool:
    """Whether it overrides `Agent.announce`.

    A program from before there was one may have that name for something else. It then uses it.
    """
    return _overrides_announce(cast(Hashable, program))


@lru_cache(maxsize=64)
def _overrides_announce(program: Any) -> bool:
    members = dict(getmembers_static(program))
    announce = members.pop("announce", None)
    if not (issubclass(program, Agent) and isfunction(announce)) or announce is Agent.announce:
        return False
    methods = filter(isfunction, members.values())
    return not any("announce" in method.__code__.co_names for method in methods)
