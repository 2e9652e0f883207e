"""Private temporary folders. Those that a killed process left behind are removed by the next to make one."""

import atexit
import contextlib
import functools
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import filelock

PREFIX = "HARNESS_SCRATCH"
"""In a worker's environment: how the folder's name must begin, for it to be removed when the worker is killed."""
_IN_USE = ".harness-in-use"


@contextlib.contextmanager
def temporary_folder() -> Iterator[Path]:
    if PREFIX not in os.environ:
        _remove_abandoned()
    folder, owner = Path(tempfile.mkdtemp(prefix=os.environ.get(PREFIX, "harness-"))), os.getpid()
    lock = filelock.FileLock(folder / _IN_USE, thread_local=False)
    try:
        lock.acquire()
        yield folder
    finally:
        if os.getpid() == owner:  # and not a fork of it
            lock.release()
            shutil.rmtree(folder, ignore_errors=True)


@functools.cache
def scratch() -> Path:
    """For what this process hands to those that it starts."""
    until_exit = contextlib.ExitStack()
    atexit.register(until_exit.close)
    return until_exit.enter_context(temporary_folder())


def _remove_abandoned() -> None:
    """The system frees a lock however its holder dies. A new one may be about to be taken."""
    for lock in Path(tempfile.gettempdir()).glob(f"harness-*/{_IN_USE}"):
        with contextlib.suppress(OSError):
            if time.time() - lock.stat().st_mtime > 1:
                with filelock.FileLock(lock, timeout=0):
                    shutil.rmtree(lock.parent, ignore_errors=True)
