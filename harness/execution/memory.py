"""A process's resident memory, and how far one fit raises it. The peak is known only on Linux."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator
from pathlib import Path

from ..storage.record import MEGABYTE
from .stopwatch import numba_listener


def reset_peak_memory() -> int:
    """An earlier burst would hide the next, so Linux is asked to forget it. Returns the peak from now on."""
    _forget_peak()
    return peak_memory()


def peak_memory() -> int:
    """The most resident memory so far, where the system says."""
    return _status().get("VmHWM", 0)


class Gauge:
    """Measures one fit after another in this process."""

    def __init__(self) -> None:
        self.megabytes: float | None = None
        """Of the last fit. None if that imported or compiled code, which would count too."""
        self._when_lean = 0

    @contextlib.contextmanager
    def measuring(self) -> Iterator[None]:
        self.megabytes, compiled, modules = None, list[object](), len(sys.modules)
        self._return_free_memory()
        before = _status() if _forget_peak() else {}
        with numba_listener("numba:compiler_lock", compiled.append, compiled.append):
            yield
        if "RssFile" in before and not compiled and len(sys.modules) == modules:
            after = _status()
            code = after["RssFile"] - before["RssFile"]  # a library's pages come in as they are first run
            self.megabytes = round(max(0, after["VmHWM"] - before["VmRSS"] - code) / MEGABYTE, 1)

    def _return_free_memory(self) -> None:
        """A fit would reuse it unseen. That is also quicker than getting it anew, so a little is left alone."""
        if (resident := _status().get("RssAnon", 0)) > self._when_lean + MEGABYTE / 2:
            with contextlib.suppress(AttributeError):  # only glibc has it
                ctypes.CDLL(None).malloc_trim(0)
            resident = self._when_lean = _status()["RssAnon"]
        self._when_lean = min(self._when_lean, resident)


def _forget_peak() -> bool:
    with contextlib.suppress(OSError):
        return bool(Path("/proc/self/clear_refs").write_text("5"))
    return False


def _status() -> dict[str, int]:
    """In bytes."""
    with contextlib.suppress(OSError):
        lines = Path("/proc/self/status").read_text(errors="replace").splitlines()
        return {line.partition(":")[0]: int(line.split()[1]) * 1024 for line in lines if line.endswith(" kB")}
    return {}
