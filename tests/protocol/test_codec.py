from contextlib import suppress
from dataclasses import FrozenInstanceError, dataclass, fields, make_dataclass
from random import Random
from typing import Literal, get_type_hints

import msgpack
import numpy as np
import pytest

from protocol import messages as m
from protocol.codec import MAX_MESSAGE_BYTES, Codec, CodecError
from protocol.packing import PackedAddresses, PackedGains, pack_addresses
from tests.support.runs import Tapped, huddle, play, valid

CODEC = Codec(*m.PAPER, *m.PASSES)
CODES, decode, encode = CODEC.codes, CODEC.decode, CODEC.encode
VALUES = {
    bool: True,
    int: 70_000,
    int | None: None,
    Literal[0, 1, 2]: 2,
    float: 0.1,
    tuple[int, ...]: (3, 1, 300),
    tuple[float, ...]: (0.0, 2.5),
    PackedAddresses: pack_addresses([1, 2, 900]),
    PackedGains: b"\1\2\3\4",
}
SAMPLES = [kind(*(VALUES[get_type_hints(kind)[f.name]] for f in fields(kind))) for kind in CODES]
JUNK = [None, True, -1, 2**40, 0.5, float("nan"), "text", b"\7", [[]], {"a": 1}, [-1], 3]


def mutants(random, count):
    """Real messages with bytes changed, added and removed, or with a field replaced."""
    for _ in range(count):
        payload = encode(1, random.choice(SAMPLES))
        if random.random() < 0.5:
            at = random.randrange(len(payload))
            cut = at + random.randrange(3)
            yield payload[:at] + random.randbytes(random.randrange(4)) + payload[cut:]
        else:
            items = msgpack.unpackb(payload)
            items[random.randrange(len(items))] = random.choice(JUNK)
            yield msgpack.packb(items)


@pytest.mark.parametrize("message", SAMPLES, ids=CODEC.names)
def test_a_message_comes_back_and_no_part_of_it_does(message):
    payload = encode(300, message)
    assert decode(payload) == (300, message)
    for broken in [*(payload[:end] for end in range(len(payload))), payload + b"\0"]:
        with pytest.raises(CodecError, match="truncated or malformed"):
            decode(broken)


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ([CODES[m.Report], 1, b"", bytes(MAX_MESSAGE_BYTES)], "oversized"),
        ([len(CODES), 1], "unknown message kind"),
        ({"kind": 1}, "must be an array"),
        ([CODES[m.Propose], -1], "must be an array"),
        ([CODES[m.Propose], 1, 0], "propose: 1 fields, not 0"),
        ([CODES[m.Reject], 1, 1], "listed must be true or false"),
        ([CODES[m.Move], 1, True], "remaining must be a whole number"),
        ([CODES[m.Rest], 1, 3], "reason must be 0, 1 or 2"),
        ([CODES[m.Grant], 1, 0, float("nan"), 0], "bits must be a finite number"),
        ([CODES[m.Envy], 1, [1, "2"]], "providers must be a tuple, each a whole number"),
        ([CODES[m.Done], 1, b"\0\1"], "members must be a packed set"),
    ],
)
def test_a_refusal_names_its_cause(items, cause):
    with pytest.raises(CodecError, match=cause):
        decode(msgpack.packb(items))


def test_any_bytes_are_a_message_or_a_codec_error():
    accepted = 0
    for payload in mutants(Random(0), 20_000):
        with suppress(CodecError):
            epoch, message = decode(payload)
            accepted += 1
            assert decode(encode(epoch, message)) == (epoch, message)
    assert 1000 < accepted < 10_000


def is_refused(payload):
    try:
        decode(payload)
    except CodecError:
        return True
    return False


def test_a_node_lives_on_after_what_it_refuses():
    garbage = filter(is_refused, mutants(Random(1), 1000))

    def garble_first(port, receive):
        def twice(frame, clock_s):
            (refusal,) = receive(frame._replace(payload=next(garbage)), clock_s)
            return [refusal, *receive(frame, clock_s)]

        port.receive = twice

    scenario = huddle(9e5, 1e5, 5e5)
    result = play(
        scenario, Tapped(lambda ports: [garble_first(p, p.receive) for p in ports])
    ).result
    assert result.verdict == "valid"
    assert result.distributed.offloads == valid(scenario).distributed.offloads
    assert result.distributed.signaling.faults["refused"] == 7 + 9 + 4 * 3 + 2
    assert result.warnings[0].startswith("distributed: the BS refused a message: ")


@dataclass
class OwnKind:
    offset: int
    price_j: float | None
    note: str
    path: tuple[tuple[int, float], ...]


def test_a_users_message_takes_signs_text_and_numpy_values():
    codec = Codec(OwnKind)
    payload = codec.encode(1, OwnKind(np.int64(-3), -np.inf, "né", [(np.int32(1), 0.5)]))
    first, second = (codec.decode(payload)[1] for _ in range(2))
    assert first == OwnKind(-3, -np.inf, "né", ((1, 0.5),))
    assert first is not second  # it is not frozen, so no two listeners may share one
    assert codec.names[-1] == "own-kind"


@pytest.mark.parametrize("frozen", [False, True])
def test_a_message_that_is_sent_again_goes_as_it_is_then(frozen):
    kind = make_dataclass("Trail", [("hops", tuple[int, ...] | int)], frozen=frozen)
    codec, hops = Codec(kind), [1]
    trail, count = kind(hops), kind(1)
    sent = [codec.encode(1, trail)]
    hops.append(2)
    sent += [codec.encode(1, trail), codec.encode(1, count), codec.encode(2, count)]
    with suppress(FrozenInstanceError):
        count.hops = 3
    sent.append(codec.encode(2, count))
    heard = [(epoch, message.hops) for epoch, message in map(codec.decode, sent)]
    assert heard == [(1, (1,)), (1, (1, 2)), (1, 1), (2, 1), (2, 1 if frozen else 3)]


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (OwnKind(0.5, None, "", ()), "offset must be a whole number"),
        (OwnKind(0, None, {1}, ()), "a set cannot be sent"),
        (OwnKind(0, None, "", ((1,),)), "path must be a tuple"),
        (m.Propose(), "Propose is not among the messages"),
    ],
)
def test_the_sender_is_refused_what_no_receiver_could_read(message, cause):
    with pytest.raises(CodecError, match=cause):
        Codec(OwnKind).encode(1, message)
