"""Preference lists, from a JSON file or a mapping of the same shape."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from emulation.errors import InputError
from emulation.inputs.documents import parse_json
from emulation.inputs.ids import read_id
from emulation.inputs.text import read_text
from emulation.scenario.limits import MAX_LINKS, MAX_UES
from emulation.scenario.preferences import Admissions, Roommates
from emulation.wording import Notify, shown, suggestion

_INTEGER = re.compile("0|[1-9][0-9]{0,17}")


def load_lists(
    source: str | os.PathLike[str] | Mapping[str, object],
    *,
    notify: Notify,
    encoding: str | None = None,
) -> Roommates | Admissions:
    """Read and check the lists. One-sided entries stay, as given."""
    document: object = source
    origin = "preference lists"
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        document, origin = parse_json(read_text(path, notify, encoding), path), str(path)
    if not isinstance(document, Mapping):
        raise InputError(f"{origin}: expected an object with a kind, not {shown(document)}")
    kind = _required(document, "kind", origin)
    match kind.strip().casefold() if isinstance(kind, str) else None:
        case "roommates":
            return _roommates(document, origin)
        case "admissions":
            return _admissions(document, origin)
    raise InputError(f"{origin}: kind must be 'roommates' or 'admissions', not {shown(kind)}")


def _roommates(document: Mapping[Any, object], origin: str) -> Roommates:
    people = _by_id(document, "preferences", origin)
    _check_size(people, origin)
    return Roommates(tuple(people), _numbered(people, people, 0, "person", origin))


def _admissions(document: Mapping[Any, object], origin: str) -> Admissions:
    demanders, providers, capacities = (
        _by_id(document, key, origin) for key in ("demanders", "providers", "capacities")
    )
    for name in demanders:
        if name in providers:
            raise InputError(f"{origin}: {shown(name)} is both a demander and a provider")
    for name in capacities:
        if name not in providers:
            raise InputError(f"{origin}: capacities names {shown(name)}, which is not a provider")
    _check_size(demanders | providers, origin)
    return Admissions(
        ids=(*demanders, *providers),
        lists=_numbered(demanders, providers, len(demanders), "provider", origin)
        + _numbered(providers, demanders, 0, "demander", origin),
        demanders=len(demanders),
        seats=(0,) * len(demanders) + tuple(_seats(name, capacities, origin) for name in providers),
    )


def _required(document: Mapping[Any, object], key: str, origin: str) -> object:
    if key not in document:
        misspelt = [name for name in document if suggestion(str(name), [key], cutoff=0.75)]
        hint = f" (is {shown(misspelt[0])} meant to be it?)" if misspelt else ""
        raise InputError(f"{origin}: the key {key} is missing{hint}")
    return document[key]


def _by_id(document: Mapping[Any, object], key: str, origin: str) -> dict[str, object]:
    members = _required(document, key, origin)
    if not isinstance(members, Mapping):
        raise InputError(f"{origin}: {key} must be an object keyed by id, not {shown(members)}")
    by_id: dict[str, object] = {}
    for given, value in members.items():
        name = read_id(given, f"{origin}, {key}")
        if name in by_id:
            raise InputError(f"{origin}: the id {shown(name)} is repeated in {key}")
        by_id[name] = value
    return by_id


def _check_size(people: Mapping[str, object], origin: str) -> None:
    if not people:
        raise InputError(f"{origin}: there is nobody to match")
    if len(people) > MAX_UES:
        raise InputError(f"{origin}: {len(people):,} people are past the limit of {MAX_UES:,}")
    entries = sum(len(each) for each in people.values() if isinstance(each, Sequence))
    if entries > MAX_LINKS:
        raise InputError(f"{origin}: {entries:,} entries are past the limit of {MAX_LINKS:,}")


def _numbered(
    owners: Mapping[str, object], others: Mapping[str, object], first: int, side: str, origin: str
) -> tuple[tuple[int, ...], ...]:
    """Each owner's list, as the numbers of `others`, which count from `first`."""
    names = list(others)
    number = {name: at for at, name in enumerate(names, first)}
    by_integer = {int(name): number[name] for name in names if _INTEGER.fullmatch(name)}
    lists = []
    for owner, entries in owners.items():
        where = f"{origin}, list of {shown(owner)}"
        if not isinstance(entries, Sequence) or isinstance(entries, str | bytes):
            raise InputError(f"{where}: expected a list of ids, not {shown(entries)}")
        # By exact type, since true and 1.0 would otherwise pass for 1.
        integers = entries and type(entries[0]) is int and set(map(type, entries)) == {int}
        try:
            ranked = tuple(map(by_integer.__getitem__ if integers else number.__getitem__, entries))
        except (KeyError, TypeError):
            ranked = _look_up(entries, number, owners, side, where)
        distinct = set(ranked)
        if number.get(owner) in distinct:
            raise InputError(f"{where}: {shown(owner)} lists itself")
        if len(distinct) < len(ranked):
            [(repeated, _)] = Counter(ranked).most_common(1)
            raise InputError(f"{where}: {shown(names[repeated - first])} is repeated")
        lists.append(ranked)
    return tuple(lists)


def _look_up(
    entries: Sequence[object],
    number: Mapping[str, int],
    owners: Mapping[str, object],
    side: str,
    where: str,
) -> tuple[int, ...]:
    """The careful way, for a list whose entries are not spelt exactly as the keys."""
    ranked = []
    for entry in entries:
        name = read_id(entry, where)
        if name not in number:
            cause = (
                f"is not a {side}" if name in owners else "is unknown: it has no list of its own"
            )
            raise InputError(f"{where}: {shown(name)} {cause}")
        ranked.append(number[name])
    return tuple(ranked)


def _seats(provider: str, capacities: Mapping[str, Any], origin: str) -> int:
    if provider not in capacities:
        raise InputError(f"{origin}: the provider {shown(provider)} is missing from capacities")
    seats = capacities[provider]
    if not isinstance(seats, Real) or isinstance(seats, bool) or seats < 0 or seats % 1 != 0:
        raise InputError(
            f"{origin}: the capacity of {shown(provider)} must be a whole number, 0 or more, "
            f"not {shown(seats)}"
        )
    return int(min(capacities[provider], MAX_UES))  # further seats could never fill
