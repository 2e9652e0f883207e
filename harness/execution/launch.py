"""The first code in a worker process. It imports little, so that it can report why the rest would not start."""

import contextlib
import gc
import multiprocessing
import os
import signal
from multiprocessing.connection import Connection

from .leftovers import end_with

_connection: Connection


def prepare(connection: Connection, parent: int) -> None:
    """The executor's initializer, which is the only way to hand over a pipe.

    It also ties this process to its parent, which may be killed before it sends the task.
    """
    global _connection
    _connection = connection
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    with contextlib.suppress(OSError):  # on Windows this is a handle, which no child inherits
        os.set_inheritable(_connection.fileno(), False)
    silence = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(silence, stream)
    end_with(parent)


def serve() -> None:
    """The executor's one task. What it raises reaches the parent."""
    multiprocessing.set_start_method(None, force=True)  # a method's pools start as in any other program

    gc.disable()  # until the job has come: imports make many objects and no garbage
    from .worker import work

    work(_connection)
