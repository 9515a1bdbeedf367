import errno
import os
import socket
from contextlib import closing
from unittest.mock import Mock

import pytest

from emulation import RunError
from emulation.engines.ray.sockets import SocketWire, TransportSettings


@pytest.fixture
def wire():
    with closing(SocketWire("127.0.0.1", TransportSettings(b"ours", 60))) as wire:
        wire.meet([wire.endpoint])
        yield wire


def drain(wire, count, polls=5000):
    packets = []
    for _ in range(polls):
        packets += wire.receive(0.01)
        if len(packets) >= count:
            break
    return packets


def test_a_burst_larger_than_the_kernels_buffers_arrives_whole_and_in_order(wire):
    sent = [("frames", 0, (number,)) for number in range(20_000)]
    sent.insert(100, ("records", 0, (bytes(range(256)) * 80_000,)))
    for packet in sent:
        wire.send(0, packet)
    assert drain(wire, len(sent)) == sent


def test_only_a_peer_with_the_key_of_the_run_is_heard(wire):
    with closing(SocketWire("127.0.0.1", TransportSettings(b"theirs", 60))) as other_run:
        other_run.meet([wire.endpoint])
        other_run.send(0, ("foreign", 0, ()))
        with socket.create_connection(wire.endpoint[:2], timeout=10) as stray:
            stray.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
            wire.send(0, ("own", 0, ()))
            assert drain(wire, 2, polls=20) == [("own", 0, ())]
            assert stray.recv(1) == b""


def test_a_delayed_packet_is_overtaken(wire):
    wire.send(0, ("late", 0, ()), delay_s=0.01)
    wire.send(0, ("prompt", 0, ()))
    assert [packet[0] for packet in drain(wire, 2)] == ["prompt", "late"]


def test_a_dead_peer_does_not_stop_the_sender(wire):
    with closing(SocketWire("127.0.0.1", TransportSettings(b"ours", 60))) as dead:
        wire.meet([wire.endpoint, dead.endpoint])
        wire.send(1, ("first", 0, ()))
    for actor in (1, 1, 1, 0):
        wire.send(actor, ("next", 0, ()))
    assert drain(wire, 1) == [("next", 0, ())]
    ((peer, cause),) = wire.unreached
    assert peer == dead.endpoint
    assert f"cannot reach port {peer[1]}" in cause


@pytest.mark.parametrize("code", [errno.ETIMEDOUT, errno.EHOSTUNREACH, errno.ENETUNREACH])
def test_a_peer_out_of_reach_is_noted_and_raises_nothing(wire, monkeypatch, code):
    monkeypatch.setattr(socket.socket, "send", Mock(side_effect=OSError(code, os.strerror(code))))
    wire.send(0, ("lost", 0, ()))
    assert os.strerror(code) in wire.unreached[0][1]


def test_what_comes_again_is_taken_once(wire):
    with socket.create_server(("127.0.0.1", 0)) as tap:
        wire.meet([("127.0.0.1", tap.getsockname()[1], wire.endpoint[2])])
        wire.send(0, ("once", 0, ()))
        drain(wire, 1, polls=2)
        with tap.accept()[0] as tapped:
            whole = tapped.recv(4096)
    for data, expected in ((whole + whole[32:], [("once", 0, ())]), (whole, [])):
        with socket.create_connection(wire.endpoint[:2], timeout=10) as again:
            again.sendall(data)
            assert drain(wire, 2, polls=5) == expected
            assert again.recv(1) == b""


def test_a_silent_connection_is_closed():
    with (
        closing(SocketWire("127.0.0.1", TransportSettings(b"ours", 0.01))) as wire,
        socket.create_connection(wire.endpoint[:2], timeout=10) as silent,
    ):
        wire.receive()
        drain(wire, 1, polls=5)
        assert silent.recv(1) == b""


def test_at_the_limit_of_files_strangers_go_first(wire, monkeypatch):
    full = Mock(side_effect=OSError(errno.EMFILE, "Too many open files"))
    with socket.create_connection(wire.endpoint[:2], timeout=10) as silent:
        wire.receive()
        wire.send(0, ("own", 0, ()))
        monkeypatch.setattr(socket.socket, "accept", full)
        with pytest.raises(RunError, match="ulimit -n"):
            wire.receive()
        assert (silent.recv(1), full.call_count) == (b"", 2)


def test_a_range_of_ports_that_is_used_up_is_named(wire):
    port = wire.endpoint[1]
    with pytest.raises(RunError, match=f"ports={port}-{port}"):
        SocketWire("127.0.0.1", TransportSettings(b"ours", 60, f"{port}-{port}"))


def test_pipes_spare_the_connection_and_keep_the_order_when_they_overflow(tmp_path):
    terms = TransportSettings(b"ours", 60, folder=str(tmp_path))
    with closing(SocketWire("127.0.0.1", terms)) as wire:
        wire.meet([("127.0.0.1", 0, wire.endpoint[2])])  # only the pipe leads there
        wire.send(0, ("short", 0, ()))
        assert (drain(wire, 1), wire.unreached) == ([("short", 0, ())], [])
    for sent in (
        [("frames", 0, (number,)) for number in range(20_000)],
        [("short", 0, ()), ("long", 0, (bytes(5000),)), ("short", 1, ())],
    ):
        with closing(SocketWire("127.0.0.1", terms)) as wire:
            wire.meet([wire.endpoint])
            for packet in sent:
                wire.send(0, packet)
            assert drain(wire, len(sent)) == sent


def test_a_dead_peer_is_noted_though_its_pipe_is_left(tmp_path):
    terms = TransportSettings(b"ours", 60, folder=str(tmp_path))
    with closing(SocketWire("127.0.0.1", terms)) as wire:
        with closing(SocketWire("127.0.0.1", terms)) as dead:
            wire.meet([dead.endpoint])
        wire.send(0, ("lost", 0, ()))
        drain(wire, 1, polls=2)
        assert [peer for peer, _ in wire.unreached] == [dead.endpoint]
