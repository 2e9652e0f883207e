"""Timing a call less what it spends on imports and on numba's compiler, which only a first call pays."""

import builtins
import contextlib
import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any


def seconds_of(call: Callable[[], object], first_call: bool) -> float:
    """Imports are watched only on a first call, since watching them slows every `import` statement."""
    watch = _Stopwatch()
    with watch.pausing_for_compilation(), watch.pausing_for_imports() if first_call else contextlib.nullcontext():
        start = time.perf_counter()
        call()
        return max(time.perf_counter() - start - watch.paused, 1e-9)


class _Stopwatch:
    """Pauses nest: compilation imports, and an import may compile."""

    def __init__(self) -> None:
        self.paused, self._depth, self._since = 0.0, 0, 0.0

    def pause(self, _: object = None) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = time.perf_counter()

    def resume(self, _: object = None) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.paused += time.perf_counter() - self._since

    def pausing_for_compilation(self) -> contextlib.AbstractContextManager[Any]:
        return numba_listener("numba:compiler_lock", self.pause, self.resume)

    @contextlib.contextmanager
    def pausing_for_imports(self) -> Iterator[None]:
        plain_import = builtins.__import__

        def paused_import(*arguments: Any, **keywords: Any) -> Any:
            self.pause()
            try:
                return plain_import(*arguments, **keywords)
            finally:
                self.resume()

        builtins.__import__ = paused_import
        try:
            yield
        finally:
            builtins.__import__ = plain_import


def numba_listener(
    kind: str, on_start: Callable[[object], None], on_end: Callable[[object], None]
) -> contextlib.AbstractContextManager[Any]:
    """Listens to numba's events of a kind, if a plugin has loaded numba."""
    events = sys.modules.get("numba.core.event")
    if events is None:
        return contextlib.nullcontext()
    listener = _listener_class(events.Listener)()
    listener.on_start, listener.on_end = on_start, on_end
    return events.install_listener(kind, listener)


@functools.cache
def _listener_class(base: type) -> type:
    return type("Listener", (base,), {"on_start": None, "on_end": None})
