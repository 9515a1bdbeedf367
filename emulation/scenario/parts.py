"""Hands each part of a run the few settings that it needs, and no others."""

from dataclasses import fields
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

T = TypeVar("T", bound="DataclassInstance")


def part_of(scenario: object, part: type[T]) -> T:
    """`part` is a frozen dataclass whose fields are named as the settings are."""
    return part(**{field.name: getattr(scenario, field.name) for field in fields(part)})
