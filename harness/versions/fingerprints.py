"""The version of a selector, DGP or metric, by which a changed one is told from the one that ran.

It follows how the object travels to a worker. What can be imported is judged by its code on disk, which is what the
worker will import. Anything else is sent as it is in memory, and is judged by its bytecode and state.
"""

import dis
import functools
import hashlib
import itertools
import sys
import types
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from ..contract import Dependencies
from ..digests import digest, file_digest
from ..errors import UsageError
from .modules import Modules, is_plugin, top_of
from .outline import Chain
from .reach import Place, Reach

_IN_MEMORY = "its definition"


@dataclass(frozen=True)
class Code:
    version: str
    parts: dict[str, str]
    """A digest for each module, library and declared file, to say which has changed."""
    modules: frozenset[str]
    """The modules whose content counts."""
    home: str
    places: frozenset[Place]
    on_disk: dict[str, tuple[str, str]]
    """For each module that a worker imports from its own disk: the digests of the file, and of what is reached."""
    overridden: list[str]
    """The constants that a worker will not see as they are here."""

    @classmethod
    def of(cls, target: Any, modules: Modules, arguments: Sequence[Any] = ()) -> "Code":
        walk, home = _Walk(), top_of(_module_of(target))
        in_memory = walk.digest([target, arguments or None])
        reach = Reach(modules, home, walk.places)
        reached = reach.parts
        parts = {modules.title(name): part for name, part in reached.items()} | reach.libraries
        parts |= dict(_declared_files(walk.dependencies)) | {_IN_MEMORY: in_memory}
        on_disk = {
            name: (modules.content(name), part)
            for name, part in reached.items()
            if name not in modules.texts and modules.find(name)
        }
        short = {name: part[:8] for name, part in sorted(parts.items())}
        version, places = digest(*sorted(parts.values())), frozenset(walk.places)
        return cls(version, short, frozenset(reached), home, places, on_disk, sorted(reach.overridden()))

    @classmethod
    def of_parts(cls, parts: dict[str, str]) -> "Code":
        """For code in another language, which a worker gets as text."""
        short = {name: part[:8] for name, part in sorted(parts.items())}
        return cls(digest(*sorted(parts.values())), short, frozenset(), "", frozenset(), {}, [])

    def changed_on(self, modules: Modules) -> list[str]:
        """The modules that differ here and now. Files are compared first, since that is far quicker."""
        touched = [name for name, (content, _) in self.on_disk.items() if modules.content(name) != content]
        reached = Reach(modules, self.home, self.places).parts if touched else {}
        return [name for name in touched if reached.get(name) != self.on_disk[name][1]]


def fingerprint(value: Any) -> str:
    """The digest of a value in memory."""
    return _Walk().digest(value)


def is_importable(value: Any) -> bool:
    """Whether a worker gets this class or function by importing it."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not isinstance(module, str) or not isinstance(name, str) or module == "__main__" or module not in sys.modules:
        return False
    by_value = cloudpickle.list_registry_pickle_by_value()
    if any(f"{module}.".startswith(f"{each}.") for each in by_value):
        return False
    found: Any = sys.modules[module]
    for part in name.split("."):
        found = getattr(found, part, None)
    return found is value


class _Walk:
    """Digests an object, and collects the importable code and the declared files that it leads to."""

    def __init__(self) -> None:
        self.places: set[Place] = set()
        self.dependencies: list[Dependencies] = []
        self._known: dict[int, tuple[Any, str]] = {}  # the object is kept so that its id is not used again

    def digest(self, value: Any) -> str:
        if value is None or value is ... or isinstance(value, str | bytes | int | float | complex | np.generic):
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "a circle"
            parts = [self.digest(part) for part in self._parts(value)]
            self._known[id(value)] = value, digest(*(sorted(parts) if isinstance(value, set | frozenset) else parts))
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, Dependencies):
            self.dependencies.append(value)
            return []
        if isinstance(value, np.ndarray):
            content = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).hexdigest()
            return [str(value.dtype), value.shape, content]
        if isinstance(value, list | tuple | set | frozenset):
            return list(value)
        if isinstance(value, dict | types.MappingProxyType):
            return [part for key in sorted(value, key=str) for part in (key, value[key])]
        if isinstance(value, types.ModuleType):
            return self._place(value.__name__, ())
        if is_importable(value):
            self.dependencies += Dependencies.of(value)
            return [*self._place(value.__module__, (value.__qualname__.partition(".")[0],)), value.__qualname__]
        if isinstance(value, types.FunctionType):
            return self._function_parts(value)
        return _state(value)

    def _place(self, module: str, chain: Chain) -> list[Any]:
        self.places.add((module, chain))
        return ["" if is_plugin(module) else module, chain]

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        used: dict[Chain, Any] = {}
        for name, *rest in sorted(_global_chains(function.__code__)):
            value = function.__globals__.get(name)
            is_module = isinstance(value, types.ModuleType)
            used[name, *rest] = self._place(value.__name__, tuple(rest)) if is_module else value  # type: ignore[union-attr]
        self.places.update(_imported(function.__code__))
        defaults = [function.__defaults__, function.__kwdefaults__]
        return [function.__code__, defaults, _closure(function), used, vars(function)]


def _state(value: Any) -> list[Any]:
    if isinstance(value, types.CodeType):
        # By what each instruction means, not by its index into the constants, which a docstring shifts.
        steps = [(each.opname, each.argval) for each in dis.get_instructions(value) if each.opname != "NOP"]
        return [value.co_varnames, value.co_argcount, value.co_exceptiontable, steps]
    if isinstance(value, type):
        members = vars(value).items()
        is_code = types.FunctionType | classmethod | staticmethod
        own = {name: each for name, each in members if isinstance(each, is_code) or not name.startswith(("__", "_abc"))}
        return [value.__bases__, own]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if inner := getattr(value, "py_func", None) or getattr(value, "__wrapped__", None):  # numba's, and functools'
        return [inner]
    if hasattr(value, "to_numpy"):
        return [value.to_numpy(), [list(map(str, axis)) for axis in getattr(value, "axes", ())]]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # what cannot be pickled will be refused later, with its cause
        return [type(value), getattr(value, "__dict__", None)]
    return (
        [reduced] if isinstance(reduced, str) else [type(value), *reduced[:3], *(list(x or ()) for x in reduced[3:5])]
    )


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from (each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _global_chains(code: types.CodeType) -> set[Chain]:
    chains: list[list[str]] = [[]]
    for each in _instructions(code):
        if each.opname in ("LOAD_ATTR", "LOAD_METHOD") and chains[-1]:
            chains[-1].append(each.argval)
        else:
            chains.append([each.argval] if each.opname in ("LOAD_GLOBAL", "LOAD_NAME") else [])
    return {tuple(chain) for chain in chains if chain}


def _imported(code: types.CodeType) -> Iterator[Place]:
    steps = list(_instructions(code))
    for names, step in itertools.pairwise(steps):
        if step.opname == "IMPORT_NAME" and step.argval:
            yield from ((step.argval, (name,)) for name in names.argval) if names.argval else [(step.argval, ())]


def _closure(function: types.FunctionType) -> list[Any]:
    contents = []
    for cell in function.__closure__ or ():
        try:
            contents.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            contents.append(None)
    return contents


def _module_of(target: Any) -> str:
    return _module_of(target.func) if isinstance(target, functools.partial) else str(getattr(target, "__module__", ""))


def _declared_files(declarations: list[Dependencies]) -> Iterator[tuple[str, str]]:
    for declared in declarations:
        for pattern in declared.patterns:
            whole = declared.folder / Path(pattern).expanduser()
            matches = (
                [whole] if whole.exists() else sorted(Path(whole.anchor).glob(str(whole.relative_to(whole.anchor))))
            )
            if not matches:
                raise UsageError(f"it depends on {whole}, which does not exist")
            inside = [file for each in matches for file in (sorted(each.rglob("*")) if each.is_dir() else [each])]
            files = [file for file in inside if file.is_file() and "__pycache__" not in file.parts]
            yield pattern, digest(*((file.name, file_digest(file)) for file in files))
