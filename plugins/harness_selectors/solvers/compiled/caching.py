"""Where compiled kernels are kept.

numba checks only a kernel's own file for changes, and not those of the steps that it calls. So each file's kernels
have a folder that is named after its code and all that it imports.
"""

import contextlib
import functools
import hashlib
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numba
from llvmlite import binding as llvm

_PROSE = re.compile(r'\s*(""".*?"""|#[^\n]*)', re.DOTALL)
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import", re.MULTILINE)


def cache_folder(file: Path) -> Path | None:
    """For the kernels of this file. None if nowhere can be written."""
    root = _root(file.parent)
    code = [_processor(), *(_code(each) for each in sorted(_with_imports(file, set())))]
    return root and root / f"kernels-{hashlib.sha256(' '.join(code).encode()).hexdigest()[:12]}"


def _with_imports(file: Path, found: set[Path]) -> set[Path]:
    found.add(file)
    for each in _imports(file):
        if each not in found:
            _with_imports(each, found)
    return found


@functools.cache
def _imports(file: Path) -> list[Path]:
    named = [
        file.parents[len(dots) - 1] / name.replace(".", "/") for dots, name in _RELATIVE_IMPORT.findall(_code(file))
    ]
    return [each for path in named for each in (path.glob("*.py") if path.is_dir() else [path.with_suffix(".py")])]


@functools.cache
def _code(file: Path) -> str:
    """Without its comments and docstrings."""
    return _PROSE.sub("", file.read_text(encoding="utf-8"))


@functools.cache
def _processor() -> str:
    """Unlike processors that compile at once onto a shared disk would write their code to the same file."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # where LLVM cannot tell
        features = ""
    asked = [os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")]
    return f"{numba.__version__} {llvm.get_host_cpu_name()} {features} {asked}"


@functools.cache
def _root(source: Path) -> Path | None:
    for folder in _places(source):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _places(source: Path) -> Iterator[Path]:
    if asked := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(asked)
    yield source / "__pycache__"
    with contextlib.suppress(RuntimeError):  # where there is no home
        users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        yield Path(users) / "selection-harness"
    with contextlib.suppress(OSError):
        yield _private_folder()


def _private_folder() -> Path:
    """The cache is code that will be run, so nobody else may have written it."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows each user has a temporary folder
    folder = Path(tempfile.gettempdir()) / f"harness-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if user is not None and (found.st_uid != user or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o022):
        raise PermissionError(f"{folder} is not private")
    return folder
