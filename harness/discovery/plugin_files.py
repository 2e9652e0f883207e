"""`--plugin` files. They travel as text, so that a worker runs what the study was planned with, on any disk."""

import contextlib
import importlib.abc
import importlib.machinery
import itertools
import linecache
import pickle
import re
import sys
import tokenize
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ..digests import digest
from ..errors import UsageError
from ..scratch import scratch
from ..versions.modules import PLUGIN_PREFIX, Modules, top_of
from ..versions.outline import outline_of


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
_NEIGHBOURS: set[str] = set()
_FOLDERS: set[str] = set()
_SHARED: dict[str, Source] = {}
_SHARED_FILE = "sources.pickle"


def provide(sources: Iterable[Source]) -> None:
    """Make these modules importable."""
    if _IMPORTER not in sys.meta_path:
        sys.meta_path.insert(0, _IMPORTER)
    _IMPORTER.sources.update({source.module: source for source in sources})


def share_with_children() -> None:
    """Let the processes that a method starts import the same texts. They inherit `sys.path`, and no importer."""
    if _IMPORTER.sources == _SHARED:
        return
    _SHARED.clear()
    _SHARED.update(_IMPORTER.sources)
    folder = scratch() / "modules"
    folder.mkdir(exist_ok=True)
    (folder / _SHARED_FILE).write_bytes(pickle.dumps(list(_SHARED.values())))
    for name in {top_of(name) for name in _SHARED} & _SHARED.keys():
        (folder / f"{name}.py").write_text(f"from {__name__} import adopt\nadopt(__name__, __file__)\n")
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))


def adopt(name: str, stand_in: str) -> None:
    """In such a process: put the module in the place of the stand-in that is being imported."""
    provide(pickle.loads(Path(stand_in).with_name(_SHARED_FILE).read_bytes()))
    del sys.modules[name]
    importlib.import_module(name)


def existing_file(name: str | Path) -> Path:
    path = Path(name).resolve()
    if not path.is_file():
        raise UsageError(f"plugin file {str(name)!r} does not exist")
    return path


class Loaded(NamedTuple):
    module: ModuleType
    imported: list[Source]
    """The file, and the modules beside it that came in with it."""
    later: list[Source]
    """The modules beside it that its functions import."""


def load(path: Path, keep: Container[str] = ()) -> Loaded:
    """Import a plugin file afresh, with the modules beside it but for those in `keep`."""
    name = f"{PLUGIN_PREFIX}{re.sub(r'[^0-9a-zA-Z]', '_', path.stem)}_{digest(str(path))[:6]}"
    for stale in [name, *(each for each in _NEIGHBOURS if each not in keep)]:
        sys.modules.pop(stale, None)
        _NEIGHBOURS.discard(stale)
    own = _read(name, path)
    provide([own])
    _put_on_path(path.parent)
    before, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    neighbours = _neighbours([own], path.parent, keep)
    provide(neighbours.values())
    sys.dont_write_bytecode = True
    try:
        module = importlib.import_module(name)
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        for each in neighbours:  # so that the user's own `importlib.reload` reads the file
            del _IMPORTER.sources[each]
    modules = Modules()
    new = [each for each in sorted(set(sys.modules) - before - {name}) if _file_beside(each, path.parent, modules)]
    _NEIGHBOURS.update(new, neighbours.keys() - before)
    imported = [own, *(neighbours.get(each) or _read(each, Path(sys.modules[each].__file__ or "")) for each in new)]
    later = _neighbours(imported, path.parent, keep)
    return Loaded(module, imported, [source for source in later.values() if source.module not in new])


def _put_on_path(folder: Path) -> None:
    """After the installed packages, and before earlier plugins' folders, whose modules may have the same names."""
    if str(folder) in _FOLDERS and str(folder) in sys.path:
        sys.path.remove(str(folder))
    if str(folder) not in sys.path:
        sys.path.insert(
            min((i for i, each in enumerate(sys.path) if each in _FOLDERS), default=len(sys.path)), str(folder)
        )
        _FOLDERS.add(str(folder))
    importlib.invalidate_caches()


def _file_beside(name: str, folder: Path, modules: Modules) -> Path | None:
    """The module's source file, if importing the name leads into the folder."""
    module = None if top_of(name) == "harness" else modules.find(name)
    home = folder.joinpath(*name.split("."))
    return module.path if module and module.path in (home.with_suffix(".py"), home / "__init__.py") else None


def _neighbours(sources: list[Source], folder: Path, keep: Container[str]) -> dict[str, Source]:
    """The modules in the folder that these import, anywhere in their text, and those that they import in turn."""
    found: dict[str, Source] = {}
    waiting, modules = list(sources), Modules()
    for source in waiting:
        with contextlib.suppress(SyntaxError):  # which the import will report
            outline = outline_of(source.text, source.module if source.is_package else source.module.rpartition(".")[0])
            for each in outline.imports + [each for statement in outline.statements for each in statement.imports]:
                for name in itertools.accumulate(each.loads.split("."), "{}.{}".format):
                    if name not in found and name not in keep and (file := _file_beside(name, folder, modules)):
                        found[name] = _read(name, file)
                        waiting.append(found[name])
    return found


def _read(module: str, path: Path) -> Source:
    with tokenize.open(path) as file:
        return Source(module, str(path), file.read(), path.name == "__init__.py")
