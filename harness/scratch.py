"""A private folder for what this process hands to those that it starts."""

import atexit
import functools
import os
import shutil
import tempfile
from pathlib import Path

PREFIX = "HARNESS_SCRATCH"
"""In a worker's environment: how the folder's name must begin, for it to be removed when the worker is killed."""


@functools.cache
def scratch() -> Path:
    folder = tempfile.mkdtemp(prefix=os.environ.get(PREFIX, "harness-"))
    atexit.register(_remove, folder, os.getpid())
    return Path(folder)


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        shutil.rmtree(folder, ignore_errors=True)
