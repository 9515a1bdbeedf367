"""The values of a scheme's parameters."""

from collections.abc import Iterable

from emulation.errors import InputError
from emulation.runs.population import draw_others
from emulation.scenario.settings import Scenario
from emulation.wording import shown, suggestion
from protocol.program import Parameter
from protocol.scheme import Scheme

#: A parameter with one of these names is a setting, and needs no `param.` before it.
SETTINGS = ("swap", "cabal_steps", "swap_refusals")
_TYPES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def values_of(scheme: Scheme, scenario: Scenario) -> dict[str, object]:
    """Those that the scenario gives."""
    given = dict(scenario.param) | {name: getattr(scenario, name) for name in SETTINGS}
    return {
        name: _checked(name, parameter, given[name])
        for name, parameter in scheme.parameters.items()
        if name in given
    }


def check_parameters(schemes: Iterable[Scheme], scenario: Scenario) -> None:
    """Refuse a value that does not fit, and a name that none of these schemes has."""
    known: set[str] = set()
    for scheme in schemes:
        draw_others(scheme, values_of(scheme, scenario), scenario.size, scenario.seed)
        known |= scheme.parameters.keys() - {*SETTINGS}
    for name, _ in scenario.param:
        if name in SETTINGS:
            raise InputError(f"{name} is a setting: write it without param. before it")
        if name not in known:
            has = f"it has {', '.join(sorted(known))}" if known else "it has none"
            raise InputError(
                f"the scheme has no parameter {shown(name)}{suggestion(name, known)}; {has}"
            )


def _checked(name: str, parameter: Parameter, value: object) -> object:
    kind = type(parameter.default)
    whole = type(value) is float and value.is_integer()
    if (kind is float and type(value) is int) or (kind is int and whole) or kind is str:
        value = kind(value)
    if kind in _TYPES and type(value) is not kind:
        raise InputError(f"param.{name} must be {_TYPES[kind]}, not {shown(value)}")
    if isinstance(value, int | float) and not parameter.low <= value <= parameter.high:
        need = f"least {parameter.low:g}" if value < parameter.low else f"most {parameter.high:g}"
        raise InputError(f"param.{name} must be at {need}, not {value:g}")
    return value
