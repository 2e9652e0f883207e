"""How kernels are declared, and the array and record types that they share."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import binding as llvm
from numba import types
from numba.experimental import structref
from numba.extending import is_jitted

from .caching import cache_somewhere
from .folders import join_folder

Vector = Annotated[np.ndarray, "float64, one axis"]
Matrix = Annotated[np.ndarray, "float64, C order"]
Indices = Annotated[np.ndarray, "int64"]
Mask = Annotated[np.ndarray, "bool"]

Function = TypeVar("Function", bound=Callable[..., Any])

new_record: Any = structref.new
# numba compiles a function again for each literal that it is called with. These make plain values of literals.
as_int: Any = np.int64
as_bool: Any = np.bool_

_SOLVERS = Path(__file__).parents[1]
# Sums may be reordered, which vectorises them. Infinities and NaNs keep their meaning.
_FAST_MATH: Any = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its annotations are the types that it is compiled for."""
    return _compile(function, functools.partial(_signature, function))


def exact_kernel(function: Function) -> Function:
    """A kernel whose sums keep their order, for differences that must cancel exactly."""
    return _compile(function, functools.partial(_signature, function), fastmath={"contract"})


def step(function: Function) -> Function:
    """Compile a function that only kernels call. Leaving out its Python wrapper shortens compilation."""
    return _compile(function, None, no_cpython_wrapper=True)


def _compile(function: Function, signature: Callable[[], Any] | None, **options: Any) -> Function:
    # numba checks only a kernel's own file for changes, not the files of the kernels that it calls.
    # It names the cache after the function, so the digest of all of them goes into that name.
    imported = {each.py_func.__qualname__ for each in function.__globals__.values() if is_jitted(each)}
    function.__qualname__ += f"_{_source_digest(Path(function.__code__.co_filename), *sorted(imported))}"
    settings = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**settings | options)(function)
    join_folder(compiled, signature, is_cached=cache_somewhere(compiled))
    return cast(Function, compiled)


def _source_digest(file: Path, *kernels: str) -> str:
    """Of its folder, those above it and this one, and of the kernels in its scope, whose names have their digests."""
    return hashlib.sha256(" ".join([_processor(), _folders_digest(file), *kernels]).encode()).hexdigest()[:10]


@functools.cache
def _processor() -> str:
    """Unlike processors that compile at once onto a shared disk would write their code to the same file."""
    config: Any = numba.config
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # where LLVM cannot tell
        features = ""
    return f"{llvm.get_host_cpu_name()} {features} {config.CPU_NAME} {config.CPU_FEATURES} {config.ENABLE_AVX}"


@functools.cache
def _folders_digest(file: Path) -> str:
    folders = [Path(__file__).parent, *(folder for folder in file.parents if _SOLVERS in folder.parents)]
    files = [file, *(each for folder in folders for each in sorted(folder.glob("*.py")))]
    return hashlib.sha256(b"".join(map(_content, files))).hexdigest()


@functools.cache
def _content(file: Path) -> bytes:
    return file.read_bytes()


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
    Indices: types.int64[::1],
    Mask: types.boolean[::1],
    np.random.Generator: types.npy_rng,
}


def record_type(fields: type) -> RecordType:
    """The compiled record with the annotated attributes of a class."""
    _TYPES[fields] = RecordType([(name, _type_of(hint)) for name, hint in _hints(fields).items()])
    return cast(RecordType, _TYPES[fields])


def _signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    return tuple(_type_of(hint) for name, hint in _hints(function).items() if name != "return")


def _type_of(hint: Any) -> Any:
    if get_origin(hint) is list:
        return types.List(_type_of(get_args(hint)[0]))
    if hint in _TYPES:
        return _TYPES[hint]
    return types.BaseTuple.from_types(list(map(_type_of, _hints(hint).values())), hint)  # a NamedTuple


def _hints(owner: Any) -> dict[str, Any]:
    return get_type_hints(owner, include_extras=True)
