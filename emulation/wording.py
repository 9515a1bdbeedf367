"""The pieces that refusals and notices are made of."""

from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches

Notify = Callable[[str], None]
Locate = Callable[[int], str]  # from a row's index to where the user finds it

_MAX_SHOWN_CHARS = 60
_MAX_LISTED = 12


class Notices:
    """Passes each notice on once, and keeps them in order for the result."""

    def __init__(self, notify: Notify) -> None:
        self._notify = notify
        self.given: list[str] = []

    def __call__(self, *notices: str) -> None:
        for notice in notices:
            if notice not in self.given:
                self.given.append(notice)
                self._notify(notice)


def shown(value: object) -> str:
    """A user's value, short and safe to print whatever it holds."""
    if isinstance(value, bool):
        return str(value).lower()
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        return "a value too large to show"
    return text if len(text) <= _MAX_SHOWN_CHARS else text[:_MAX_SHOWN_CHARS] + "..."


def listed(values: Sequence[object]) -> str:
    return first_few([shown(value) for value in values])


def first_few(names: Sequence[str]) -> str:
    more = len(names) - _MAX_LISTED
    return ", ".join(names[:_MAX_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A clause to append, or nothing where no known word is close."""
    by_folded = {name.casefold(): name for name in known}
    word = word[:_MAX_SHOWN_CHARS].casefold()
    # A name typed without its unit, such as `range`, is nearer than its spelling says.
    close = [name for name in by_folded if name.rpartition("_")[0] == word]
    close = close or get_close_matches(word, by_folded, 1, cutoff)
    return f" (did you mean {by_folded[close[0]]}?)" if close else ""
