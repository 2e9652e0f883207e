"""Methods that no plugin offers, named by where they are: `package.Name`, `file.py::name` or `file.R`."""

import contextlib
import functools
import importlib.util
import inspect
import pkgutil
import re
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..adapters.r_scripts import RScript
from ..errors import UsageError, describe, unknown
from ..messages import listed
from .registry import Kind, Offer, Registry

R_FUNCTION = "select"
_FILE = re.compile(r"(?P<path>.+?\.(?:py|R|r))(?:::(?P<member>[^:]*))?(?=:|$)")
_IMPORT_PATH = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)+")


def split_reference(text: str) -> tuple[str, str]:
    """What is named, and the rest from the colon on. A file's path may have colons of its own."""
    match = _file_in(text)
    end = match.end() if match else len(text.partition(":")[0])
    return text[:end], text[end:]


def is_reference(name: str) -> bool:
    return bool(_file_in(name) or is_import_path(name))


def is_import_path(text: str) -> bool:
    return bool(_IMPORT_PATH.fullmatch(text)) and not _file_in(text)


def names_an_object(text: str) -> bool:
    """Whether a parameter's value is the import path of a class or function, and not a text such as `lambda.min`."""
    try:
        return is_import_path(text) and callable(imported(text))
    except UsageError:
        if importlib.util.find_spec(text.partition(".")[0]) and text.count(".") > 1:  # misspelt
            raise
        return False


def with_path(text: str, change: Callable[[str], str]) -> str:
    """The text with `change` applied to the path of the file that it names, if it names one."""
    match = _file_in(text)
    return change(match["path"]) + text[match.end("path") :] if match else text


def offer_at(kind: Kind, reference: str, registry: Registry, folder: Path | None = None) -> Offer:
    """A file's name is its base name, so that seeds do not depend on where it lies or where the command ran."""
    if not (match := _file_in(reference)):
        return Offer(kind, reference, imported(reference), reference, address=reference)
    path = ((folder or Path()) / Path(match["path"]).expanduser()).resolve()
    member = (match["member"] or "").strip()
    if not path.is_file():
        raise UsageError(f"{kind} file {str(path if folder else match['path'])!r} does not exist")
    if path.suffix == ".py":
        target = _member_of(path, member, registry)
    else:
        target, member = _r_script(kind, path, member or R_FUNCTION, registry), "" if member == R_FUNCTION else member
    suffix = f"::{member}" if member else ""
    return Offer(kind, path.name + suffix, target, path.name, address=f"{path}{suffix}")


def imported(path: str) -> Any:
    top = path.partition(".")[0]
    try:
        is_installed = importlib.util.find_spec(top) is not None
    except ValueError:  # in memory only
        is_installed = True
    if not is_installed:
        if Path(f"{top}.py").is_file():
            raise UsageError(f"{top} is a file here, and not installed; write {top}.py::{path.partition('.')[2]}")
        remedy = "install it, or set PYTHONPATH=." if Path(top).is_dir() else "install it in this environment"
        raise UsageError(f"{path} cannot be imported: there is no package {top!r}; {remedy}")
    try:
        with contextlib.redirect_stdout(sys.stderr):
            return pkgutil.resolve_name(path)
    except (Exception, SystemExit) as error:
        if isinstance(error, AttributeError) and inspect.ismodule(error.obj) and error.name in path.split("."):
            _raise_why_not(f"{error.obj.__name__}.{error.name}")
            raise unknown(f"name in {error.obj.__name__}", error.name, _public_names(error.obj)) from error
        raise UsageError(f"{path} cannot be imported: {describe(error)}") from error


def _raise_why_not(module: str) -> None:
    """`resolve_name` takes a submodule that fails to import for one that is not there."""
    try:
        importlib.import_module(module)
    except ImportError as error:
        if error.name != module:
            raise UsageError(f"{module} cannot be imported: {describe(error)}") from error


def _file_in(text: str) -> re.Match[str] | None:
    match = _FILE.match(text)
    is_value = match and re.search(r":[^:/\\]*=", match["path"])  # as in `mine:script=a.R`
    return None if is_value else match


def _member_of(path: Path, member: str, registry: Registry) -> Any:
    try:
        module = registry.load_file(path).module
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        is_in_package = isinstance(error, ImportError) and (path.parent / "__init__.py").exists()
        advice = ". For a module of a package, give its import path" * is_in_package
        where = f" at line {lines[-1]}" if lines else ""
        raise UsageError(f"{path.name} failed to load{where}: {describe(error)}{advice}") from error
    names = _public_names(module)
    if not member:
        values = {name: getattr(module, name) for name in names}
        own = [
            name
            for name, v in values.items()
            if hasattr(type(v), "fit") or getattr(v, "__module__", "") == module.__name__
        ]
        forms = [f"{path.name}::{name}" for name in own or names or ["NAME"]]
        raise UsageError(f"say what to take from {path.name} after two colons, as in {listed(forms, 4)}")
    if member.partition(".")[0] not in vars(module):
        raise unknown(f"name in {path.name}", member, names)
    try:
        return functools.reduce(getattr, member.split("."), module)
    except AttributeError as error:
        raise UsageError(f"{path.name} has no {member}") from error


def _public_names(module: Any) -> list[str]:
    usable = (name for name, value in vars(module).items() if callable(value) or hasattr(type(value), "fit"))
    return [name for name in usable if not name.startswith("_")]


def _r_script(kind: Kind, path: Path, function: str, registry: Registry) -> RScript:
    if kind != "selector":
        raise UsageError(f"{path.name}: an R script can be a selector, and not a {kind}")
    if (path, function) not in registry.scripts:
        try:
            script = registry.scripts[path, function] = RScript.of(path, function)
        except UsageError as error:
            raise UsageError(f"selector {path.name}: {error}") from error
        registry.versions |= {"R": script.r_version} | {f"R package {k}": v for k, v in script.packages.items()}
    return registry.scripts[path, function]
