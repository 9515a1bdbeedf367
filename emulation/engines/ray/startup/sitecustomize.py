"""Python runs this when a process of a local Ray starts. It makes a worker start quickly.

Workers come from the fork server where they can, and either way import less.
Ray's worker loads pydantic and tqdm just because they are installed, and requests and yaml for
calls that it never makes here. That is a quarter of an actor's memory and start-up. The first two
are hidden until the actor exists, and the others load on first use.
"""

import gc
import sys
from importlib import import_module, machinery, util
from os.path import dirname
from types import ModuleType


class _LoadsOnUse(ModuleType):
    """importlib's own lazy module would load at the first `import` statement that finds it."""

    def __getattr__(self, name: str) -> object:
        if name == "__file__":  # tools that scan all modules ask for it
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def _trim_imports() -> None:
    for name in ("pydantic", "tqdm"):
        sys.modules[name] = None  # type: ignore[assignment]
    for name in ("requests", "yaml"):
        sys.modules[name] = _LoadsOnUse(name)


def _run_the_one_that_this_shadows() -> None:
    sys.path[:] = [folder for folder in sys.path if folder != dirname(__file__)]
    if (spec := machinery.PathFinder.find_spec("sitecustomize")) and spec.loader:
        spec.loader.exec_module(util.module_from_spec(spec))


def _exit_with_the_raylet() -> None:
    """Ray's agents would stay for a minute after a raylet that died with its driver."""
    import os
    import select
    import threading
    from contextlib import suppress

    from fork_server import open_pidfd  # type: ignore[import-not-found]

    def wait(raylet: int) -> None:
        select.select([raylet], [], [])
        os._exit(0)

    with suppress(OSError):
        threading.Thread(target=wait, args=(open_pidfd(os.getppid()),), daemon=True).start()


def _start_worker() -> None:
    import fork_server

    listener = fork_server.launch()
    _run_the_one_that_this_shadows()
    _trim_imports()
    gc.set_threshold(100_000)  # imports leave little garbage; an actor sets it back
    if listener:
        fork_server.serve(listener)


def _runs(*scripts: str) -> bool:
    return any(word.endswith(scripts) for word in sys.orig_argv[:4])


if __name__ == "sitecustomize":
    if _runs("ray/dashboard/agent.py", "runtime_env/agent/main.py"):
        _exit_with_the_raylet()
    if _runs("default_worker.py"):
        _start_worker()
    else:
        _run_the_one_that_this_shadows()
