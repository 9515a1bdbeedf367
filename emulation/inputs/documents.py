"""JSON and TOML text to plain data, within the nesting limit."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emulation.errors import InputError
from emulation.scenario.limits import MAX_NESTING
from emulation.wording import shown

_TOML_LOCATION = re.compile(r"(.*) \(at line (\d+), column \d+\)", re.DOTALL)
# tomllib takes quadratic time over the parts of one dotted key, so look before it does.
_DEEP_KEY = re.compile(rf"""^[ \t\[]*+(?:[\w"'-]++[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}""", re.M)


def parse_json(text: str, path: Path) -> object:
    def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        members = dict(pairs)
        if len(members) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path}: the key {shown(key)} is repeated")
        return members

    with _within_limits(path):
        try:
            document: object = json.loads(text, object_pairs_hook=without_repeats)
        except json.JSONDecodeError as error:
            cause = f"not valid JSON: {error.msg}"
            if text[error.pos :].startswith(("]", "}")):
                cause += " (is there a comma after the last item?)"
            raise _at_line(path, text, error.lineno, cause, error.colno) from None
    _check_depth(document, path)
    return document


def parse_toml(text: str, path: Path) -> dict[str, object]:
    if _DEEP_KEY.search(text):
        raise _too_deep(path)
    with _within_limits(path):
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            if not (where := _TOML_LOCATION.fullmatch(str(error))):
                raise InputError(f"{path}: not valid TOML: {error}") from None
            raise _at_line(path, text, int(where[2]), f"not valid TOML: {where[1]}") from None
    _check_depth(document, path)
    return document


@contextmanager
def _within_limits(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError:  # all that is left is Python's own limit on the digits of an integer
        raise InputError(f"{path}: a number has too many digits") from None


def _check_depth(document: object, path: Path) -> None:
    level = [document]
    for _ in range(MAX_NESTING + 1):
        containers = [each for each in level if isinstance(each, dict | list)]
        if not containers:
            return
        level = []
        for container in containers:
            members = container.values() if isinstance(container, dict) else container
            if not {dict, list}.isdisjoint(map(type, members)):  # passes flat lists at C speed
                level.extend(members)
    raise _too_deep(path)


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: nested deeper than the limit of {MAX_NESTING} levels")


def _at_line(path: Path, text: str, line: int, cause: str, column: int = 0) -> InputError:
    excerpt = text.split("\n", line)[line - 1][max(column - 30, 0) :]
    return InputError(f"{path}, line {line}: {cause}, in {shown(excerpt.strip(' '))}")
