"""Seeing, inside a worker, which files, environment variables and libraries a user's code uses.

Python's audit hook cannot be removed, so this is for a worker process only. During a fit it only takes notes: files are
read and digested afterwards, outside the fit's time and limits.
"""

import contextlib
import fnmatch
import itertools
import os
import re
import stat
import sys
import sysconfig
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, NamedTuple

from .. import scratch
from ..adapters.r_scripts import USED_BY_R
from ..versions.modules import installed_in, is_platform, top_of
from ..versions.reach import ON_IMPORT
from ..versions.uses import FILE, FOLDER, LIBRARY, VARIABLE, Use, is_pattern
from . import limits, stopwatch
from .leftovers import MARK

Reader = tuple[str, str]
"""The module and the top-level name of the code that used something. A library has the empty name."""

# They tell of the terminal, the job or the machine, and would put fits out of date with each new shell.
_CIRCUMSTANCES = re.compile(
    r"(SLURM|PBS|LSB|SGE|SSH|XDG|LC|CONDA|LD|DYLD|PYTEST|JPY|LOKY|JOBLIB|NUMBA)_.*|.*_(NUM|MAXIMUM)_THREADS|.*COLOR.*"
    r"|TERM.*|COLUMNS|LINES|DISPLAY|LANG|LANGUAGE|TMP|TMPDIR|TEMP|PATH|PYTHONPATH|PWD|HOME|USER|LOGNAME|HOSTNAME|SHELL"
    rf"|VIRTUAL_ENV|CUDA_VISIBLE_DEVICES|MALLOC_.*|R_(HOME|LIBS.*|SESSION_TMPDIR)|{MARK}|{scratch.PREFIX}"
)
_SYSTEM = re.compile(r"/(proc|sys|dev|etc|run(?!/media)|(usr/(local/)?)?(s?bin|lib\w*|share)|System|Library)/")
_PYTHON = tuple(sysconfig.get_path(part) + os.sep for part in ("stdlib", "scripts"))
_KEEPING_BOOKS = {"numba", "llvmlite", "linecache", "threadpoolctl", "tempfile"}
_SEARCHING = re.compile(r"importlib|_frozen|glob\.|pathlib.*(select|glob|_iterate_dir)")
_MAKES_OR_EMPTIES = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
_CLOCK_TICK = 0.011  # seconds by which a file's time may lag


class Sighting(NamedTuple):
    """Its `use` has a path as it was given, or as an absolute one if the working folder has changed."""

    use: Use
    reader: Reader


class Watch:
    def __init__(self, as_run: dict[str, bytes]) -> None:
        """`as_run` gets the content of each module's file at the moment that it runs."""
        self._as_run, self._folder = as_run, Path.cwd()
        self._seen: dict[Sighting, bool] = {}  # with whether the file was there
        self._written: set[Path] = set()
        self._since = time.time()
        self._busy: set[int] = set()
        self._handlers: dict[str, Callable[..., None]] = {
            "open": self._opened,
            "exec": self._ran,
            "import": self._imported,
            "os.listdir": self._listed,
            "os.scandir": self._listed,
            "glob.glob/2": lambda pattern, _, root, __: self._read(Path(root or "", os.fsdecode(pattern)), FOLDER),
            "pathlib.Path.glob": lambda folder, pattern: self._read(folder / pattern, FOLDER),
            "pathlib.Path.rglob": lambda folder, pattern: self._read(folder / "**" / pattern, FOLDER),
            "os.rename": lambda _, target, *__: self._wrote(target),
            "ctypes.dlopen": self._read,
            "sqlite3.connect": self._read,
            "subprocess.Popen": lambda _, arguments, folder, __: self._started(arguments, folder),
            "os.system": self._started,
            USED_BY_R: self._used_by_r,
        }
        handlers, handle = self._handlers, self._handle

        def hook(event: str, arguments: tuple[Any, ...]) -> None:  # a plain function, since every `id()` calls it
            if event in handlers:
                handle(handlers[event], arguments)

        sys.addaudithook(hook)
        _report_reads_of_environment(lambda name: handle(self._looked_up, (name,)))

    @property
    def has_news(self) -> bool:
        return bool(self._seen)

    def begin(self) -> None:
        """A file that is made or changed from now on is taken for the work of the code that runs."""
        self._since = time.time()

    def take(self) -> list[Sighting]:
        """What has been used since the last call, less the files that the code itself made or changed."""
        seen, self._seen = self._seen, {}
        return [each for each, was_there in list(seen.items()) if not self._is_own_work(each.use, was_there)]

    def _is_own_work(self, use: Use, was_there: bool) -> bool:
        if use.kind not in (FILE, FOLDER):
            return False
        path = Path(*itertools.takewhile(lambda part: not is_pattern(part), Path(use.name).parts))
        try:
            status = (path if use.kind == FOLDER else Path(use.name)).stat()
        except OSError:
            return was_there or (use.kind == FOLDER and is_pattern(use.name))
        is_new = self._since - _CLOCK_TICK < status.st_mtime < time.time() + _CLOCK_TICK
        if use.kind == FOLDER and is_pattern(use.name):  # other files may come and go beside those that it matches
            return bool(fnmatch.filter(map(str, self._written), str(Path(use.name).absolute())))
        is_data = stat.S_ISREG(status.st_mode) if use.kind == FILE else stat.S_ISDIR(status.st_mode)
        return is_new or not is_data or Path(use.name).resolve() in self._written

    def _handle(self, handler: Callable[..., None], arguments: tuple[Any, ...]) -> None:
        if (thread := threading.get_ident()) not in self._busy:
            self._busy.add(thread)
            try:
                with contextlib.suppress(Exception):  # such as a descriptor in place of a path. The fit must go on.
                    handler(*arguments)
            finally:
                self._busy.discard(thread)

    def _opened(self, path: Any, _mode: object, flags: int) -> None:
        if flags & _MAKES_OR_EMPTIES:
            self._wrote(path)
        elif "__pycache__" not in (name := os.fsdecode(path)) and not installed_in(name):
            self._read(name)

    def _wrote(self, path: Any) -> None:
        self._written.add(Path(os.fsdecode(path)).resolve())

    def _ran(self, code: CodeType) -> None:
        path = code.co_filename
        if code.co_name == ON_IMPORT and not path.startswith("<"):
            if not is_platform(installed_in(path)) and not _is_system(path) and path not in self._as_run:
                with contextlib.suppress(OSError):
                    self._as_run[path] = Path(path).read_bytes()
            self._read(path, is_code=True)

    def _imported(self, _name: str, extension: str | None, *_: object) -> None:
        if extension:
            self._read(extension, is_code=True)

    def _listed(self, path: Any) -> None:
        """A search by a pattern has its own event."""
        callers = [f"{each.f_globals.get('__name__')}.{each.f_code.co_name}" for each in _stack(5)]
        if not any(map(_SEARCHING.match, callers)):
            self._read(path or ".", kind=FOLDER)

    def _started(self, arguments: Any, folder: Any = None) -> None:
        """What another program does cannot be seen, but the files on its command line can."""
        words = list(map(os.fsdecode, arguments if isinstance(arguments, list | tuple) else [arguments]))
        for word in {*words, *re.split(r"[\s'\"=<>|;]+", " ".join(words))}:
            with contextlib.suppress(OSError):  # a word that is too long for a name
                if (path := Path(folder or "", word)).is_file():
                    self._read(path)

    def _read(self, path: Any, kind: str = FILE, is_code: bool = False, reader: Reader | None = None) -> None:
        name = os.fsdecode(path)
        if Path.cwd() != self._folder:
            name = str(Path(name).absolute())
        if top := installed_in(name):
            if is_code and not is_platform(top) and (reader := _reader(directly=True)):
                self._seen[Sighting(Use(LIBRARY, top), reader)] = True
        elif not _is_system(name) and (reader := reader or _reader(directly=is_code)):
            self._seen.setdefault(Sighting(Use(kind, name), reader), Path(name).exists())

    def _looked_up(self, name: str, reader: Reader | None = None) -> None:
        if not _CIRCUMSTANCES.fullmatch(name) and (reader := reader or _reader(directly=True)):
            self._seen[Sighting(Use(VARIABLE, name), reader)] = True

    def _used_by_r(self, reader: Reader, kind: str, name: str) -> None:
        if kind in (FILE, FOLDER):
            self._read(name, kind, reader=reader)
        elif kind == VARIABLE:
            self._looked_up(name, reader)
        elif kind == "written":
            self._wrote(name)
        else:
            self._seen[Sighting(Use(kind, name), reader)] = True


def _is_system(path: str) -> bool:
    is_scratch = os.environ.get(scratch.PREFIX, "\0") in path
    return is_scratch or (not installed_in(path) and (path.startswith(_PYTHON) or bool(_SYSTEM.match(path))))


def _stack(most: int = 1000) -> Iterator[FrameType]:
    """From the innermost frame, less those that only stand between a call and its work."""
    frame: FrameType | None = sys._getframe()
    while frame and most:
        if frame.f_globals.get("__name__") not in (__name__, limits.__name__, stopwatch.__name__):
            most -= 1
            yield frame
        frame = frame.f_back


def _reader(directly: bool) -> Reader | None:
    """The innermost code that is not the platform's, or None if the platform is about its own business.

    numpy opens files for its caller. What it imports or looks up in the environment is its own affair: `directly`.
    """
    library = None
    for frame in _stack():
        module, code = str(frame.f_globals.get("__name__")), frame.f_code
        top = top_of(module)
        if module == f"{__package__}.worker":
            break
        if not is_platform(top):
            if not installed_in(code.co_filename):
                return module, code.co_qualname.partition(".")[0]
            library = top, ""
        elif code.co_name == ON_IMPORT or (
            library is None and (top in _KEEPING_BOOKS or (directly and top not in sys.stdlib_module_names))
        ):
            return None
    return library


class _Listed(str):
    """A name from going through the whole environment, as a copy for another program does. That uses no variable."""

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def _report_reads_of_environment(report: Callable[[str], None]) -> None:
    """Python has no audit event for them. The object stays the same one, since modules hold on to it."""

    class Watched(type(os.environ)):  # type: ignore[misc]
        def __getitem__(self, name: str) -> Any:
            if type(name) is not _Listed:
                report(name)
            return super().__getitem__(name)

        def __iter__(self) -> Iterator[str]:
            return map(_Listed, super().__iter__())

        def copy(self) -> dict[str, str]:
            return Copy(super().copy())

    class Copy(dict[str, str]):
        def __getitem__(self, name: str) -> str:
            if type(name) is not _Listed:
                report(name)
            return super().__getitem__(name)

        def get(self, name: str, default: Any = None) -> Any:
            report(name)
            return super().get(name, default)

        def __reduce__(self) -> tuple[Any, ...]:
            return dict, (list(self.items()),)

    os.environ.__class__ = Watched
