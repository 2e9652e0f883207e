"""The threads and processes that a plugin leaves behind. Run as a module, it ends the processes that bear a mark."""

import contextlib
import ctypes
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Iterable
from pathlib import Path

import psutil

MARK = "HARNESS_WORKER"
"""In a worker's environment, and so in that of whatever it starts."""

_PR_SET_PDEATHSIG = 1
_POOLS = {"concurrent", "multiprocessing", "joblib", "loky", "tqdm", "distributed"}
# It sleeps until the worker's end of the pipe closes, which happens however the worker dies.
_GUARD = 'trap "" HUP INT TERM; read _; "$0" -P "$1" "$2"; kill -9 0'


def end_with(parent: int) -> None:
    """See that this worker dies with its parent, and its children with it."""
    if hasattr(os, "setpgid") and hasattr(os, "register_at_fork"):
        with contextlib.suppress(OSError):
            _start_guard()
    if sys.platform == "linux":  # the kernel sees to it, even during a hang in C
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
    else:
        threading.Thread(target=_watch, args=(psutil.Process(parent),), daemon=True).start()


def end_processes(mark: str, worker: psutil.Process | None = None) -> None:
    """Kill a worker and all that it started, the orphans and those in sessions of their own too. Remove its files."""
    descendants: list[psutil.Process] = []
    with contextlib.suppress(psutil.Error):
        descendants = [*worker.children(recursive=True), worker] if worker else []
    for process in [*descendants, *(each for each in psutil.process_iter() if _is_marked(each, mark))]:
        with contextlib.suppress(psutil.Error):
            if process.pid != os.getpid():
                process.kill()
    if worker and hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(worker.pid, signal.SIGKILL)
    for folder in Path(tempfile.gettempdir()).glob(f"{scratch_of(mark)}*"):
        shutil.rmtree(folder, ignore_errors=True)


def scratch_of(mark: str) -> str:
    """How the names of a worker's temporary folders begin."""
    return f"harness-{mark[:16]}-"


def running_threads(before: Iterable[threading.Thread]) -> list[threading.Thread]:
    """The threads that have started since, and neither end at once nor are the idle part of a library's pool."""
    started = [each for each in set(threading.enumerate()).difference(before) if not _is_idle_in_a_pool(each)]
    deadline = time.monotonic() + 0.05
    while any(each.is_alive() for each in started) and time.monotonic() < deadline:
        time.sleep(0.002)
    return [each for each in started if each.is_alive()]


def _is_idle_in_a_pool(thread: threading.Thread) -> bool:
    frame = sys._current_frames().get(thread.ident or 0)
    stack = [each for each, _ in traceback.walk_stack(frame)] if frame else []
    packages = {str(each.f_globals.get("__name__")).partition(".")[0] for each in stack}
    return not stack or (bool(packages & _POOLS) and packages <= _POOLS | sys.stdlib_module_names)


def _is_marked(process: psutil.Process, mark: str) -> bool:
    try:
        return process.environ().get(MARK) == mark
    except (psutil.Error, OSError):
        return False


def _start_guard() -> None:
    os.setpgid(0, 0)  # not a session, which Linux would schedule apart, whatever its `nice`
    read_end, write_end = os.pipe()
    unmarked = {name: value for name, value in os.environ.items() if name != MARK}
    subprocess.Popen(
        ["/bin/sh", "-c", _GUARD, sys.executable, __file__, os.environ[MARK]], stdin=read_end, env=unmarked
    )
    os.close(read_end)
    open_ends = [write_end]

    def close_in_a_fork() -> None:
        while open_ends:
            os.close(open_ends.pop())

    os.register_at_fork(after_in_child=close_in_a_fork)


def _watch(parent: psutil.Process) -> None:
    with contextlib.suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    end_processes(os.environ[MARK])
    os._exit(1)


if __name__ == "__main__":
    end_processes(sys.argv[1])
