"""How kernels are declared, and the array and record types that they share."""

import sys
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types
from numba.core import event
from numba.experimental import structref
from numba.extending import register_jitable

from .caching import cache_folder

Vector = Annotated[np.ndarray, "float64, one axis"]
Matrix = Annotated[np.ndarray, "float64, C order"]
Singles = Annotated[np.ndarray, "float32, C order"]
Indices = Annotated[np.ndarray, "int64"]
Unsigned = Annotated[np.ndarray, "uint32"]
Mask = Annotated[np.ndarray, "bool"]

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []
"""All that have been imported."""

_CONFIG: Any = numba.config
# Sums may be reordered, which vectorises them. Infinities and NaNs keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}

new_record: Any = (lambda _: SimpleNamespace()) if _CONFIG.DISABLE_JIT else structref.new


def kernel(function: Function) -> Function:
    """A function that Python calls. It is compiled at its first call, and kept on disk."""
    return _cached(function, _OPTIONS)


def exact_kernel(function: Function) -> Function:
    """A kernel whose sums keep their order, for differences that must cancel exactly."""
    return _cached(function, _OPTIONS | {"fastmath": {"contract"}})


def step(function: Function) -> Function:
    """A function that is compiled into the kernels that call it."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A step that is written into its caller. Each level of calls optimises all below it again, which takes seconds."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def compile_ahead(*kernels: Any) -> None:
    """Compile these for the types in their annotations, or load them from the cache."""
    for each in () if _CONFIG.DISABLE_JIT else kernels:
        if not each.signatures:
            each.compile(tuple(_type_of(hint) for name, hint in _hints(each.py_func).items() if name != "return"))


def _cached(function: Function, options: dict[str, Any]) -> Function:
    folder, usual = cache_folder(Path(function.__code__.co_filename)), _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = str(folder or usual)
    try:
        KERNELS.append(numba.njit(cache=folder is not None, nogil=True, **options)(function))
    finally:
        _CONFIG.CACHE_DIR = usual
    return cast(Function, KERNELS[-1])


class _Announcer(event.Listener):
    """Says once why nothing seems to happen."""

    has_spoken = False

    def on_start(self, event: Any) -> None:
        if not self.has_spoken and event.data["dispatcher"] in KERNELS:
            self.has_spoken = True
            print("Compiling numerical kernels, once.", file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@structref.register
class RecordType(types.StructRef):
    """A mutable record inside compiled code. Python can hold one and hand it back, and no more."""


structref.define_boxing(RecordType, structref.StructRefProxy)

_TYPES: dict[Any, Any] = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    Vector: types.float64[::1],
    Matrix: types.float64[:, ::1],
    Singles: types.float32[:, ::1],
    Indices: types.int64[::1],
    Unsigned: types.uint32[::1],
    Mask: types.boolean[::1],
    np.random.Generator: types.npy_rng,
}


def record_type(fields: type) -> RecordType:
    """The compiled record with the annotated attributes of a class."""
    _TYPES[fields] = RecordType([(name, _type_of(hint)) for name, hint in _hints(fields).items()])
    return cast(RecordType, _TYPES[fields])


def _type_of(hint: Any) -> Any:
    if get_origin(hint) is list:
        return types.List(_type_of(get_args(hint)[0]))
    if hint in _TYPES:
        return _TYPES[hint]
    return types.BaseTuple.from_types(list(map(_type_of, _hints(hint).values())), hint)  # a NamedTuple


def _hints(owner: Any) -> dict[str, Any]:
    return get_type_hints(owner, include_extras=True)
