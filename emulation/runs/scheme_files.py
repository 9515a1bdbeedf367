"""A user's scheme as bytes: its file, the modules beside it, and the small files that they name.

Every node runs its own copy of these modules, so that no variable in them carries information.
"""

import ast
import builtins
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Self

from emulation.engines.node.spec import USER_MODULES

_MUCC = {"agents", "coordinator", "emulation", "protocol"}
#: These draw from no process-wide generator, unless the word `random` is in the code.
_NEVER_DRAW = {*_MUCC, *sys.stdlib_module_names, "numpy"} - {"statistics"}
_RANDOM = re.compile(rb"(?<!self\.)\brandom\b")
_MAX_DATA_BYTES = 4 * 2**20  # they go to every actor
_copies = count()


@dataclass
class SchemeFiles:
    """Paths are absolute. `modules` holds each one's path by its dotted name."""

    path: Path
    working_folder: Path
    modules: dict[str, Path]
    contents: dict[Path, bytes]
    #: Where the files lie on a machine that does not have them.
    root: Path = Path("/")
    #: False only if the code surely draws from no process-wide generator, which spares each event
    #: the time that it takes to make those the node's own.
    may_draw: bool = False

    @classmethod
    def read(cls, path: Path) -> Self:
        files = cls(Path(os.path.abspath(path)), Path.cwd(), {}, {})
        files._add_source(files.path, "")
        return files

    @property
    def code(self) -> list[bytes]:
        return [self.contents.get(path, b"") for path in (self.path, *self.modules.values())]

    def stored_as(self, name: str) -> tuple[str, dict[str, bytes]]:
        """A copy of the file and those in its folder: its own name there, and every file by name.

        A lone file takes `name`. With others, they all go into a folder of that name less `.py`.
        """
        home, copy = self.path.parent, Path(name).with_suffix("")
        files = {
            str(copy / path.relative_to(home)): content
            for path, content in self.contents.items()
            if path.is_relative_to(home)
        }
        if len(files) == 1:
            return name, {name: self.contents[self.path]}
        return str(copy / self.path.name), files

    def run(self) -> dict[str, Any]:
        """The names that a new copy of the file defines."""
        return vars(_Copy(self).run("", self.path))

    @contextmanager
    def at_home(self) -> Iterator[None]:
        with ExitStack() as stack:
            if not (self.working_folder.is_dir() and all(map(self._is_here, self.contents))):
                self.root = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mucc")))
                self.local_path(self.working_folder).mkdir(parents=True, exist_ok=True)
                for path, content in self.contents.items():
                    self.local_path(path).parent.mkdir(parents=True, exist_ok=True)
                    self.local_path(path).write_bytes(content)
            with chdir(self.local_path(self.working_folder)):
                yield

    def local_path(self, path: Path) -> Path:
        return self.root / path.relative_to("/")

    def _is_here(self, path: Path) -> bool:
        return path.is_file() and path.read_bytes() == self.contents[path]

    def _add_source(self, path: Path, package: str) -> None:
        self.contents[path] = path.read_bytes()
        self.may_draw |= bool(_RANDOM.search(self.contents[path]))
        for node in ast.walk(ast.parse(self.contents[path], path)):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    self._add_module(alias.name)
            elif isinstance(node, ast.ImportFrom):
                base = _resolved(node.module or "", package, node.level)
                for name in (base, *(f"{base}.{alias.name}".lstrip(".") for alias in node.names)):
                    self._add_module(name)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                for folder in (self.working_folder, path.parent):
                    self._add_data(node.value, folder)

    def _add_module(self, name: str) -> None:
        package, _, leaf = name.rpartition(".")
        if not leaf.isidentifier() or name in self.modules:
            return
        if package:
            self._add_module(package)
        if package and package not in self.modules:
            return
        if not package and self._is_installed(name):
            self.may_draw |= name not in _NEVER_DRAW
            return
        stem = self.path.parent.joinpath(*name.split("."))
        if (stem / "__init__.py").is_file() or not stem.with_suffix(".py").is_file():
            if stem.is_dir():
                self.modules[name] = stem / "__init__.py"
                if self.modules[name].is_file():
                    self._add_source(self.modules[name], name)
        else:
            self.modules[name] = stem.with_suffix(".py")
            self._add_source(self.modules[name], package)

    def _is_installed(self, name: str) -> bool:
        """What Python finds elsewhere is not hidden by a file beside the scheme."""
        with suppress(ImportError, ValueError):
            if name not in _MUCC and (spec := find_spec(name)):
                locations = [spec.origin or "", *(spec.submodule_search_locations or ())]
                return all(
                    Path(location).absolute().parent != self.path.parent for location in locations
                )
        return name in _MUCC

    def _add_data(self, name: str, folder: Path) -> None:
        room = _MAX_DATA_BYTES - sum(map(len, self.contents.values()))
        with suppress(OSError, ValueError):
            path = Path(os.path.normpath(folder / name))
            if not os.path.isabs(name) and path.is_file() and path.stat().st_size <= room:
                self.contents.setdefault(path, path.read_bytes())


class _Copy:
    """One node's modules. Its own `import` statement finds them, and everything else as usual."""

    def __init__(self, files: SchemeFiles) -> None:
        self._files, self._prefix = files, f"{USER_MODULES}{next(_copies)}"
        self._modules: dict[str, ModuleType] = {}
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._running = 0

    def run(self, name: str, path: Path) -> ModuleType:
        module = self._modules[name] = ModuleType(f"{self._prefix}.{name}".rstrip("."))
        package = name if path.name == "__init__.py" else name.rpartition(".")[0]
        location = str(self._files.local_path(path))
        vars(module).update(__file__=location, __package__=package, __builtins__=self._builtins)
        # Dataclasses and type hints look a module up there, but only while it is being run.
        sys.modules[module.__name__] = module
        self._running += 1
        try:
            exec(_compiled(self._files.contents.get(path, b""), str(path)), vars(module))
        finally:
            self._running -= 1
            for each in () if self._running else self._modules.values():
                sys.modules.pop(each.__name__, None)
        return module

    def _import(
        self,
        name: str,
        scope: Mapping[str, Any] | None = None,
        _locals: object = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        name = _resolved(name, (scope or {}).get("__package__") or "", level)
        if (top := name.partition(".")[0]) not in self._files.modules:
            return builtins.__import__(name, fromlist=fromlist or ())
        module = self._module(name)
        for part in fromlist or ():
            if f"{name}.{part}" in self._files.modules and not hasattr(module, part):
                setattr(module, part, self._module(f"{name}.{part}"))
        return module if fromlist else self._modules[top]

    def _module(self, name: str) -> ModuleType:
        package, _, leaf = name.rpartition(".")
        parent = self._module(package) if package else None
        if name not in self._files.modules:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        if name not in self._modules:
            module = self.run(name, self._files.modules[name])
            if parent:
                setattr(parent, leaf, module)
        return self._modules[name]


def _resolved(name: str, package: str, level: int) -> str:
    parts = package.split(".") if level else []
    return ".".join(filter(None, [*parts[: len(parts) + 1 - level], name]))


@lru_cache(maxsize=64)
def _compiled(source: bytes, path: str) -> CodeType:
    return compile(source, path, "exec", dont_inherit=True)
