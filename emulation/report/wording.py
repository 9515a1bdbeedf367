"""Counts and values, as pages and the terminal word them."""

import math
from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def uncapitalized(label: str) -> str:
    return label[:1].lower() + label[1:]


def cautions(notices: Sequence[str], warnings: Sequence[str] = ()) -> str:
    """What a verdict must not be read without, counted. Empty if there is nothing."""
    kinds = {"notice": notices, "warning": warnings}
    return ", ".join(counted(len(texts), kind) for kind, texts in kinds.items() if texts)


def more_than(floor: float) -> str:
    return f"more than {math.floor(floor * 10) / 10:,g}"


def seed_span(seeds: Sequence[int]) -> str:
    return f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"


def value_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
