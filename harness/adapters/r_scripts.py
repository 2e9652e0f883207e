"""An R script as a selector. It travels as text, with the files that it sources."""

import atexit
import contextlib
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..contract import Decline
from ..digests import digest
from ..errors import Crash, UsageError
from ..parameters import REQUIRED, Parameter
from .functions import Method
from .r_process import RProcess
from .returned import REMARKS, R

USED_BY_R = "harness.used_by_r"
"""An audit event, with the script's `place`, a kind of thing and its name."""
_PROCESSES: dict[str, RProcess] = {}
"""One for each function of each script, so that no rival's packages reach another."""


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
    """A digest of each file of its code, and of each package that it names."""
    r_version: str
    libraries: tuple[str, ...]
    """The folders in which R looks for packages."""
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
        texts, code, packages = (
            {name: text for name, (text,) in reply[part].items()} for part in ("texts", "code", "packages")
        )
        parts = {path.name if name == "." else name: digest(text) for name, text in code.items()}
        parts |= {f"R package {name}": digest(name, version) for name, version in packages.items()}
        declared = {name: Parameter(name, _default(stated)) for name, stated in reply["parameters"].items()}
        return cls(path, function, texts, declared, packages, parts, reply["version"][0], tuple(reply["libraries"]))

    @property
    def place(self) -> tuple[str, str]:
        return str(self.path), self.function

    def warm_up(self) -> None:
        self._process()

    def call(self, X: np.ndarray, y: np.ndarray, arguments: dict[str, Any], seed: int) -> tuple[Any, float]:
        typed = {
            name: np.int32(value) if type(value) is type(self.declared[name].default) is int else value
            for name, value in arguments.items()
        }
        if isinstance(terms := typed.get("terms"), np.ndarray):
            typed["terms"] = terms.astype(np.int32) + 1
        request = {"task": "fit", "name": self.function, "X": X, "y": y, "seed": seed, "arguments": typed}
        reply = _answered(self._ask(self._process(), request))
        value = reply["value"]
        if isinstance(value, dict):
            value |= {key: _scalars(each) for key, each in value.items() if key in REMARKS}
        return value, max(float(reply["seconds"][0]), 1e-9)

    def _ask(self, process: RProcess, request: dict[str, Any]) -> dict[str, Any]:
        reply = process.ask(request)
        for kind, names in reply.get("used", {}).items():
            for name in names:
                sys.audit(USED_BY_R, self.place, kind, name)
        return reply

    def _process(self) -> RProcess:
        key = digest(self.path, self.function, *self.texts.values())
        if key not in _PROCESSES or not _PROCESSES[key].is_alive:
            process = RProcess()
            request = {"task": "load", "path": str(self.path), "texts": self.texts, "packages": self.packages}
            if "error" in (reply := self._ask(process, request)):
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
