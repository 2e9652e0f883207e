"""An R script as a selector. It travels as text, with the files that it sources."""

import atexit
import contextlib
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..contract import Decline
from ..digests import digest, file_digest
from ..errors import Crash, UsageError
from ..parameters import REQUIRED, Parameter
from .functions import Method
from .r_process import RProcess
from .returned import REMARKS, R

_PROCESSES: dict[str, RProcess] = {}
"""One for each script, so that no script's packages or options reach another's."""


class RError(Exception):
    pass


class RWarning(UserWarning):
    pass


@dataclass(frozen=True)
class _Expression:
    """A default that only R can work out."""

    text: str

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class RScript(Method):
    path: Path
    function: str
    texts: dict[str, str]
    """The script, and what it sources by the name that it uses."""
    declared: dict[str, Parameter]
    packages: dict[str, str]
    parts: dict[str, str]
    """A digest of each file and package on which its answers depend."""
    r_version: str
    language = R

    @classmethod
    def of(cls, path: Path, function: str) -> "RScript":
        """Load it in R once, so that whatever is missing is known before any work."""
        request = {"task": "inspect", "path": str(path), "name": function, "launched": str(Path.cwd())}
        with contextlib.closing(RProcess()) as process:
            try:
                reply = process.ask(request, echo=False)
            except Crash as error:
                raise UsageError(f"while it was loaded, {error}") from error
        if "error" in reply:
            raise UsageError(reply["error"][0])
        texts, code, packages, files = (
            {name: text for name, (text,) in reply[part].items()} for part in ("texts", "code", "packages", "files")
        )
        parts = {path.name if name == "." else name: digest(text) for name, text in code.items()}
        parts |= {f"R package {name}": digest(name, version) for name, version in packages.items()}
        parts |= {name: file_digest(Path(file)) for name, file in files.items()}
        declared = {name: Parameter(name, _default(stated)) for name, stated in reply["parameters"].items()}
        return cls(path, function, texts, declared, packages, parts, reply["version"][0])

    def warm_up(self) -> None:
        self._process()

    def call(self, X: np.ndarray, y: np.ndarray, arguments: dict[str, Any], seed: int) -> tuple[Any, float]:
        typed = {
            name: np.int32(value) if type(value) is type(self.declared[name].default) is int else value
            for name, value in arguments.items()
        }
        request = {"task": "fit", "name": self.function, "X": X, "y": y, "seed": seed, "arguments": typed}
        reply = _answered(self._process().ask(request))
        value = reply["value"]
        if isinstance(value, dict):
            value |= {key: _scalars(each) for key, each in value.items() if key in REMARKS}
        return value, max(float(reply["seconds"][0]), 1e-9)

    def _process(self) -> RProcess:
        key = digest(self.path, *self.texts.values())
        if key not in _PROCESSES or not _PROCESSES[key].is_alive:
            process = RProcess()
            request = {"task": "load", "path": str(self.path), "texts": self.texts, "packages": self.packages}
            if "error" in (reply := process.ask(request)):
                process.close()
                raise RError(reply["error"][0])
            _PROCESSES[key] = process
            atexit.register(process.close)
        return _PROCESSES[key]


def _answered(reply: dict[str, Any]) -> dict[str, Any]:
    for text in reply["warnings"]:
        warnings.warn(text, RWarning, stacklevel=1)
    if "declined" in reply:
        raise Decline(reply["declined"][0])
    if "error" in reply:
        raise RError(reply["error"][0])
    return reply


def _default(stated: dict[str, Any]) -> Any:
    if "value" in stated:
        return _scalars(stated["value"])
    return _Expression(stated["text"][0]) if stated["text"][0] else REQUIRED


def _scalars(value: Any) -> Any:
    """R has only vectors."""
    if isinstance(value, dict):
        return {name: _scalars(each) for name, each in value.items()}
    return np.asarray(value).item() if np.shape(value) == (1,) else value
