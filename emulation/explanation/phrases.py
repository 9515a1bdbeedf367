"""The pieces that explanations are made of."""

from collections.abc import Sequence

_MAX_NAMED = 8


def ms(time_s: float) -> str:
    return f"{time_s * 1e3:,.1f} ms"


def ues(ids: Sequence[str]) -> str:
    """Such as "UE 3" or "UEs 3, 5 and 8"."""
    if len(ids) == 1:
        return f"UE {ids[0]}"
    if len(ids) > _MAX_NAMED:
        return f"UEs {', '.join(ids[:_MAX_NAMED])} and {len(ids) - _MAX_NAMED:,} more"
    return f"UEs {joined(ids)}"


def joined(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
