"""Small runs, message by message. MUCC_REWRITE=1 stores them anew; then read the diff."""

import os
from pathlib import Path
from typing import get_type_hints

import pytest

from emulation.engines.node.runner import NodeRunner
from emulation.results.log import PHASE_NAMES
from protocol.codec import codec_of, kind_name
from protocol.messages import PAPER
from protocol.packing import PackedAddresses, PackedGains, unpack_addresses, unpack_gains
from tests.support.lists import play_lists, roommates
from tests.support.runs import Tapped, huddle, play

FOLDER = Path(__file__).parent / "transcripts"
LINK = "nr-sidelink"


def network(*tasks_bits, **settings):
    return lambda engine: play(huddle(*tasks_bits, link=LINK, **settings), engine).result


def lists(document, **settings):
    return lambda engine: play_lists(document, engine, link=LINK, **settings)


CASES = {
    "three-ues": (
        "Three UEs at one spot, with tasks of 0.9, 0.1 and 0.5 Mbit. a offloads to b.",
        network(9e5, 1e5, 5e5),
    ),
    "crash": (
        "The three UEs again. b dies during the association, and a offloads to c instead.",
        network(9e5, 1e5, 5e5, crash=1, crash_phase="association", seed=1),
    ),
    "odd-ring": (
        "Roommates a: b c, b: c a, c: a b. No stable matching exists, and a is left out.",
        lists(roommates({"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]})),
    ),
    "rotation": (
        "Roommates a: b d, b: c a, c: d b, d: a c. a and c move to their second choices.",
        lists(roommates({"a": ["b", "d"], "b": ["c", "a"], "c": ["d", "b"], "d": ["a", "c"]})),
    ),
    "swap": (
        "Demanders a: d e, b: e d, c: e. Providers d: b a, e: a c b, with one seat each.\n"
        "a and b are a cabal. The accomplice c drops e, and they swap.",
        lists(
            {
                "kind": "admissions",
                "demanders": {"a": ["d", "e"], "b": ["e", "d"], "c": ["e"]},
                "providers": {"d": ["b", "a"], "e": ["a", "c", "b"]},
                "capacities": {"d": 1, "e": 1},
            },
            swap="always",
        ),
    ),
}


#: These are not on the air in these runs.
OPTIONAL = ("cpu_profile", "max_frequency_hz", "task_deadline_s")


def name_of(address):
    return {-2: "all", -1: "BS"}.get(address) or chr(ord("a") + address)


def shown(field, hint, value):
    if hint is PackedAddresses:
        value = tuple(unpack_addresses(value).tolist())
    elif hint is PackedGains:
        value = tuple(unpack_gains(value, 32).tolist())
    if isinstance(value, tuple):
        return "[" + " ".join(shown(field, None, each) for each in value) + "]"
    if field == "reason":
        return ("seated", "exhausted", "idle")[value]
    if isinstance(value, float):
        return f"{value:.3g}"
    is_address = type(value) is int and field not in ("quota", "position", "size", "remaining")
    return name_of(value) if is_address else str(value).lower()


def lines_of(log, payloads):
    yield " sent ms  arrived  round  epoch  phase        from  to   bytes  message"
    for row in log:
        epoch, message = codec_of(*PAPER).decode(payloads[row["uid"], row["wall_s"]])
        fields = [
            f"{field}={shown(field, hint, getattr(message, field))}"
            for field, hint in get_type_hints(type(message)).items()
            if field.islower() and field not in OPTIONAL
        ]
        said = " ".join([kind_name(type(message)), *fields])
        yield (
            f"{1000 * row['sent_s']:8.1f} {1000 * row['arrived_s']:8.1f} {row['round']:6} {epoch:6}"
            f"  {PHASE_NAMES[row['phase']]:12} {name_of(row['sender']):5} "
            f"{name_of(row['receiver']):4} {row['bytes']:5}  {said}"
        )


@pytest.mark.parametrize("name", CASES)
def test_a_run_follows_its_transcript(name, monkeypatch):
    frames, payloads, engine = NodeRunner._frames, {}, Tapped()

    def overheard(*arguments):
        sent = frames(*arguments)
        payloads.update({(frame.uid, frame.wall_s): frame.payload for frame in sent})
        return sent

    monkeypatch.setattr(NodeRunner, "_frames", overheard)
    story, run = CASES[name]
    assert run(engine).verdict == "valid"
    lines = [story]
    for version, run_record in engine.traces.items():
        lines += ["", f"The {version} version", *lines_of(run_record.log, payloads)]
    text, path = "\n".join(lines) + "\n", FOLDER / f"{name}.txt"
    if os.environ.get("MUCC_REWRITE"):
        path.write_text(text)
    assert text == path.read_text()
