"""Messages as msgpack arrays: the kind's code, the epoch, then the fields in order."""

import dataclasses
import math
import re
from collections.abc import Callable
from functools import lru_cache
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

import msgpack
import numpy as np

from protocol.messages import Grant, Serve
from protocol.model import Amount, Count, Limit, Profile, TimeLimit
from protocol.packing import PackedAddresses, PackedGains, unpack_addresses

MAX_MESSAGE_BYTES = 2**19
_MAX_KINDS = 256  # the log keeps a kind in one byte
_SMALL_BYTES = 96
_SCALARS = frozenset({NoneType, bool, int, float, str, bytes})
#: Every scheme has these, with these codes.
_COMMON = (Profile, Grant, Serve)


class CodecError(ValueError):
    """These bytes are not a message, or this value cannot be sent as one."""


def kind_name(kind: type) -> str:
    """`LinkLost` is link-lost, unless the class names itself in `KIND`."""
    words = re.sub("(?<=[a-z0-9])(?=[A-Z])", "-", kind.__name__).lower()
    return str(vars(kind).get("KIND", words))


class Codec:
    """The messages of one scheme. A kind's index in `kinds` is its code on the air."""

    def __init__(self, *messages: type) -> None:
        self.kinds = tuple(dict.fromkeys((*_COMMON, *messages)))
        self._fields = {kind: _fields_of(kind) for kind in self.kinds}
        self._optional = {kind: _optional_of(kind, self._fields[kind]) for kind in self.kinds}
        self.codes = {kind: code for code, kind in enumerate(self.kinds)}
        self.names = tuple(map(kind_name, self.kinds))
        if len(set(self.names)) < len(self.names) or len(self.names) > _MAX_KINDS:
            raise TypeError(f"messages need different names, {_MAX_KINDS} at most: {self.names}")
        if odd := [name for name in self.names if not re.fullmatch(r"\w[\w-]*", name)]:
            raise TypeError(f"the KIND of a message must be letters, digits and dashes: {odd[0]!r}")
        # Listeners in one process share the work of decoding a broadcast, if none can change it.
        self._frozen = all(kind.__dataclass_params__.frozen for kind in self.kinds)  # type: ignore[attr-defined]
        self._small = lru_cache(maxsize=2**16 if self._frozen else 0)(self._decode)
        self._large = lru_cache(maxsize=4 if self._frozen else 0)(self._decode)
        #: By kind, the last message that cannot change, its epoch and its bytes. Most come again.
        self._last: dict[type, tuple[object, int, bytes]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return codec_of, self.kinds[len(_COMMON) :]

    def encode(self, epoch: int, message: object) -> bytes:
        """Raises CodecError for what `decode` would refuse, so that the sender gets the blame."""
        kind = type(message)
        last = self._last.get(kind)
        if last and last[1] == epoch and (last[0] is message or not self._fields[kind]):
            return last[2]
        if kind not in self.codes:
            raise CodecError(f"{kind.__name__} is not among the messages of the Scheme")
        values = [form.pack(getattr(message, name)) for name, form in self._fields[kind].items()]
        if optional := self._optional[kind]:
            while optional and values[-1] == optional[-1]:
                del values[-1]
                optional = optional[:-1]
        try:
            packed: bytes = msgpack.packb(
                [self.codes[kind], epoch, *values], default=_without_numpy
            )
        except (TypeError, ValueError, OverflowError) as error:
            raise CodecError(f"ill-typed {kind_name(kind)}: {error}") from None
        self.decode(packed)  # only to check it
        if not values or (self._frozen and _SCALARS.issuperset(map(type, values))):
            self._last[kind] = message, epoch, packed
        return packed

    def decode(self, payload: bytes) -> tuple[int, Any]:
        """The epoch and the message. Raises CodecError, and nothing else, for any other bytes."""
        return (self._small if len(payload) <= _SMALL_BYTES else self._large)(payload)

    def _decode(self, payload: bytes) -> tuple[int, Any]:
        if len(payload) > MAX_MESSAGE_BYTES:
            raise CodecError(f"oversized message: {len(payload)} bytes, above {MAX_MESSAGE_BYTES}")
        try:
            items = msgpack.unpackb(payload, use_list=False)
        except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
            raise CodecError(f"truncated or malformed message: {error!r:.80}") from error
        if type(items) is not tuple or len(items) < 2 or not all(map(_is_count, items[:2])):
            raise CodecError(
                "ill-typed message: it must be an array that starts with kind and epoch"
            )
        code, epoch, *values = items
        if code >= len(self.kinds):
            raise CodecError(f"unknown message kind {code}")
        kind, name = self.kinds[code], self.names[code]
        fields = self._fields[kind]
        if not 0 <= len(fields) - len(values) <= len(self._optional[kind]):
            raise CodecError(f"ill-typed {name}: {len(values)} fields, not {len(fields)}")
        given = {}
        for (field, form), value in zip(fields.items(), values, strict=False):
            if not form.fits(value):
                raise CodecError(f"ill-typed {name}: {field} must be {form.wanted}: {value!r:.40}")
            given[field] = form.unpack(value)
        return epoch, kind(**given)


@lru_cache(maxsize=64)
def codec_of(*messages: type) -> Codec:
    return Codec(*messages)


def _shortest(value: object) -> object:
    """A whole float goes as an integer, which is as exact and up to 8 bytes shorter."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**32
    return int(value) if whole else value  # type: ignore[call-overload]


def _as_real(value: object) -> object:
    return float(value) if type(value) is int else value


def _pack_limit(limit: object) -> object:
    return None if limit == math.inf else _shortest(limit)


def _unpack_limit(value: object) -> object:
    return math.inf if value is None else _as_real(value)


def _pack_time_limit(limit_s: Any) -> object:
    """As whole nanoseconds where that is exact, so that a beacon still fits one block."""
    if limit_s == math.inf:
        return None
    nanoseconds = round(limit_s * 1e9)
    return nanoseconds if nanoseconds / 1e9 == limit_s else float(limit_s)


def _unpack_time_limit(value: object) -> object:
    return value / 1e9 if type(value) is int else _unpack_limit(value)


class _Form(NamedTuple):
    """What a field may hold on the air, and how its value gets there and back."""

    wanted: str
    fits: Callable[[Any], bool]
    unpack: Callable[[Any], object] = lambda value: value
    pack: Callable[[Any], object] = _shortest


def _is_limit(value: Any) -> bool:
    return value is None or (type(value) in (int, float) and 0 < value < math.inf)


def _is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < 2**32


def _is_address_set(value: object) -> bool:
    try:
        return type(value) is bytes and unpack_addresses(value) is not None
    except ValueError:
        return False


def _exactly(kind: type, wanted: str) -> _Form:
    return _Form(wanted, lambda value: type(value) is kind)


_FORMS: dict[object, _Form] = {
    NoneType: _exactly(NoneType, "nil"),
    bool: _exactly(bool, "true or false"),
    int: _exactly(int, "a whole number"),
    str: _exactly(str, "text"),
    bytes: _exactly(bytes, "bytes"),
    float: _Form("a number", lambda value: type(value) in (int, float), _as_real),
    Count: _Form("a whole number from 0", _is_count),
    Amount: _Form(
        "a finite number from 0", lambda v: type(v) in (int, float) and 0 <= v < math.inf, _as_real
    ),
    Limit: _Form("a number above 0", _is_limit, _unpack_limit, _pack_limit),
    TimeLimit: _Form("a number above 0", _is_limit, _unpack_time_limit, _pack_time_limit),
    PackedAddresses: _Form("a packed set of addresses", _is_address_set),
    PackedGains: _exactly(bytes, "packed gains"),
}


def _fields_of(kind: type) -> dict[str, _Form]:
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        raise TypeError(f"a message must be a dataclass, and {kind!r} is none")
    hints = get_type_hints(kind, include_extras=True)
    names = [field.name for field in dataclasses.fields(kind)]
    return {name: _form_of(hints[name], f"{kind.__name__}.{name}") for name in names}


def _optional_of(kind: type, forms: dict[str, _Form]) -> tuple[object, ...]:
    """The packed defaults of its last `OPTIONAL_FIELDS`. Those at the end are not sent."""
    fields = dataclasses.fields(kind)
    optional = fields[len(fields) - vars(kind).get("OPTIONAL_FIELDS", 0) :]
    return tuple(forms[field.name].pack(field.default) for field in optional)


def _form_of(hint: Any, field: str) -> _Form:
    origin, parts = get_origin(hint), get_args(hint)
    if hint in _FORMS:
        return _FORMS[hint]
    if origin is Literal:
        words = " or ".join(filter(None, [", ".join(map(repr, parts[:-1])), repr(parts[-1])]))
        return _Form(words, lambda value: any(type(value) is type(p) and value == p for p in parts))
    if origin is tuple and parts[-1:] == (...,):
        each = _form_of(parts[0], field)
        wanted = f"a tuple, each {each.wanted}"
        return _Form(wanted, lambda value: type(value) is tuple and all(map(each.fits, value)))
    if origin not in (tuple, Union, UnionType):
        raise TypeError(
            f"{field} is typed {hint!r}; a field may be bool, int, float, str, bytes, a Literal, "
            "a tuple of these such as tuple[int, ...], or one of them | None"
        )
    forms = [_form_of(part, field) for part in parts]
    if origin is tuple:
        return _Form(
            f"({', '.join(form.wanted for form in forms)})",
            lambda value: (
                type(value) is tuple
                and len(value) == len(forms)
                and all(form.fits(each) for form, each in zip(forms, value, strict=True))
            ),
        )
    wanted = " or ".join(form.wanted for form in forms)
    either = _Form(wanted, lambda value: any(form.fits(value) for form in forms))
    return either._replace(unpack=_as_real) if float in parts and int not in parts else either


def _without_numpy(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be sent")
