"""A temporary folder that goes away even if this process is killed."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

#: Ray puts sockets in its folder, and the path of a socket may be only about 100 bytes long.
_MAX_ROOT_CHARS = 20
#: Its input ends when this process does. Ray's may write a last line, so it removes twice.
_REMOVER = 'read -r _; rm -rf "$1"; sleep 2; rm -rf "$1"'


@contextmanager
def scratch_folder() -> Iterator[str]:
    root = tempfile.gettempdir()
    if len(root) > _MAX_ROOT_CHARS and os.path.isdir("/tmp"):
        root = "/tmp"
    folder = tempfile.TemporaryDirectory(prefix="mucc", dir=root, ignore_cleanup_errors=True)
    with subprocess.Popen(
        ["/bin/sh", "-c", _REMOVER, "sh", folder.name],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as remover:
        try:
            with folder as path:
                yield path
        finally:
            remover.kill()
