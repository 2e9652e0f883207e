"""The digest of what a worker is sent as it is in memory: an object by its state, and a function by its code."""

import ast
import dis
import functools
import hashlib
import itertools
import linecache
import sys
import types
import warnings
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import cloudpickle
import numpy as np

from ..contract import Dependencies
from ..digests import digest
from .modules import is_plugin, top_of
from .outline import Statement, parsed
from .reach import Place
from .syntax import FUNCTIONS, Chain


def fingerprint(value: Any) -> str:
    """The digest of a value in memory."""
    return Walk().digest(value)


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


class Walk:
    """Digests an object, and collects the importable code and the declared files that it leads to.

    With `as_before` the digests are the second release's, which depend on the version of Python.
    """

    def __init__(self, as_before: bool = False) -> None:
        self._as_before = as_before
        self.functions: set[tuple[str, str]] = set()
        """Those that are only in memory, by module and top-level name."""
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
        if isinstance(value, PurePath) and not self._as_before:
            return ["a path", value.as_posix()]
        if is_importable(value):
            self.dependencies += Dependencies.of(value)
            return [*self._place(value.__module__, (value.__qualname__.partition(".")[0],)), value.__qualname__]
        if isinstance(value, types.FunctionType):
            return self._function_parts(value)
        return _state(value)

    def _place(self, module: str, chain: Chain) -> list[Any]:
        self.places.add((module, chain))
        is_movable = top_of(module) in sys.stdlib_module_names and not self._as_before  # within its package
        return ["" if is_plugin(module) else top_of(module) if is_movable else module, chain]

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        code = function.__code__
        self.functions.add((str(function.__globals__.get("__name__")), code.co_qualname.partition(".")[0]))
        source = None if self._as_before else _source_of(code, "".join(linecache.getlines(code.co_filename)))
        chains = _global_chains(code)
        if source:  # the text says which are in the code itself, and the bytecode which are global
            names = {chain[0] for chain in chains}
            chains = {chain for each in source[0] for chain in each.chains if chain[0] in names}
        used: dict[Chain, Any] = {}
        for name, *rest in sorted(chains):
            value = function.__globals__.get(name)
            is_module = isinstance(value, types.ModuleType)
            used[name, *rest] = self._place(value.__name__, tuple(rest)) if is_module else value  # type: ignore[union-attr]
        self.places.update(_imported(code))
        body = [[each.text for each in source[0]], source[1]] if source else code
        return [body, [function.__defaults__, function.__kwdefaults__], _closure(function), used, vars(function)]


def _source_of(code: types.CodeType, text: str) -> tuple[list[Statement], int] | None:
    """The functions that start on its line, and which of them it is. None unless the text compiles to this code."""
    start = code.co_firstlineno, code.co_name
    steps = [_steps(each) for each in _compiled(text) if (each.co_firstlineno, each.co_name) == start]
    if _steps(code) not in steps:
        return None
    nodes = (each for each in ast.walk(parsed(text)) if isinstance(each, (*FUNCTIONS, ast.Lambda)))
    found = [Statement(each, "") for each in nodes if _start_of(each) == start]
    return (found, steps.index(_steps(code))) if found else None


def _start_of(node: Any) -> tuple[int, str]:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ()))), getattr(node, "name", "<lambda>")


@functools.lru_cache(maxsize=64)
def _compiled(text: str) -> list[types.CodeType]:
    try:
        with warnings.catch_warnings(action="ignore"):
            codes = [compile(text, "", "exec", dont_inherit=True)]
    except (SyntaxError, ValueError):
        return []
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, types.CodeType)]
    return codes


def _steps(code: types.CodeType) -> str:
    return Walk(as_before=True).digest(code)


def _state(value: Any) -> list[Any]:
    if isinstance(value, types.CodeType):
        # By what each instruction means, not by its index into the constants, which a docstring shifts.
        steps = [(each.opname, each.argval) for each in dis.get_instructions(value) if each.opname != "NOP"]
        return [value.co_varnames, value.co_argcount, value.co_exceptiontable, steps]
    if isinstance(value, type):
        members = ((name, each) for name, each in vars(value).items() if not name.startswith("__annotate"))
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
            members = names.argval if isinstance(names.argval, tuple) else ()
            yield from [(step.argval, (name,)) for name in members] or [(step.argval, ())]


def _closure(function: types.FunctionType) -> list[Any]:
    contents = []
    for cell in function.__closure__ or ():
        try:
            contents.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            contents.append(None)
    return contents
