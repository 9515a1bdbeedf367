"""The most that this machine can carry between Ray actors: bare datagrams, and no protocol."""

import os
import random
import socket
import struct
import time
from collections.abc import Iterator
from typing import Any

import ray

from benchmarks.process import mucc
from benchmarks.scale import Row, per_message_s, row
from emulation.engines.ray.actor import deprioritize_rays_threads
from emulation.engines.ray.session import ray_session

_ACTORS, _HOPS = 300, 200  # as many messages as the paper's scheme sends
_PORTS, _TOKEN = struct.Struct(f"{_ACTORS}H"), struct.Struct("H126x")
_HOST, _PATIENCE_S = "127.0.0.1", 300


def udp() -> Iterator[Row]:
    """300 actors: mucc's messages against bare UDP."""
    bare = _bare_rate()
    for each, figure in (1, "messages a second"), (_ACTORS // 2, "with the UEs on two actors"):
        run = mucc("run", "--ues", _ACTORS, "--ues-per-actor", each)
        yield row(figure, "{:,.0f}", 1 / per_message_s(run), bare)


def _bare_rate() -> float:
    with ray_session(None), socket.socket(type=socket.SOCK_DGRAM) as driver:
        driver.bind((_HOST, 0))
        driver.settimeout(_PATIENCE_S)
        passer, wave = ray.remote(_Passer).options(num_cpus=0), 3 * (os.cpu_count() or 1)
        actors, ports = list[Any](), list[int]()
        while len(ports) < _ACTORS:
            while len(actors) < min(len(ports) + wave, _ACTORS):
                actors.append(passer.remote())
                actors[-1].serve.remote(driver.getsockname()[1])
            ports.append(driver.recvfrom(1)[1][1])
        began_s = time.perf_counter()
        for port in ports:
            driver.sendto(_PORTS.pack(*ports), (_HOST, port))
        for _ in ports:
            driver.recv(1)
        return _ACTORS * _HOPS / (time.perf_counter() - began_s)


class _Passer:
    def serve(self, driver: int) -> None:
        """Start a token, and hand each one that comes to a random peer until its hops run out."""
        own, early = socket.socket(type=socket.SOCK_DGRAM), [_TOKEN.pack(_HOPS)]
        own.sendto(b"", (_HOST, driver))
        deprioritize_rays_threads()
        while len(packet := own.recv(_PORTS.size)) != _PORTS.size:
            early.append(packet)
        ports = _PORTS.unpack(packet)
        while True:
            (hops,) = _TOKEN.unpack(early.pop() if early else own.recv(_TOKEN.size))
            own.sendto(
                _TOKEN.pack(max(hops - 1, 0)), (_HOST, random.choice(ports) if hops else driver)
            )
