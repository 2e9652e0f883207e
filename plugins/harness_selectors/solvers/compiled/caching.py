"""Where compiled kernels are kept when neither the package's folder nor the home folder can be written."""

import contextlib
import os
import stat
import tempfile
from pathlib import Path
from typing import Any

import numba


def cache_somewhere(compiled: Any) -> bool:
    """In numba's own places, or a private temporary folder. With neither, it is false, and nothing is kept."""
    with contextlib.suppress(RuntimeError):
        compiled.enable_caching()
        return True
    config: Any = numba.config
    before = config.CACHE_DIR
    try:
        with contextlib.suppress(OSError, RuntimeError):
            config.CACHE_DIR = str(private_folder())
            compiled.enable_caching()
            return True
    finally:
        config.CACHE_DIR = before
    return False


def private_folder() -> Path:
    """The cache is code that will be run, so nobody else may have written it."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows each user has a temporary folder
    folder = Path(tempfile.gettempdir()) / f"harness-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if user is not None and (found.st_uid != user or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o022):
        raise PermissionError(f"{folder} is not private")
    return folder
