"""Starts a local Ray's workers by fork, so that Ray and NumPy are imported only once.

Ray starts a Python for each worker. The first becomes the server: it imports what all actors need,
and forks. Each later one is only a launcher, which asks the server for a fork with its own command
line, and exits. A fork goes on to run Ray's own worker script, so it is a worker like any other.
Wherever anything is unexpected, a process runs that script itself, as it would without this.
"""

# A launcher's imports are most of its time, so these are few, and `socket` is not among them.
import _socket
import marshal
import os
import sys

#: The variable with the path of the server's socket.
SOCKET_VARIABLE = "MUCC_FORK_SOCKET"
_PRELOADED = (
    "ray._private.workers.default_worker",
    "emulation.engines.ray.actor",
    "emulation.runs.schemes",
    "coordinator.solvers.sca",
)
#: Ray imports these only as a worker connects. Another release of Ray may lack some.
_PRELOADED_IF_PRESENT = (
    "ray._common.pydantic_compat",
    "ray._common.usage.usage_lib",
    "ray._private.arrow_serialization",
)
#: A launcher whose environment differs from the server's in any other variable starts plainly.
_PER_WORKER = ("RAY_JOB_ID",)
_MAX_REQUEST_BYTES = 2**18
_BACKLOG = 1024
_SYS_PIDFD_OPEN = 434

#: A worker's command line and environment.
_Request = tuple[list[str], dict[str, str]]
_launcher: _socket.socket | None = None


def launch() -> _socket.socket | None:
    """The socket to serve on if this worker is the first, or None for a plain start.

    If the server forks a worker in its place, this does not return.
    """
    path = os.environ.get(SOCKET_VARIABLE)
    if not path or sys.platform != "linux":
        return None
    server = _socket.socket(_socket.AF_UNIX, _socket.SOCK_SEQPACKET)
    try:
        server.bind(path)  # only one can
    except OSError:
        _ask_for_fork(server, path)
        server.close()
        return None
    server.listen(_BACKLOG)
    return server


def serve(listener: _socket.socket) -> None:
    """Returns in each fork, or in this process if it cannot serve."""
    environment = dict(os.environ)
    try:
        raylet = open_pidfd(os.getppid())
        _preload()
    except Exception:
        listener.close()  # the launchers that wait see that, and start plainly
        return
    _Server(listener, raylet, environment).run()


def release_launcher() -> None:
    """Ray counts a worker as failed if its launcher exits before it has registered."""
    if _launcher is not None:
        _launcher.close()


def open_pidfd(pid: int) -> int:
    """A file that becomes readable when the process exits. conda's Python lacks `pidfd_open`."""
    if hasattr(os, "pidfd_open"):
        return os.pidfd_open(pid)
    if sys.platform != "linux":
        raise OSError("pidfd_open needs Linux")
    import ctypes

    descriptor: int = ctypes.CDLL(None, use_errno=True).syscall(_SYS_PIDFD_OPEN, pid, 0)
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), "pidfd_open failed")
    return descriptor


def _ask_for_fork(server: _socket.socket, path: str) -> None:
    try:
        server.connect(path)
        server.send(marshal.dumps((sys.argv, dict(os.environ), os.getcwd())))
        if server.recv(1):
            server.recv(1)  # until the fork has registered, or died
            os._exit(0)
    except OSError:
        pass


def _preload() -> None:
    import gc
    from contextlib import suppress
    from importlib import import_module
    from pathlib import Path

    os.environ.setdefault("OMP_NUM_THREADS", "1")  # as Ray would, but before NumPy reads it
    sys.path.insert(0, str(Path(__file__).parents[4]))  # this mucc, whatever else is installed
    try:
        for name in _PRELOADED:
            import_module(name)
    finally:
        del sys.path[0]
    for name in _PRELOADED_IF_PRESENT:
        with suppress(ImportError):
            import_module(name)
    if len(os.listdir("/proc/self/task")) > 1:
        raise RuntimeError("a process with threads cannot fork safely")
    sys.modules["ray._raylet"].Config.initialize("")  # every fork will need this private name
    gc.freeze()  # or each fork's collector would copy the pages that they share


class _Server:
    def __init__(self, listener: _socket.socket, raylet: int, environment: dict[str, str]) -> None:
        import select

        self._listener, self._raylet, self._environment = listener, raylet, environment
        #: The process id of each fork, by the file that becomes readable when it exits.
        self._forks: dict[int, int] = {}
        self._poll = select.poll()
        for descriptor in (raylet, listener.fileno()):
            self._poll.register(descriptor)

    def run(self) -> None:
        """Returns in each fork. The first stands in for this process, which Ray waits for."""
        if self._fork(None, (sys.argv, self._environment)):
            return
        if not self._forks:
            self._listener.close()
            return
        while True:
            ready = {descriptor for descriptor, _ in self._poll.poll()}
            if self._raylet in ready:
                self._exit()
            for descriptor in ready & self._forks.keys():
                os.waitpid(self._forks.pop(descriptor), 0)
                self._poll.unregister(descriptor)
                os.close(descriptor)
            if self._listener.fileno() in ready and self._accept():
                return

    def _accept(self) -> bool:
        """Serve one launcher. True in the fork."""
        launcher = _socket.socket(fileno=self._listener._accept()[0])  # type: ignore[attr-defined]
        request = self._request_of(launcher)
        if request and self._fork(launcher, request):
            return True
        launcher.close()
        return False

    def _request_of(self, launcher: _socket.socket) -> _Request | None:
        """None unless a fork of this process is what that one would have become."""
        try:
            words, environment, folder = marshal.loads(launcher.recv(_MAX_REQUEST_BYTES))
        except (OSError, EOFError, ValueError):
            return None
        differing = {name for name, _ in environment.items() ^ self._environment.items()}
        same = differing <= {*_PER_WORKER} and folder == os.getcwd() and words[0] == sys.argv[0]
        return (words, environment) if same else None

    def _fork(self, launcher: _socket.socket | None, request: _Request) -> bool:
        """True in the fork."""
        try:
            pid = os.fork()
        except OSError:
            return False
        if pid:
            descriptor = open_pidfd(pid)
            self._forks[descriptor] = pid
            self._poll.register(descriptor)
            return False
        self._listener.close()
        for descriptor in (self._raylet, *self._forks):
            os.close(descriptor)
        _become_worker(launcher, request)
        return True

    def _exit(self) -> None:
        import signal

        for pid in self._forks.values():
            os.kill(pid, signal.SIGKILL)
        os._exit(0)


def _become_worker(launcher: _socket.socket | None, request: _Request) -> None:
    global _launcher
    os.setpgid(0, 0)  # the raylet kills a worker's whole group
    if launcher:
        try:
            launcher.send(b"y")
        except OSError:
            os._exit(1)
    _launcher = launcher
    sys.argv[:], environment = request
    for name in _PER_WORKER:
        os.environ.pop(name, None)
        if name in environment:
            os.environ[name] = environment[name]
    sys.modules["ray._raylet"].Config.initialize("")  # Ray's C++ read them when it was imported
    if "numpy.random" in sys.modules:
        sys.modules["numpy.random"].seed()  # `random` reseeds itself at a fork
