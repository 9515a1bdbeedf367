"""A process has one connection to Ray. Runs that want the same Ray share it, and others wait."""

import logging
import os
import resource
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import ray
from ray._private import auto_init_hook, ray_constants, services
from ray.experimental import tqdm_ray
from ray.job_config import JobConfig

from emulation.engines.ray.local import forget_token, staying_local
from emulation.engines.ray.process_state import left_as_found
from emulation.errors import InputError, RunError

PACKAGES = Path(__file__).parents[3]
_CONNECT_S = 5
#: HTTP/2's preface and an empty SETTINGS frame, which a server must answer with its own.
_GREETING, _SETTINGS = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0", b"\4"
_CONSTANTS: dict[str, Any] = {
    # Under `uv run`, Ray would upload the working folder and have uv start each worker.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": True,  # it would take SIGTERM from the caller
}


class _Connection:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._users: list[threading.Thread] = []
        self._address: str | None = None
        self._opened, self._started_here = ExitStack(), False

    @contextmanager
    def use(self, address: str | None) -> Iterator[None]:
        """A Ray that the caller has already joined is used as it is, and left running."""
        me = threading.current_thread()
        with self._changed:
            self._changed.wait_for(
                lambda: not self._users or me in self._users or address == self._address
            )
            if ray.is_initialized() and address not in (None, "auto", self._address):
                joined = ray.get_runtime_context().gcs_address
                if address != joined:
                    raise InputError(f"this process has joined Ray at {joined}, so not {address}")
            if not self._users:
                self._started_here = address is None and not ray.is_initialized()
                self._opened, self._address = _open(address), address
            self._users.append(me)
        try:
            yield
        finally:
            with self._changed:
                self._users.remove(me)
                if not self._users:
                    self._address, self._started_here = None, False
                    self._changed.notify_all()
                    self._opened.close()

    def is_callers(self) -> bool:
        """Whether a run with no address would use a Ray that is already there for this thread."""
        with self._changed:
            others = self._users and threading.current_thread() not in self._users
            return bool(ray.is_initialized() and not others)

    def is_local(self, address: str | None) -> bool:
        """Whether a run would use a Ray that mucc starts on this machine, or has started."""
        with self._changed:
            return address is None and (self._started_here or not self.is_callers())


_connection = _Connection()
ray_session, has_joined, is_local = _connection.use, _connection.is_callers, _connection.is_local


def _open(address: str | None) -> ExitStack:
    with ExitStack() as stack:
        # Any call to a Ray that has gone would start another, with its defaults.
        stack.enter_context(patch.object(auto_init_hook, "enable_auto_connect", False))
        files = resource.RLIMIT_NOFILE
        stack.callback(resource.setrlimit, files, resource.getrlimit(files))
        if not ray.is_initialized():
            # With its first message to the driver, Ray would put this in the place of `print`.
            stack.enter_context(patch.object(tqdm_ray, "safe_print", print))
            _connect(None if address is None else _answering_head(address), stack)
        return stack.pop_all()


def _connect(head: str | None, stack: ExitStack) -> None:
    """Ray's processes die with the thread that started them, so that one stays to the end.

    Since it is not the main thread, Ray also sets no signal handler.
    """
    ready, over, until = Future[None](), threading.Event(), ExitStack()

    def keep() -> None:
        try:
            _init(head, until)
            ready.set_result(None)
        except BaseException as error:
            ready.set_exception(error)
        over.wait()

    threading.Thread(target=keep, name="mucc-ray", daemon=True).start()
    stack.callback(over.set)
    stack.callback(until.close)
    stack.callback(ready.exception)  # after Ctrl-C, let it start in full so that all is stopped
    ready.result()


def _init(head: str | None, until: ExitStack) -> None:
    forget_token()
    until.callback(forget_token)
    until.callback(ray.shutdown)
    # Only for a client's job does Ray keep the working folder off its workers' import path.
    job = JobConfig(_client_job=True, _py_driver_sys_path=[str(PACKAGES)])
    # A head that has just answered needs none of Ray's twenty tries.
    constants = _CONSTANTS | ({"NUM_REDIS_GET_RETRIES": 1} if head else {})
    try:
        with left_as_found(), ExitStack() as stack:
            os.environ.setdefault("RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO", "0")  # or 2.55 warns
            for name, value in constants.items():
                stack.enter_context(patch.object(ray_constants, name, value))
            options = {} if head else stack.enter_context(staying_local(until))
            ray.init(
                head or "local",
                job_config=job,
                include_dashboard=False,
                log_to_driver=False,
                logging_level=logging.ERROR,
                **options,
            )
    except Exception as error:
        what = f"join Ray at {head}" if head else "start Ray"
        cause = f" ({error.__cause__})" if error.__cause__ else ""
        raise RunError(f"could not {what}: {error}{cause}") from error


def _answering_head(address: str) -> str:
    """The head's address. Ray itself would retry a wrong one for many minutes."""
    if address == "auto":
        try:
            address = str(services.canonicalize_bootstrap_address(address))
        except ConnectionError:
            raise RunError("no Ray cluster runs on this machine; name one as HOST:PORT") from None
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal() or int(port) >= 2**16:
        raise InputError(f"the address {address!r} must be auto, or HOST:PORT of the head node")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), _CONNECT_S) as door:
            if os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
                door.sendall(_GREETING)
                if door.recv(4, socket.MSG_WAITALL)[3:] != _SETTINGS:
                    raise ConnectionError("something else listens there")
    except OSError as error:
        raise RunError(f"no Ray cluster answers at {address}: {error}") from error
    return address
