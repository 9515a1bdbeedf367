"""What a column's heading means: which quantity, in which unit, and how surely."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from protocol.model import Floats

#: What people call a UE, as in `user_id` or `node_x`.
OWNER = "ue|user|node|device|dev|terminal|phone|mobile|client|person|vehicle|drone|sensor|mote"

_BRACKETS = re.compile(r"(.+?)[(\[](.+)[)\]]\s*")
# Only its case tells a byte from a bit.
_BYTE, _BIT = re.compile(r"(?:(?<![A-Za-z])|(?<=[kKMG]))B\b"), re.compile(r"(?<=[MG])b\b")
_PLURAL = re.compile(r"(?:[a-z]s|[A-Z]S)\W*$")


@dataclass(frozen=True)
class Unit:
    """`remark` owns up to a guess, with {} for the headings."""

    factor: float = 1
    decibels: bool = False
    remark: str = ""

    def convert(self, values: Floats) -> Floats:
        if self.factor == 1 and not self.decibels:
            return values
        with np.errstate(over="ignore"):
            scaled = self.factor * (10 ** (values / 10) if self.decibels else values)
        # To 15 digits, so that 0.07 Mbit is the very number that 70000 bits are.
        return np.array([float(f"{value:.15g}") for value in scaled.tolist()])


class Fit(IntEnum):
    """Of two columns for one quantity, the one that fits better is read."""

    #: The user named it, with --column.
    CHOSEN = -1
    EXACT = 0
    STATED = 1
    GUESSED = 2
    IN_DOUBT = 3


@dataclass(frozen=True)
class Meaning:
    name: str
    fit: Fit
    unit: Unit = Unit()
    advice: str = ""
    tentative: bool = False


@dataclass(frozen=True)
class Quantity:
    """A column, and the other ways to head it: a name, and then one of the `units`.

    `plain` and `loose` are patterns over a name's letters. A plain name stands for the quantity
    whatever follows it in brackets, and a loose one only with a unit. A unit of None is in doubt.
    Under any heading but its own name, a `tentative` one is left for the table's reader to judge.
    """

    name: str
    plain: str = ""
    units: Mapping[str, Unit | None] = field(default_factory=lambda: {"": Unit()})
    advice: str = ""
    loose: str = ""
    aliases: tuple[str, ...] = ()
    tentative: bool = False

    def meanings(self, heading: str) -> Iterator[Meaning]:
        # The s of `deadlines` is no unit.
        plural = self.tentative and bool(_PLURAL.search(heading))
        if letters(heading) in (letters(self.name), *self.aliases) and not plural:
            yield Meaning(self.name, Fit.EXACT)
        for name, symbol in self._splits(heading):
            if plural and symbol == "s":
                continue
            unit = self.units.get(symbol)
            if not _is_named(self.plain, name):
                if not (symbol and symbol in self.units and _is_named(self.loose, name)):
                    continue
                if unit and not unit.remark:
                    unit = replace(unit, remark=f"{self.name} was read from {{}}")
            if unit is None:
                yield Meaning(self.name, Fit.IN_DOUBT, advice=self.advice, tentative=self.tentative)
            else:
                fit = Fit.GUESSED if unit.remark else Fit.STATED
                yield Meaning(self.name, fit, unit, tentative=self.tentative)

    def _splits(self, heading: str) -> Iterator[tuple[str, str]]:
        """Each way to read the heading as a name and a unit."""
        heading = re.sub("(?<=.)%", "percent", unicodedata.normalize("NFKC", heading))
        if not heading.isupper():
            heading = _BIT.sub("bit", _BYTE.sub("byte", heading))
        whole = letters(heading)
        for symbol in "", *self.units:
            if whole.endswith(symbol):
                yield whole.removesuffix(symbol), symbol
        if parts := _BRACKETS.fullmatch(heading):
            yield letters(parts[1]), letters(parts[2])


def letters(heading: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def _is_named(pattern: str, name: str) -> bool:
    return bool(pattern and re.fullmatch(f"(?:{OWNER})?(?:{pattern})(?:in)?", name))
