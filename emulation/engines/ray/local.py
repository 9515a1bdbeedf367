"""A Ray of mucc's own, which stays on loopback and leaves nothing behind.

Left to its defaults, Ray listens on the machine's outward address and asks the cloud providers'
metadata addresses who it is, even with usage statistics off. It skips that question only if
`~/ray_bootstrap_config.yaml` exists, so its processes get a scratch home that holds one.
"""

import os
import secrets
import site
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil
import ray
from ray._private import node, ray_constants, services, worker
from ray._raylet import (  # type: ignore[attr-defined]
    AuthenticationMode,
    AuthenticationTokenLoader,
    get_authentication_mode,
)

from emulation.engines.ray.scratch import scratch_folder
from emulation.engines.ray.startup.fork_server import SOCKET_VARIABLE
from emulation.hashing import fixed_hash_seed

_OBJECT_STORE_BYTES = 200 * 2**20
_EXIT_S = 10
_STARTUP = str(Path(__file__).with_name("startup"))
#: Each of these is a thread or a timer in every process, for figures that nobody reads here.
_UNREAD = {
    "enable_metrics_collection": False,
    "event_stats": False,
    "task_events_report_interval_ms": 0,
}
_UNNEEDED = "start_monitor", "start_api_server", "start_log_monitor"
#: These go by the environment alone, where a name that some release of Ray lacks is no error.
_FOR_MANY_ACTORS = {
    # Actors are started in waves. Ray's own limit would only add a warning every few of them.
    "worker_maximum_startup_concurrency": 100_000,
    # At Ray's 15, the idle threads of 300 actors take a fifth of the time from those at work.
    "worker_niceness": 5,
    "core_worker_internal_heartbeat_ms": 10_000,
    "report_worker_backlog_interval_ms": 10_000,
}


@contextmanager
def staying_local(until: ExitStack) -> Iterator[dict[str, Any]]:
    """The options for a `ray.init` in this block. `until` ends what that starts.

    Ray has no option for its processes' environment, and does not say which they are. So they are
    started here, which leaves the caller's environment and other children alone.
    """
    home, token = until.enter_context(scratch_folder()), secrets.token_hex(32)
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")
    changes = _environment(home, token)
    started: list[psutil.Process] = []
    until.callback(_stop, started)

    def start(command: list[str], env: dict[str, str], **options: Any) -> subprocess.Popen[bytes]:
        env = {name: value for name, value in env.items() if name != "RAY_ADDRESS"} | changes
        process = subprocess.Popen(command, env=env, **options)
        started.append(psutil.Process(process.pid))
        return process

    if get_authentication_mode() == AuthenticationMode.TOKEN:  # or it would refuse its own head
        _learn(token)
    unneeded: dict[str, Any] = dict.fromkeys(_UNNEEDED, _start_nothing)
    with (
        patch.object(services, "ConsolePopen", start),
        # The autoscaler, the dashboard's server and the log reader would have nothing to do.
        patch.multiple(node.Node, create=True, **unneeded),
        patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
        # Under `ray job submit` this names a variable with files that lie on another cluster.
        patch.object(worker, "RAY_JOB_CONFIG_JSON_ENV_VAR", "MUCC_NO_JOB"),
    ):
        yield {
            "_temp_dir": home,
            "object_store_memory": _OBJECT_STORE_BYTES,
            "_system_config": dict(_UNREAD),
            "_skip_env_hook": True,
        }


def _start_nothing(*_: Any, **__: Any) -> None:
    pass


def forget_token() -> None:
    """Ray keeps the first token it reads, which would lock this process out of the next cluster."""
    AuthenticationTokenLoader.instance().reset_cache()


def _learn(token: str) -> None:
    """Ray reads a token only from the environment or the home folder, and then keeps it."""
    before = os.environ.get("RAY_AUTH_TOKEN")
    os.putenv("RAY_AUTH_TOKEN", token)
    try:
        AuthenticationTokenLoader.instance().has_token(ignore_auth_mode=True)
    finally:
        if before is None:
            os.unsetenv("RAY_AUTH_TOKEN")
        else:
            os.putenv("RAY_AUTH_TOKEN", before)


def _environment(home: str, token: str) -> dict[str, str]:
    return {
        "HOME": home,
        SOCKET_VARIABLE: os.environ.get(SOCKET_VARIABLE, os.path.join(home, "fork")),
        **fixed_hash_seed(),
        "MALLOC_ARENA_MAX": "1",
        "PYTHONPATH": os.pathsep.join(filter(None, [_STARTUP, os.environ.get("PYTHONPATH")])),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_AUTH_TOKEN": token,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        **{f"RAY_{name}": str(int(value)) for name, value in (_UNREAD | _FOR_MANY_ACTORS).items()},
    }


def _stop(started: list[psutil.Process]) -> None:
    """Ray does not wait for the workers under the processes it `started`, so end those too."""
    family = list(started)
    for process in started:
        with suppress(psutil.Error):
            family += process.children(recursive=True)
    try:
        ray.shutdown()
    finally:
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        deadline_s = time.monotonic() + _EXIT_S
        while any(map(_runs, family)) and time.monotonic() < deadline_s:
            time.sleep(0.02)


def _runs(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
