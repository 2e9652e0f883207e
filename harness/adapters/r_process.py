"""An R process that stays alive between fits. The other end is in `r/`, where the messages are described."""

import contextlib
import os
import shutil
import signal
import struct
import subprocess
import sys
import uuid
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..environments import KEEP_MEMORY
from ..errors import Crash, UsageError
from ..scratch import temporary_folder

_FOLDER = Path(__file__).parent / "r"
_PIECE = 8192  # numbers transposed at a time, which then stay in the cache
_NULL, _LOGICAL, _INTEGER, _DOUBLE, _TEXT, _LIST = range(6)


class RProcess:
    def __init__(self) -> None:
        if (rscript := shutil.which("Rscript")) is None:
            raise UsageError("it needs R, and there is no Rscript on the PATH; install R, or add its bin folder")
        self._exits = contextlib.ExitStack()
        self._folder, self._done = self._exits.enter_context(temporary_folder()), uuid.uuid4().hex
        self._owner = os.getpid()
        (self._folder / "request").touch()
        settings = {"TMPDIR": str(self._folder), "HARNESS_R_HOME": str(_FOLDER), "HARNESS_R_DONE": self._done}
        self._process = subprocess.Popen(
            [rscript, str(_FOLDER / "bridge.R")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=KEEP_MEMORY | os.environ | settings | {"HARNESS_R_FOLDER": str(self._folder)},
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: Mapping[str, Any], echo: bool = True) -> dict[str, Any]:
        """With `echo`, what R prints goes to standard error."""
        # Written in place, since some file systems flush a file that was truncated.
        with (self._folder / "request").open("r+b") as file:
            _write(file, request)
        try:
            self._wait(echo)
        except BaseException:  # Ctrl-C too: R would answer the next request with this one's reply
            self.close()
            raise
        with (self._folder / "reply").open("rb") as reply:
            return dict(_read(reply))

    def close(self) -> None:
        if os.getpid() != self._owner:  # a fork that is ending
            return
        self._process.kill()
        with contextlib.suppress(OSError), self._process:
            pass
        self._exits.close()

    def _wait(self, echo: bool) -> None:
        commands, output = self._process.stdin, self._process.stdout
        assert commands and output
        with contextlib.suppress(OSError):
            commands.write(b"\n")
            commands.flush()
        last: deque[str] = deque(maxlen=1)
        for line in output:
            text, done, _ = line.decode(errors="replace").partition(self._done)
            last.extend(filter(None, [text.strip()]))
            if echo and text:
                print(text.rstrip("\r\n"), file=sys.stderr)
            if done:
                return
        code = self._process.wait()
        how = f"died with {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"
        raise Crash(f"R {how}" + "".join(f", after printing: {line[:200]}" for line in last))


def _write(file: BinaryIO, value: Any) -> None:
    if isinstance(value, Mapping):
        file.write(struct.pack("<3i", _LIST, len(value), 0))
        _write(file, np.array(list(value), dtype=str))
        for each in value.values():
            _write(file, each)
        return
    array = np.asarray(() if value is None else value)
    kind = _NULL if value is None else {"b": _LOGICAL, "i": _INTEGER, "f": _DOUBLE, "U": _TEXT}.get(array.dtype.kind)
    if kind is None or array.ndim > 2:
        raise UsageError(f"a {type(value).__name__} cannot be sent to R")
    kind = _DOUBLE if kind == _INTEGER and array.dtype != np.int32 else kind  # as a number typed in R is
    file.write(struct.pack("<3i", kind, array.size, len(array) if array.ndim == 2 else 0))
    if kind == _TEXT:
        for text in (each.encode(errors="replace") for each in array.ravel("F").tolist()):
            file.write(struct.pack("<i", len(text)) + text)
        return
    by_column, size = np.atleast_2d(array.T), max(8, _PIECE // max(1, len(np.atleast_1d(array))))
    for first in range(0, len(by_column), size):
        file.write(np.ascontiguousarray(by_column[first : first + size], "<f8" if kind == _DOUBLE else "<i4").data)


def _read(file: BinaryIO) -> Any:
    kind, size, rows = struct.unpack("<3i", file.read(12))
    if kind == _NULL:
        return None
    if kind == _LIST:
        return {name: _read(file) for name in _read(file)}
    if kind == _TEXT:
        return [file.read(*struct.unpack("<i", file.read(4))).decode(errors="replace") for _ in range(size)]
    values = np.frombuffer(file.read(size * (8 if kind == _DOUBLE else 4)), "<f8" if kind == _DOUBLE else "<i4")
    values = values.astype(bool) if kind == _LOGICAL else values
    return values.reshape(-1, rows).T if rows else values
