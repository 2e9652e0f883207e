"""Finding a module's file without importing it, and saying whose code it is."""

import contextlib
import functools
import hashlib
import importlib.machinery
import importlib.util
import itertools
import sys
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from ..digests import digest
from .outline import Outline, outline_of

PLUGIN_PREFIX = "harness_plugin_"

BUILT_IN = {"harness", "harness_selectors", "harness_dgps", "harness_studies"}

_MODEL = "harness.model."  # which the built-in selectors and DGPs compute with
# Their versions are in a run's provenance. As part of a fit's identity they would split one study between machines.
_PLATFORM = sys.stdlib_module_names | {
    *("harness", "numpy", "scipy", "sklearn", "pandas", "numba", "llvmlite", "joblib", "threadpoolctl"),
    *("annotated_types", "filelock", "typing_extensions", "pluggy", "psutil", "cloudpickle", "matplotlib"),
}


class Module(NamedTuple):
    name: str
    path: Path | None
    """None for a namespace package."""
    folders: tuple[str, ...] = ()
    """Where its submodules are."""

    @property
    def is_source(self) -> bool:
        return self.path is not None and self.path.suffix == ".py"

    @property
    def package(self) -> str:
        return self.name if self.folders else self.name.rpartition(".")[0]

    def read(self) -> bytes:
        if self.path is None:
            return b""
        try:
            return self.path.read_bytes()
        except OSError:  # in a zip file, perhaps
            with contextlib.suppress(OSError, KeyError, AttributeError):
                return bytes(sys.modules[top_of(self.name)].__loader__.get_data(str(self.path)))  # type: ignore[union-attr]
            return b""


class Modules:
    """The code as it is on disk now, which is what a new worker will import. Make a new one for each study."""

    def __init__(self, as_run: Mapping[str, bytes] | None = None) -> None:
        """`as_run` has the content of files, by path, as it was when this process ran them."""
        self._as_run = as_run or {}
        self._read = functools.cache(self._bytes_of)
        self.find = functools.cache(self._find)
        self.outline = functools.cache(self._outline)
        self.content = functools.cache(self._content)
        self.library_version = functools.cache(self._library_version)
        self.texts: dict[str, str] = {}
        """The modules that workers get as text."""
        self._provided: dict[str, Module] = {}

    def provide(self, name: str, path: Path, text: str) -> None:
        self.texts[name] = text
        self._provided[name] = Module(name, path, (str(path.parent),) if path.name == "__init__.py" else ())
        for cache in (self.find, self.outline, self.library_version):
            cache.cache_clear()

    def title(self, name: str) -> str:
        """What its author calls the module."""
        module = self.find(name)
        return module.path.name if module and module.path and not module.package else name

    def is_read(self, name: str, home: str) -> bool:
        """Whether the module's own text counts: it is in the method's package `home`, or is not installed."""
        top = top_of(name)
        if top in _PLATFORM:
            return top == home == "harness" or f"{name}.".startswith(_MODEL)
        return top == home or self.library_version(top) is None

    def stand_in(self, name: str, home: str) -> str:
        """What counts in place of the text of a module that is not read."""
        top = top_of(name)
        return "" if top in _PLATFORM and top != home else self.library_version(top) or ""

    def _find(self, name: str) -> Module | None:
        if name in self._provided:
            return self._provided[name]
        loaded = vars(sys.modules[name]) if hasattr(sys.modules.get(name), "__dict__") else {}
        if loaded.get("__file__"):
            return Module(name, Path(loaded["__file__"]), tuple(loaded.get("__path__", ())))
        parent_name, _, own_name = name.rpartition(".")
        if parent_name:
            parent = self.find(parent_name)
            return find_in(parent.folders, name) if parent else None
        try:
            return _module_of(name, importlib.util.find_spec(own_name))
        except (ImportError, ValueError):
            return None

    def _outline(self, name: str) -> Outline | None:
        """None for a compiled extension, and for text that Python cannot read either."""
        module = self.find(name)
        if module is None or (module.path and not module.is_source and name not in self.texts):
            return None
        _drop_stale_bytecode(module)
        try:
            text = self.texts[name] if name in self.texts else importlib.util.decode_source(self._read(module))
            return outline_of(text, module.package)
        except (SyntaxError, ValueError):
            return None

    def _bytes_of(self, module: Module) -> bytes:
        return self._as_run[str(module.path)] if str(module.path) in self._as_run else module.read()

    def _content(self, name: str) -> str:
        module = self.find(name)
        return hashlib.sha256(self._read(module)).hexdigest() if module else "missing"

    def _library_version(self, top: str) -> str | None:
        """None unless the package is installed. One from a folder or a repository can change within a version."""
        module = self.find(top)
        places = [*module.folders, str(module.path)] if module else []
        if not any(map(installed_in, places)):
            return None
        versions = []
        for distribution in _distributions_of(top):
            record = distribution.read_text("RECORD") if distribution.read_text("direct_url.json") else ""
            files = [line for line in (record or "").splitlines() if line.startswith(top) and "-info/" not in line]
            versions += [distribution.version, *sorted(line for line in files if "__pycache__" not in line)]
        return digest(*versions) if versions else None


def is_built_in(name: str) -> bool:
    return top_of(name) in BUILT_IN


def is_platform(name: str) -> bool:
    """Whether the module is the harness's, Python's or that of a library which the harness needs."""
    return top_of(name) in _PLATFORM or is_built_in(name)


def installed_in(path: str) -> str:
    """The top-level name of the installed package that holds the file, or nothing."""
    parts = Path(path).parts
    names = [after for part, after in itertools.pairwise(parts) if part in ("site-packages", "dist-packages")]
    return top_of(names[-1]) if names else ""


def is_plugin(name: str) -> bool:
    """Whether the module is a `--plugin` file."""
    return name.startswith(PLUGIN_PREFIX)


def top_of(name: str) -> str:
    return name.partition(".")[0]


def find_in(folders: tuple[str, ...], name: str) -> Module | None:
    """The module that the last part of the name stands for in these folders."""
    own_name = name.rpartition(".")[2]
    return _module_of(name, importlib.machinery.PathFinder.find_spec(own_name, list(folders))) if folders else None


def _module_of(name: str, spec: importlib.machinery.ModuleSpec | None) -> Module | None:
    if spec is None:
        return None
    path = Path(spec.origin) if spec.origin and spec.has_location else None
    return Module(name, path, tuple(spec.submodule_search_locations or ()))


def _distributions_of(top: str) -> list[metadata.Distribution]:
    try:
        return [metadata.distribution(top)]
    except metadata.PackageNotFoundError:  # the long way: it reads every installed package's list of files
        return [metadata.distribution(name) for name in sorted(set(metadata.packages_distributions().get(top, ())))]


def _drop_stale_bytecode(module: Module) -> None:
    """Python trusts its cache if the file has the same size and was saved in the same second. Workers must not."""
    if module.path and module.is_source:
        with contextlib.suppress(OSError):
            cache = Path(importlib.util.cache_from_source(str(module.path)))
            if 0 < module.path.stat().st_mtime - cache.stat().st_mtime < 2:
                cache.unlink()
