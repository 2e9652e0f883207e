"""The worker's part in the limits on a fit: its memory, and the pauses for numba and for our own imports."""

import builtins
import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any

import psutil

from ..errors import Crash
from ..versions.modules import is_built_in
from .memory import peak_memory, reset_peak_memory
from .stopwatch import numba_listener

COMPILING, PAUSED, RESUMED = "compiling", "paused", "resumed"

Send = Callable[[tuple[str, object]], None]


def memory_message(limit: int) -> str:
    return f"used more than the memory limit of {limit / 2**20:,.0f} MB"


def resident_memory(process: psutil.Process) -> int:
    """Of a process and its children."""
    try:
        return sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
    except psutil.Error:
        return int(process.memory_info().rss) if process.pid == os.getpid() else 0


class Limits:
    """Tells the parent where each stage starts from. What the compiler takes, in time or memory, is not the fit's."""

    def __init__(self, send: Send, memory: int | None) -> None:
        self._send, self._memory, self._process = send, memory, psutil.Process()
        self._depth = self._resident = self._peak = self._before_pause = 0
        self._has_announced = self._has_burst = False

    @contextlib.contextmanager
    def over(self, stage: str) -> Iterator[None]:
        self._resident, self._peak, self._has_burst = self._own_memory(), self._fresh_peak(), False
        self._send((stage, resident_memory(self._process) if self._memory else 0))
        with numba_listener("numba:compiler_lock", self._pause, self._resume):
            yield
        if self._memory and self._has_exceeded():
            raise Crash(memory_message(self._memory))

    def excuse_own_imports(self) -> None:
        """The harness and its built-in plugins import slow libraries late, in whichever fit first needs them."""
        plain_import, seen = builtins.__import__, set()

        def excusing(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
            importer = globals.get("__name__") if isinstance(globals, dict) else None
            if not is_built_in(str(importer)) or (key := (importer, name, *(fromlist or ()))) in seen:
                return plain_import(name, globals, locals, fromlist, level)
            seen.add(key)
            self._pause(None)
            try:
                return plain_import(name, globals, locals, fromlist, level)
            finally:
                self._resume(None)

        builtins.__import__ = excusing

    def announcing_compilation(self) -> contextlib.AbstractContextManager[object]:
        return numba_listener("numba:compile", self._announce, lambda _: None)

    def _announce(self, _: object) -> None:
        if not self._has_announced:  # hundreds would fill the pipe, while the parent may be waiting to write
            self._has_announced = True
            self._tell(COMPILING)

    def _pause(self, _: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self._before_pause, self._has_burst = self._own_memory(), self._has_exceeded()
            self._tell(PAUSED)

    def _resume(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            growth = max(0, self._own_memory() - self._before_pause)
            self._resident, self._peak = self._resident + growth, self._fresh_peak()
            self._tell(RESUMED, growth)

    def _has_exceeded(self) -> bool:
        """The parent watches the memory too, but a short burst can fall between two of its looks."""
        limit = max(self._peak, self._resident + (self._memory or 0))
        return self._has_burst or (bool(self._memory) and peak_memory() > limit)

    def _tell(self, kind: str, content: object = None) -> None:
        if os.getpid() == self._process.pid:  # and not in a fork that a method made
            self._send((kind, content))

    def _fresh_peak(self) -> int:
        return reset_peak_memory() if self._memory else 0

    def _own_memory(self) -> int:
        return int(self._process.memory_info().rss) if self._memory else 0
