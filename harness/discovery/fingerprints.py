"""Digests of the code behind a selector, DGP or metric, by which a changed one is told from the one that ran."""

import functools
import hashlib
import sys
import types
from pathlib import Path
from typing import Any

import numpy as np

from .digests import digest
from .plugin_files import is_provided

_LARGE_PACKAGE = 300  # files; beyond this its version stands in for its text
_DEEPEST = 12


def package_digest(module: str) -> str:
    """The digest of the Python files in a module's top-level package."""
    top = sys.modules.get(module.partition(".")[0])
    if top is None or top.__name__ in sys.stdlib_module_names or is_provided(module):
        return ""
    file = getattr(top, "__file__", None)
    if file is None:  # a namespace package, which is not one project
        file = getattr(sys.modules.get(module), "__file__", None)
    return _files_digest(file, str(getattr(top, "__version__", ""))) if file else ""


@functools.cache
def _files_digest(file: str, version: str) -> str:
    # Cached, because a process keeps running the code that it imported.
    path = Path(file)
    files = sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]
    texts = [each.read_bytes() for each in files if each.is_file()] if len(files) <= _LARGE_PACKAGE else []
    return digest(version, hashlib.sha256(b"\0".join(texts).replace(b"\r\n", b"\n")).hexdigest())


def fingerprint(value: Any, depth: int = 0, seen: frozenset[int] = frozenset()) -> str:
    """The digest of an object: of its package if it can be imported, otherwise of its code and state."""
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray):
        return digest(value.shape, hashlib.sha256(value.tobytes()).hexdigest() if value.dtype != object else value)
    if isinstance(value, types.ModuleType):
        return value.__name__
    if _is_importable(value):
        return digest(value.__qualname__, package_digest(value.__module__))
    if depth > _DEEPEST or id(value) in seen:
        return ""
    parts = [fingerprint(part, depth + 1, seen | {id(value)}) for part in _parts(value)]
    return digest(*(sorted(parts) if isinstance(value, set | frozenset) else parts))


def _is_importable(value: Any) -> bool:
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    return isinstance(name, str) and "<" not in name and module != "__main__" and module in sys.modules


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, dict):
        return [part for key in sorted(value, key=str) for part in (str(key), value[key])]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType):
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, _closure(value), used]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, staticmethod | classmethod | types.MethodType):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, type):
        own = {name: member for name, member in vars(value).items() if not name.startswith(("__", "_abc"))}
        return [value.__bases__, vars(value).get("__init__"), vars(value).get("__call__"), own]
    if hasattr(value, "py_func"):  # compiled by numba
        return [value.py_func]
    if hasattr(value, "get_params"):
        return [type(value), value.get_params(deep=False)]
    if hasattr(value, "to_numpy"):
        return [value.to_numpy()]
    return [type(value), getattr(value, "__dict__", None)]


def _names(code: types.CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(each) for each in code.co_consts if isinstance(each, types.CodeType)))


def _closure(function: types.FunctionType) -> list[Any]:
    contents = []
    for cell in function.__closure__ or ():
        try:
            contents.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            contents.append(None)
    return contents
