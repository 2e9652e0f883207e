"""`--plugin` files. They travel as text, so that a worker runs what the study was planned with, on any disk."""

import importlib.abc
import importlib.machinery
import linecache
import re
import sys
import tokenize
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ..errors import UsageError
from .digests import digest


@dataclass(frozen=True)
class Source:
    module: str
    path: str
    text: str
    is_package: bool = False


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports modules from their `Source`."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}

    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        source = self.sources.get(fullname)
        if source is None:
            return None
        spec = importlib.machinery.ModuleSpec(fullname, self, origin=source.path, is_package=source.is_package)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(Path(source.path).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        linecache.cache[source.path] = (len(source.text), None, source.text.splitlines(keepends=True), source.path)
        exec(compile(source.text, source.path, "exec"), vars(module))


_IMPORTER = _Importer()
_NEIGHBOURS: dict[str, list[str]] = {}


def provide(sources: Iterable[Source]) -> None:
    """Make these modules importable."""
    if _IMPORTER not in sys.meta_path:
        sys.meta_path.insert(0, _IMPORTER)
    _IMPORTER.sources.update({source.module: source for source in sources})


def is_provided(module: str) -> bool:
    return module in _IMPORTER.sources


def existing_file(name: str | Path) -> Path:
    path = Path(name).resolve()
    if not path.is_file():
        raise UsageError(f"plugin file {str(name)!r} does not exist")
    return path


def load(path: Path) -> tuple[ModuleType, list[Source]]:
    """Import a plugin file afresh. Returns it with its source, and that of the modules beside it that it imports."""
    name = f"harness_plugin_{re.sub(r'[^0-9a-zA-Z]', '_', path.stem)}_{digest(str(path))[:6]}"
    for stale in [name, *_NEIGHBOURS.pop(name, [])]:
        sys.modules.pop(stale, None)
        _IMPORTER.sources.pop(stale, None)
    sources = [_read(name, path)]
    provide(sources)
    before, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.append(str(path.parent))
    sys.dont_write_bytecode = True  # a cached neighbour could hide an edit made within the same second
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(name)
    finally:
        sys.dont_write_bytecode = wrote_bytecode
    known = {each for names in _NEIGHBOURS.values() for each in names}
    for other in sorted((set(sys.modules) - before - {name}) | known):
        file = getattr(sys.modules.get(other), "__file__", None)
        home = path.parent.joinpath(*other.split("."))
        if file and not other.startswith("harness") and Path(file) in (home.with_suffix(".py"), home / "__init__.py"):
            sources.append(_read(other, Path(file)))
    _NEIGHBOURS[name] = [source.module for source in sources[1:]]
    provide(sources)
    return module, sources


def _read(module: str, path: Path) -> Source:
    with tokenize.open(path) as file:
        return Source(module, str(path), file.read(), path.name == "__init__.py")
