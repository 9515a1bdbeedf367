"""A short cut for the `tcp` transport on one machine: a named pipe for each end, which all share.

Most pairs of UEs trade a single message, and a connection costs several times as much as that.
"""

import io
import os
import pickle
import select

from emulation.engines.ray.wire import Packet

_READ_BYTES = 2**16


class Pipes:
    """Only the user may enter `folder`, so a packet needs no hash."""

    def __init__(self, folder: str, name: bytes) -> None:
        self._folder = folder
        os.mkfifo(self._path(name), 0o600)
        # Open for writing too, or it would read as ended whenever no peer has it open.
        self.inbox = os.open(self._path(name), os.O_RDWR | os.O_NONBLOCK)

    def send(self, name: bytes, body: bytes) -> bool:
        """False if it is too long to go in one piece, or that pipe is full or has no reader."""
        if len(body) > select.PIPE_BUF:
            return False
        try:
            pipe = os.open(self._path(name), os.O_WRONLY | os.O_NONBLOCK)
            try:
                return bool(os.write(pipe, body))
            finally:
                os.close(pipe)
        except OSError:
            return False

    def receive(self) -> list[Packet]:
        data = b""
        try:
            while len(data) % _READ_BYTES == 0:  # a read that is cut short ends with a packet
                data += os.read(self.inbox, _READ_BYTES)
        except BlockingIOError:
            pass
        stream, packets = io.BytesIO(data), []
        while stream.tell() < len(data):
            packets.append(pickle.load(stream))
        return packets

    def _path(self, name: bytes) -> str:
        return f"{self._folder}/{name.hex()}"
