"""A folder's kernels are compiled together when the first is needed, by all the processes that can help."""

import contextlib
import functools
import importlib
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import filelock
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from .caching import private_folder

_MOST_HELPERS = 3
_WORTH_HELP = 4  # kernels; a helper takes a second to start


class _Kernel(NamedTuple):
    compiled: Any
    signature: Callable[[], Any]
    is_cached: bool


_FOLDERS: dict[str, list[_Kernel]] = defaultdict(list)
_busy = False  # under numba's lock


def join_folder(compiled: Any, signature: Callable[[], Any] | None, is_cached: bool) -> None:
    """From now on one process at a time compiles this function, and the others read its cache."""
    folder, compile_alone = _folder_of(compiled.__module__), compiled.compile

    def compile_(types: Any) -> Any:
        with global_compiler_lock:  # so that a wait for another process counts as compiling
            if signature and not _busy:
                compile_folder(compiled.__module__)
            with _locked(compiled.__qualname__) if is_cached else contextlib.nullcontext():
                return compile_alone(types)

    compiled.compile = compile_
    if signature and compiled.__module__.startswith(__name__.partition(".")[0]):
        _FOLDERS[folder].append(_Kernel(compiled, signature, is_cached))


def compile_folder(module: str, is_helper: bool = False) -> None:
    """Compile, or load from the cache, the kernels that have been imported from this module's folder."""
    global _busy
    folder = _folder_of(module)
    _keep_freed_memory()
    kernels = [each for each in _FOLDERS[folder] if not each.compiled.signatures]
    with global_compiler_lock, contextlib.ExitStack() as helpers:
        if not is_helper and len(kernels) >= _WORTH_HELP and kernels[0].is_cached:
            helpers.enter_context(event.install_listener("numba:compile", _CallForHelp(folder, kernels, helpers)))
        _busy = True
        try:
            for waits in (False, True):  # first those that no other process has taken
                for each in kernels[:: -1 if is_helper else 1]:
                    with contextlib.suppress(filelock.Timeout), _locked(each.compiled.__qualname__, waits):
                        each.compiled.compile(each.signature())
        finally:
            _busy = False


def _keep_freed_memory() -> None:
    """glibc keeps twice the largest block freed so far, up to 64 MB. Fresh pages add a third to a small fit."""
    np.empty(31 * 2**20, np.uint8)


class _CallForHelp(event.Listener):
    """Starts the helpers when the cache first falls short."""

    def __init__(self, folder: str, kernels: list[_Kernel], helpers: contextlib.ExitStack) -> None:
        self._folder, self._helpers, self._has_called = folder, helpers, False
        self._modules = list(dict.fromkeys(each.compiled.__module__ for each in kernels))

    def on_start(self, event: object) -> None:
        if self._has_called:
            return
        self._has_called = True
        print("Compiling numerical kernels, once.", file=sys.stderr)
        import joblib  # slow to import, and no helper needs it

        command = [sys.executable, "-c", f"import {__name__} as folders; folders.help_with({self._modules})"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with contextlib.suppress(OSError):  # also where another process has called for them
            self._helpers.enter_context(_locked(self._folder, waits=False))
            for _ in range(min(_MOST_HELPERS, joblib.cpu_count() - 1)):
                helper = self._helpers.enter_context(subprocess.Popen(command, env=environment, **quiet))
                self._helpers.callback(helper.kill)

    def on_end(self, event: object) -> None:
        pass


def help_with(modules: list[str]) -> None:
    for name in modules:
        importlib.import_module(name)
    compile_folder(modules[0], is_helper=True)


def _folder_of(module: str) -> str:
    return module.rpartition(".")[0]


@contextlib.contextmanager
def _locked(name: str, waits: bool = True) -> Iterator[None]:
    """With no place for a lock each process compiles for itself: slower, but right."""
    with contextlib.ExitStack() as held:
        try:
            held.enter_context(_lock(name, os.getpid()).acquire(blocking=waits))
        except filelock.Timeout:
            raise
        except OSError:
            pass
        yield


@functools.cache
def _lock(name: str, process: int) -> filelock.BaseFileLock:
    return filelock.FileLock(private_folder() / f"{name}.lock")
