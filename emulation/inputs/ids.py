"""What counts as an id, in any file."""

import re
import unicodedata
from collections.abc import Iterable
from numbers import Integral

from emulation.errors import InputError
from emulation.wording import shown

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_WRITTEN_AS_FLOAT = re.compile(r"[0-9]+[.,]0*|[0-9]\.[0-9]+[eE][+-][0-9]{2}")


def id_key(name: str) -> str:
    """What two files' spellings of one id share: NumPy writes UE 3 as 3.000000000000000000e+00."""
    name = unicodedata.normalize("NFC", name.strip())
    if _WRITTEN_AS_FLOAT.fullmatch(name):
        number = float(name.replace(",", "."))
        if number.is_integer() and number < 2**53:
            return str(int(number))
    return name


def read_id(value: object, where: str) -> str:
    """Trimmed, with accents composed, so that ids that look alike in two files are equal."""
    if isinstance(value, Integral) and not isinstance(value, bool) and abs(int(value)) < 2**128:
        return str(value)
    if not isinstance(value, str):
        raise InputError(f"{where}: an id must be text or a whole number, not {shown(value)}")
    name = unicodedata.normalize("NFC", str(value).strip())
    if not name:
        raise InputError(f"{where}: an id is empty")
    if _UNPRINTABLE.search(name):
        raise InputError(f"{where}: the id {shown(name)} holds a control character")
    return name


def in_natural_order(ids: Iterable[str]) -> list[str]:
    """So that ue2 comes before ue10."""
    return sorted(ids, key=lambda name: (re.sub("[0-9]+", lambda n: n[0].zfill(40), name), name))
