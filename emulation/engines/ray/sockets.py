"""The `tcp` transport. An actor stays blocked on its sockets, in place of polling for calls.

These are plain sockets, since 300 actors open some 60,000 connections, and a messaging library's
buffers and threads for each of them cost more memory and time than the messages do.
"""

import errno
import heapq
import hmac
import math
import os
import pickle
import resource
import selectors
import socket
import struct
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from hashlib import blake2b
from itertools import count
from typing import TypeVar

from emulation.engines.ray.pipes import Pipes
from emulation.engines.ray.wire import Packet
from emulation.errors import RunError

#: An address, a port, and a random name, since a later actor may get a dead one's port.
Endpoint = tuple[str, int, bytes]
_Opened = TypeVar("_Opened")

ADVICE = "open a range of ports between all nodes and set ports=FIRST-LAST, or set transport=calls"

_TAG_BYTES = 16
_HEADER = struct.Struct(f"!Q{_TAG_BYTES}s")
_READ_BYTES = 2**16
_BACKLOG = 4096
_MAX_FILES = 2**16
_SYN_REPEATS = 4  # 31 s, in place of two minutes


@dataclass(frozen=True)
class TransportSettings:
    """What all ends of a run share. A sender may compute for `patience_s` before it greets."""

    key: bytes
    patience_s: float
    ports: str | None = None
    #: For named pipes, where all ends are on one machine.
    folder: str | None = None


class _Connection:
    """One direction between two ends, with the bytes not yet sent or not yet a whole packet."""

    __slots__ = ("buffer", "packets", "peer", "salt", "socket")

    def __init__(self, stream: socket.socket, peer: Endpoint | None = None) -> None:
        stream.setblocking(False)
        self.socket, self.peer, self.buffer = stream, peer, bytearray()
        self.salt, self.packets = b"", 0


class SocketWire:
    """A connection's greeting and each packet carry a hash under this run's key, or it is closed.

    The hash covers the connection's salt and the packet's number, so nothing is taken twice.
    What is sent to a peer out of reach is dropped, and the peer noted once in `unreached`.
    """

    def __init__(self, ip: str, transport: TransportSettings) -> None:
        _allow_many_files()
        self._key, self._patience_s = transport.key, transport.patience_s
        self._listener = _listen(ip, transport.ports)
        self._listener.setblocking(False)
        self.endpoint: Endpoint = ip, self._listener.getsockname()[1], os.urandom(8)
        #: Each peer with the cause. The owner takes them out.
        self.unreached: list[tuple[Endpoint, str]] = []
        self._noted: set[Endpoint] = set()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._pipes = Pipes(transport.folder, self.endpoint[2]) if transport.folder else None
        if self._pipes:
            self._selector.register(self._pipes.inbox, selectors.EVENT_READ)
        self._peers: Sequence[Endpoint | None] = ()
        self._outgoing: dict[Endpoint, _Connection] = {}
        #: Connections that have not greeted yet, oldest first, each with its deadline.
        self._ungreeted: dict[_Connection, float] = {}
        self._salts: set[bytes] = set()
        self._delayed: list[tuple[float, int, int, Packet]] = []
        self._order = count()

    def meet(self, peers: Sequence[Endpoint | None]) -> None:
        for before, now in zip(self._peers, peers, strict=False):
            if before in self._outgoing and before != now and before not in peers:
                self._close(self._outgoing[before])
        self._peers = list(peers)

    def send(self, peer: int, packet: Packet, delay_s: float = 0.0) -> None:
        if delay_s:
            due_s = time.monotonic() + delay_s
            heapq.heappush(self._delayed, (due_s, next(self._order), peer, packet))
        elif endpoint := self._peers[peer]:
            body = pickle.dumps(packet, pickle.HIGHEST_PROTOCOL)
            # Once there is a connection all goes that way, so what is in the pipe is always older.
            if not (connection := self._outgoing.get(endpoint)):
                if self._pipes and self._pipes.send(endpoint[2], body):
                    return
                connection = self._connect(endpoint)
            connection.buffer += _HEADER.pack(len(body), self._tag(connection, body)) + body
            self._write(connection)

    def receive(self, timeout_s: float = math.inf) -> list[Packet]:
        """Wait for traffic, and take all that has come, so that answers go out in batches."""
        while self._delayed and self._delayed[0][0] <= time.monotonic():
            self.send(*heapq.heappop(self._delayed)[2:])
        if self._delayed:
            timeout_s = min(timeout_s, self._delayed[0][0] - time.monotonic())
        if self._ungreeted:
            timeout_s = min(timeout_s, next(iter(self._ungreeted.values())) - time.monotonic())
        if self.unreached:
            timeout_s = 0
        packets: list[Packet] = []
        for ready, _ in self._selector.select(None if timeout_s == math.inf else timeout_s):
            if ready.fileobj is self._listener:
                self._accept(packets)
            elif ready.data and ready.data.peer:
                self._write(ready.data)
            elif ready.data:
                self._read(ready.data, packets)
        while self._ungreeted and next(iter(self._ungreeted.values())) < time.monotonic():
            self._close(next(iter(self._ungreeted)))
        return self._pipes.receive() + packets if self._pipes else packets

    def close(self) -> None:
        watched = [key.data for key in self._selector.get_map().values() if key.data]
        for connection in {*watched, *self._outgoing.values()}:
            connection.socket.close()
        self._listener.close()
        self._selector.close()
        if self._pipes:
            os.close(self._pipes.inbox)

    def _connect(self, endpoint: Endpoint) -> _Connection:
        stream = self._with_a_file(partial(socket.socket, self._listener.family))
        connection = self._outgoing[endpoint] = _Connection(stream, endpoint)
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if sys.platform == "linux":
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_SYNCNT, _SYN_REPEATS)
        if (code := stream.connect_ex(endpoint[:2])) not in (0, errno.EINPROGRESS):
            self._note(endpoint, os.strerror(code))
        connection.salt = os.urandom(_TAG_BYTES)
        connection.buffer += connection.salt + self._tag(connection, endpoint[2])
        return connection

    def _write(self, connection: _Connection) -> None:
        """Send what the kernel takes now, and watch the socket while more remains."""
        try:
            del connection.buffer[: connection.socket.send(connection.buffer)]
        except BlockingIOError:
            pass
        except OSError as error:
            assert connection.peer
            self._note(connection.peer, error.strerror)
            self._close(connection)
            return
        watched = connection.socket.fileno() in self._selector.get_map()
        if connection.buffer and not watched:
            self._selector.register(connection.socket, selectors.EVENT_WRITE, connection)
        elif watched and not connection.buffer:
            self._selector.unregister(connection.socket)

    def _note(self, peer: Endpoint, cause: str | None) -> None:
        if peer not in self._noted:
            self._noted.add(peer)
            way = f"{self.endpoint[0]} cannot reach port {peer[1]} of {peer[0]}"
            self.unreached.append((peer, f"{way} ({cause}); {ADVICE}"))

    def _accept(self, packets: list[Packet]) -> None:
        with suppress(OSError):  # none is left, or one failed while it waited
            while True:
                connection = _Connection(self._with_a_file(self._listener.accept)[0])
                self._ungreeted[connection] = time.monotonic() + self._patience_s
                self._selector.register(connection.socket, selectors.EVENT_READ, connection)
                self._read(connection, packets)

    def _with_a_file(self, opening: Callable[[], _Opened]) -> _Opened:
        """At the limit of open files, connections that have not greeted make room."""
        while True:
            try:
                return opening()
            except OSError as error:
                if error.errno not in (errno.EMFILE, errno.ENFILE):
                    raise
                if not self._ungreeted:
                    raise RunError(
                        "too many open files; raise `ulimit -n`, or --ues-per-actor"
                    ) from None
                self._close(next(iter(self._ungreeted)))

    def _read(self, connection: _Connection, packets: list[Packet]) -> None:
        try:
            data = connection.socket.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        connection.buffer += data
        if not (data and self._unpack(connection, packets)):
            self._close(connection)

    def _unpack(self, connection: _Connection, packets: list[Packet]) -> bool:
        """Take every whole packet. False if the sender lacks the key, or repeats itself."""
        buffer = connection.buffer
        if not connection.salt:
            if len(buffer) < 2 * _TAG_BYTES:
                return True
            connection.salt, tag = bytes(buffer[:_TAG_BYTES]), buffer[_TAG_BYTES : 2 * _TAG_BYTES]
            known = hmac.compare_digest(tag, self._tag(connection, self.endpoint[2]))
            if not known or connection.salt in self._salts:
                return False
            self._salts.add(connection.salt)
            del self._ungreeted[connection], buffer[: 2 * _TAG_BYTES]
        while len(buffer) >= _HEADER.size:
            size, tag = _HEADER.unpack_from(buffer)
            if len(buffer) < (end := _HEADER.size + size):
                break
            body = bytes(buffer[_HEADER.size : end])
            del buffer[:end]
            if not hmac.compare_digest(tag, self._tag(connection, body)):
                return False
            packets.append(pickle.loads(body))
        return True

    def _close(self, connection: _Connection) -> None:
        with suppress(KeyError, ValueError):  # it is not watched, or was closed to make room
            self._selector.unregister(connection.socket)
        connection.socket.close()
        self._ungreeted.pop(connection, None)
        if connection.peer:
            del self._outgoing[connection.peer]

    def _tag(self, connection: _Connection, body: bytes) -> bytes:
        """The hash of the connection's next packet."""
        connection.packets += 1
        salt, number = connection.salt, connection.packets.to_bytes(8)
        return blake2b(
            body, digest_size=_TAG_BYTES, key=self._key, salt=salt, person=number
        ).digest()


def _listen(ip: str, ports: str | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in ip else socket.AF_INET
    first, last = map(int, (ports or "0-0").split("-"))
    for port in range(first, last + 1):
        try:
            return socket.create_server((ip, port), family=family, backlog=_BACKLOG)
        except OSError as error:
            cause = error.strerror
    raise RunError(f"found no port to listen on at {ip} (ports={ports or 'none'}): {cause}")


def _allow_many_files() -> None:
    """A peer takes two file descriptors, and the usual soft limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MAX_FILES if hard == resource.RLIM_INFINITY else hard
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
