"""One value against one field of a model, and pydantic's findings in plain words."""

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
from pydantic import BaseModel, TypeAdapter, ValidationError

from emulation.errors import InputError
from emulation.scenario.settings import Parameter
from emulation.wording import shown

NONE = "none"  # TOML and the command line have no null of their own

_NEEDS = {
    "greater_than_equal": "at least {ge:g}",
    "greater_than": "above {gt:g}",
    "less_than_equal": "at most {le:g}",
    "less_than": "below {lt:g}",
    "finite_number": "a finite number",
    "literal_error": "{expected}",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list",
}


def is_none(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.strip().casefold() == NONE)


def read_value(model: type[BaseModel], field: str, value: object, subject: str) -> Any:
    """The value as the field's type, from a typed value or from text. `subject` leads a refusal."""
    adapter, kinds = _field(model, field)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if type(None) in kinds and is_none(value):
        return None
    if not kinds.isdisjoint({int, float}):
        if isinstance(value, bool):
            raise InputError(f"{subject} must be a number, not {shown(value)}")
        if isinstance(value, str):
            value = _number(value)
    try:
        return adapter.validate_python(value)
    except ValidationError as error:
        raise InputError(f"{subject} {_complaint(error.errors()[0])}") from None


def read_parameter(value: object, subject: str, *, as_typed: bool) -> Parameter:
    """A scheme's parameter. Only its scheme knows its type, so text is taken for what it spells."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str) and not as_typed:
        value = {"true": True, "false": False}.get(value.casefold(), _number(value))
    if not isinstance(value, Parameter):
        raise InputError(f"{subject} must be a number, text, true or false, not {shown(value)}")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{subject} must be a finite number, not {shown(value)}")
    return value


def _number(text: str) -> object:
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return text


def _complaint(finding: Mapping[str, Any]) -> str:
    kind, value = finding["type"], shown(finding["input"])
    need = _NEEDS.get(kind) or _NEEDS.get(kind.partition("_")[0])
    if need is None:
        return f"cannot be {value}: {finding['msg']}"
    return f"must be {need.format_map(finding.get('ctx', {}))}, not {value}"


@cache
def _field(model: type[BaseModel], name: str) -> tuple[TypeAdapter[Any], frozenset[type]]:
    field = model.model_fields[name]
    adapter = TypeAdapter[Any](field.rebuild_annotation(), config={"allow_inf_nan": False})
    return adapter, _kinds(field.annotation)


def _kinds(annotation: Any) -> frozenset[type]:
    """The plain types that an annotation admits."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None:
        return frozenset({annotation})
    if origin is Literal:
        return frozenset(map(type, arguments))
    return frozenset().union(*map(_kinds, arguments[:1] if origin is Annotated else arguments))
