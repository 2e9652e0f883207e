"""What a fit was seen to use besides its own code, and the digest that each such thing has now."""

import contextlib
import functools
import glob
import importlib.util
import os
import re
from pathlib import Path
from typing import NamedTuple

from ..digests import digest, file_digest
from .fingerprints import Code, declared_digest
from .modules import Modules
from .outline import outline_of

FILE, FOLDER, DECLARED = "file", "folder", "declared files"
VARIABLE, LIBRARY, R_PACKAGE = "environment variable", "library", "R package"
_MISSING = "missing"
_BESIDE = "./"  # before a path from the method's own folder, which may be moved or copied


class Use(NamedTuple):
    kind: str
    name: str

    def __str__(self) -> str:
        kind = "names in" if self.kind == FOLDER else self.kind
        return f"the {kind} {self.name.removeprefix(_BESIDE)}"


Uses = set[tuple[Use, str]]
"""Each with its digest. One that changed during a run has several."""


class Surroundings:
    """As they are now. Make a new one for each study."""

    def __init__(self, modules: Modules) -> None:
        self._modules = modules

    def digest_of(self, use: Use, code: Code) -> str:
        kind, name = use
        if kind == VARIABLE:
            return digest(name, repr(os.environ.get(name)))
        if kind == LIBRARY:
            return self._modules.library_version(name) or _MISSING
        if kind == R_PACKAGE:
            return _r_version(name, code.r_libraries)
        if kind == DECLARED:
            with contextlib.suppress(OSError):
                return declared_digest(Path(code.folder), name) or _MISSING
        return path_digest(path_named(name, code))


def path_named(name: str, code: Code) -> Path:
    """The inverse of `name_of`."""
    return Path(code.folder if name.startswith(_BESIDE) else "", name)


def name_of(path: str, code: Code) -> str:
    """How a path is stored. One that was opened from the working folder stays so."""
    path = os.path.normpath(path)
    with contextlib.suppress(ValueError):  # a relative one, or one on another drive
        shared = os.path.commonpath([path, code.folder])
        if shared == code.folder or len(Path(shared).parts) > 2:
            return _BESIDE + Path(os.path.relpath(path, code.folder)).as_posix()
    return path


def is_pattern(name: str) -> bool:
    return any(each in name for each in "*?[")


def path_digest(path: Path) -> str:
    """Of a file's content, or of the names in a folder or pattern. A file is read again only if it has been touched."""
    try:
        if path.is_dir():
            return digest(
                *sorted(each.name for each in path.iterdir() if not each.name.startswith((".", "__pycache__")))
            )
        if is_pattern(str(path)) and not path.exists():
            matches = glob.glob(str(path), recursive=True)  # noqa: PTH207
            return digest(*sorted(Path(each).name for each in matches))
        status = path.stat()
        stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return _content_digest(path.absolute(), stamp) if path.is_file() else _MISSING
    except (OSError, ValueError):
        return _MISSING


@functools.lru_cache(maxsize=100_000)
def _content_digest(path: Path, _stamp: tuple[int, ...]) -> str:
    if path.suffix == ".py":  # whose comments and docstrings do not count
        with contextlib.suppress(SyntaxError, ValueError):
            outline = outline_of(importlib.util.decode_source(path.read_bytes()), "")
            return digest(*outline.imports, *(each.text for each in outline.statements))
    return file_digest(path)


def _r_version(package: str, libraries: tuple[str, ...]) -> str:
    for folder in libraries:
        with contextlib.suppress(OSError):
            return digest(re.findall(rb"(?m)^Version:\s*(\S+)", Path(folder, package, "DESCRIPTION").read_bytes()))
    return _MISSING
