"""Python runs this when a process of a local Ray starts. It trims what a worker imports.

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


if __name__ == "sitecustomize":
    _run_the_one_that_this_shadows()
    if any(word.endswith("default_worker.py") for word in sys.orig_argv[:4]):
        _trim_imports()
        gc.set_threshold(100_000)  # imports leave little garbage; an actor sets it back
