"""A study: everything that flags, a study file or `harness.run` can state."""

import dataclasses
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from annotated_types import Ge, Gt, Le

from ..discovery.studies import study_folders
from ..errors import UsageError, unknown
from ..parameters import check_arguments
from ..tables.options import FRAME, TableOptions, is_frame
from .requests import FromFolder

_PATHS = ("out", "data", "join")
_NAMING_CELLS = (
    "target",
    "drop",
    "categorical",
    "verbatim",
    "numeric",
    "na",
    "positive",
    "groups",
    "adjust",
    "join_on",
    "event",
    "weights",
    "offset",
    "log",
)
_BYTES = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}


@dataclass(frozen=True, kw_only=True)
class Study(TableOptions):
    """The attributes are the flags of `harness run`, and the keys of a study file."""

    selectors: Any = "all"
    dgps: Any = None
    replicates: Annotated[int, Ge(1)] = 20
    seed: Annotated[int, Ge(0), Le(2**63 - 1)] = 0
    seeding: Literal["separate", "shared"] = "separate"
    plugins: Sequence[str] = ()
    out: str | None = None
    jobs: Annotated[int, Ge(1), Le(4096)] | None = None
    timeout: Annotated[float, Gt(0)] | None = None
    memory: str | Annotated[int, Ge(1)] | None = None
    until_se: Annotated[float, Gt(0)] | None = None
    max_replicates: Annotated[int, Ge(2)] = 1000
    backend: Literal["local", "dask"] = "local"
    scheduler: str | None = None
    shard: str | None = None
    retry_failed: bool = False
    trust_stored: bool = False
    report: bool = True

    @classmethod
    def of(cls, file: str | Path | None = None, **settings: Any) -> Self:
        """The study in `file`, if any, with the settings that are not None on top."""
        given = {name: _plain(value) for name, value in settings.items() if value is not None}
        stated = (read_study_file(_study_at(Path(file))) if file else {}) | given
        if given.get("backend") == "local" and "scheduler" not in given:  # the file's scheduler goes with its backend
            stated.pop("scheduler", None)
        fields = {field.name: field for field in dataclasses.fields(cls)}
        for name, value in stated.items():
            if name not in fields:
                raise unknown("setting", name, fields)
            if name in _NAMING_CELLS:
                value = stated[name] = _as_text(name, value, fields[name].default == ())
            if fields[name].default == ():
                stated[name] = _texts(name, value)
        check_arguments(cls.__init__, stated)
        return cls(**stated)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.until_se is not None and self.shard:
            raise UsageError("until_se needs all of a DGP's replicates, so it cannot be used with shard")
        if self.until_se is not None and not 2 <= self.replicates <= self.max_replicates:
            raise UsageError("with until_se, replicates is the minimum: it must be from 2 to max_replicates")
        if self.scheduler and self.backend != "dask":
            raise UsageError("scheduler is for Dask; add --backend dask")
        _ = self.memory_bytes, self.shard_of

    @property
    def memory_bytes(self) -> int | None:
        if self.memory is None:
            return None
        match = re.fullmatch(r"(\d+(?:\.\d*)?|\.\d+) ?([kmgt]?)(?:i?b)?", str(self.memory).strip().lower())
        size = int(float(match[1]) * _BYTES[match[2]]) if match else 0
        if size < 2**20:
            raise UsageError(f"memory must be a size of at least 1M, such as 500M or 2G, not {self.memory!r}")
        return size

    @property
    def limits(self) -> dict[str, float | None]:
        return {"timeout": self.timeout, "memory": self.memory_bytes}

    @property
    def shard_of(self) -> tuple[int, int]:
        """This shard's number, from 1, and how many there are."""
        match = re.fullmatch(r"(\d+)/(\d+)", self.shard or "1/1")
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise UsageError(f"shard must be I/N with I from 1 to N, such as 2/3, not {self.shard!r}")
        return int(match[1]), int(match[2])

    def settings(self) -> dict[str, Any]:
        """What differs from the defaults, as a study file states it, less the entries and the folder."""
        stated = {}
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.name in ("replicates", "seed") or (field.name not in _NOT_SAVED and self.states(field)):
                stated[field.name] = list(value) if isinstance(value, tuple) else FRAME if is_frame(value) else value
        return with_paths(stated, os.path.abspath)


_NOT_SAVED = ("selectors", "dgps", "out", "retry_failed", "trust_stored")


def with_paths(settings: Mapping[str, Any], change: Any) -> dict[str, Any]:
    """The settings with `change` applied to each path."""
    paths = {name: value for name in _PATHS if isinstance(value := settings.get(name), str) and value != FRAME}
    changed = dict(settings) | {name: change(path) for name, path in paths.items()}
    if "plugins" in changed:
        changed["plugins"] = [change(path) for path in _texts("plugins", changed["plugins"])]
    return changed


def read_study_file(path: Path) -> dict[str, Any]:
    """A study file's settings. Its paths are relative to its own folder."""
    try:
        stated = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise UsageError(f"cannot read study file {str(path)!r}: {error.strerror}") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise UsageError(f"study file {str(path)!r} is not valid TOML: {error}") from error
    stated = {"plugins" if name == "plugin" else name.replace("-", "_"): value for name, value in stated.items()}
    folder = path.parent.resolve()
    for name in ("selectors", "dgps"):
        if re.search(r"\.(py|R|r)\b", str(stated.get(name))):
            stated[name] = FromFolder(stated[name], folder)
    return with_paths(stated, lambda name: os.path.normpath(folder / Path(name).expanduser()))


def _study_at(path: Path) -> Path:
    """A bare name that is no file may be that of a shipped study."""
    if path.is_file() or path.suffix or len(path.parts) != 1:
        return path
    shipped = {file.stem: file for home in study_folders() for file in sorted(home.glob("examples/*.toml"))}
    if path.name not in shipped:
        raise UsageError(f"cannot read study file {path.name!r}: there is none. Shipped studies: {', '.join(shipped)}")
    return shipped[path.name]


def default_study(name: str) -> dict[str, Any]:
    """The settings of an installed default study. They are data, since the host names no method."""
    for folder in study_folders():
        if (folder / f"{name}.toml").is_file():
            return read_study_file(folder / f"{name}.toml")
    raise UsageError("no default study is installed; name the selectors and DGPs")


def default_dgps(with_data: bool) -> list[str]:
    return list(default_study("default-data" if with_data else "default")["dgps"])


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_text(name: str, value: Any, takes_several: bool) -> Any:
    """A frame's columns, a class or a code for missing values may be numbers."""
    if takes_several and (isinstance(value, list | tuple) or np.ndim(value) == 1):
        return [_as_text(name, _plain(each), False) for each in value]
    if np.ndim(value) and name not in ("na", "positive"):
        raise UsageError(f"{name} must be a column's name, not a {type(value).__name__}")
    return str(value) if isinstance(value, int | float) else value


def _texts(name: str, value: Any) -> tuple[str, ...]:
    texts = tuple(map(_plain, value if isinstance(value, list | tuple) else [value]))
    if not all(isinstance(text, str) for text in texts):
        raise UsageError(f"{name} must be text or a list of texts, not {value!r}")
    return texts
