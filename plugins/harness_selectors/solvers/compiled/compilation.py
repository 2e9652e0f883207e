"""How kernels are compiled and cached, and the array and record types that they share."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_type_hints

import numba
import numpy as np
from numba import types
from numba.experimental import structref

from .caching import cache_somewhere

Vector = Annotated[np.ndarray, "float64, one axis"]
Matrix = Annotated[np.ndarray, "float64, C order"]
Indices = Annotated[np.ndarray, "int64"]
Mask = Annotated[np.ndarray, "bool"]

Function = TypeVar("Function", bound=Callable[..., Any])

new_record: Any = structref.new
# numba compiles a function again for each literal that it is called with. These make plain values of literals.
as_int: Any = np.int64
as_bool: Any = np.bool_

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
SOURCE_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:10]

# Sums may be reordered, which vectorises them. Infinities and NaNs keep their meaning.
_FAST_MATH: Any = {"reassoc", "contract", "nsz"}


def _compile(function: Function, **options: Any) -> Function:
    # numba checks only a kernel's own file for changes, not the files of the kernels that it calls.
    # It names the cache after the function, so the digest of all of them goes into that name.
    function.__qualname__ += f"_{SOURCE_DIGEST}"
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy", **options)(function)
    cache_somewhere(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compile(function, no_cfunc_wrapper=True)


def step(function: Function) -> Function:
    """Compile a function that only kernels call. Leaving out its Python wrapper shortens compilation."""
    return _compile(function, no_cfunc_wrapper=True, no_cpython_wrapper=True)


@structref.register
class RecordType(types.StructRef):
    """A mutable record inside compiled code."""


_FIELD_TYPES: dict[Any, Any] = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    Vector: types.float64[::1],
    Matrix: types.float64[:, ::1],
    Indices: types.int64[::1],
    Mask: types.boolean[::1],
}


def record_type(fields: type) -> RecordType:
    """The compiled record with the annotated attributes of a class."""
    members = [(name, _FIELD_TYPES[hint]) for name, hint in get_type_hints(fields, include_extras=True).items()]
    _FIELD_TYPES[fields] = RecordType(members)
    return cast(RecordType, _FIELD_TYPES[fields])
