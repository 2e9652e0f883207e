"""Entries: a selector or DGP with its parameters, from text such as `solar:n=100/200` or from an object."""

import contextlib
import copy
import functools
import inspect
import itertools
import math
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..contract import Dataset
from ..discovery.digests import digest
from ..discovery.fingerprints import Code
from ..discovery.first_release import first_release_version
from ..discovery.parameters import REQUIRED, Parameter, parameters_of, spell
from ..discovery.registry import Kind, Offer, Registry
from ..errors import UsageError, describe, unknown
from ..messages import listed
from .seeds import table_digest

MOST_ENTRIES = 10_000
TABLE = "table"
"""The parameter by which a DGP asks for the table of `--data`."""

_NO_EFFECT_ON_RESULTS = ("n_jobs",)
_SESSION = "Python"


@dataclass(frozen=True, eq=False)
class Entry:
    kind: Kind
    name: str
    target: Any
    given: dict[str, Any]
    """The parameters that the user set."""
    resolved: dict[str, Any]
    """Those and the defaults."""
    code: Code
    version: str
    """Changes when the code does."""
    former_version: str | None
    """What the first release would have called the same code."""
    table: Dataset | None = field(default=None, repr=False)
    shown: str | None = None
    """The label, where the host has added to `given`."""
    method: str = ""
    """The name with no parameter in it: for an object, that of its class or function."""
    shares_seeds: bool = False

    @functools.cached_property
    def label(self) -> str:
        return self.shown or _spell_entry(self.name, self.given)

    @functools.cached_property
    def key(self) -> str:
        """The same for every spelling of the same thing, and after a parameter is added at its default."""
        return self._spelt(leaving_out=slice(1))

    @functools.cached_property
    def seed_key(self) -> str:
        """What seeds derive from."""
        return self.method if self.shares_seeds else self._spelt(leaving_out=slice(None))

    def _spelt(self, leaving_out: slice) -> str:
        known = parameters(self.kind, self.target)
        matters = {
            name: value
            for name, value in self.resolved.items()
            if name not in _NO_EFFECT_ON_RESULTS
            and not (name in known and spell(value) in known[name].unseeded[leaving_out])
        }
        if self.table is not None:
            matters[TABLE] = table_digest(self.table)
        return _spell_entry(self.name, matters)

    @property
    def arguments(self) -> dict[str, Any]:
        return self.given if self.table is None else {**self.given, TABLE: self.table}

    def estimator(self) -> Any:
        """A new, unfitted selector."""
        if not _is_instance(self.target):
            return self.target(**self.given)
        estimator = copy.deepcopy(self.target)
        return estimator.set_params(**self.given) if self.given else estimator

    def as_setting(self) -> str | dict[str, Any]:
        """How a study file states this entry: as its label, unless that would be read differently."""
        texts = [self.name, *(value for value in self.given.values() if isinstance(value, str))]
        if not any(re.search(r"[,:/]", text) for text in texts):
            return _spell_entry(self.name, self.given)
        return {"name": self.name} | {name: "none" if v is None else v for name, v in self.given.items()}


def parameters(kind: Kind, target: Any) -> dict[str, Parameter]:
    """The parameters that a user may set."""
    if kind == "DGP":
        return {name: each for name, each in parameters_of(target, skip=1).items() if name != TABLE}
    if inspect.isclass(target):
        return parameters_of(target.__init__, skip=1)
    if not _is_instance(target):
        return parameters_of(target, skip=0)
    values = target.get_params() if hasattr(target, "get_params") else {}
    found = {}
    for name, value in values.items():
        part, _, own_name = name.rpartition("__")  # a parameter of a nested estimator
        owner = values.get(part, target)
        declared = parameters_of(type(owner).__init__, skip=1).get(own_name, Parameter(name, value))
        found[name] = Parameter(name, value, Any if part else declared.hint, declared.unseeded)
    return found


def needs_table(dgp: Any) -> bool:
    return callable(dgp) and TABLE in parameters_of(dgp, skip=1)


def resolve(kind: Kind, requests: Any, registry: Registry, table: Dataset | None = None) -> list[Entry]:
    """The entries that `requests` stand for, checked, in order and each once."""
    entries: dict[tuple[str, str], Entry] = {}
    for request in _each_request(kind, requests, registry):
        for entry in _expand(kind, request, registry, table):
            entries.setdefault((entry.key, entry.version), entry)
        if len(entries) > MOST_ENTRIES:
            raise UsageError(f"more than {MOST_ENTRIES:,} {kind}s were asked for, which is the limit")
    if not entries:
        raise UsageError(f"no {kind} was named; `harness list` shows them")
    return _with_distinct_labels(entries.values())


def _each_request(kind: Kind, requests: Any, registry: Registry) -> Iterator[Any]:
    if isinstance(requests, str):
        texts = [requests] if requests in registry.offers[kind] else requests.split(",")
        yield from (text.strip() for text in texts if text.strip())
    elif isinstance(requests, Mapping) and "name" not in requests:
        yield from (Offer(kind, str(name), target, _SESSION) for name, target in requests.items())
    elif isinstance(requests, list | tuple):
        for request in requests:
            yield from _each_request(kind, request, registry)
    else:
        yield requests


def _expand(kind: Kind, request: Any, registry: Registry, table: Dataset | None) -> Iterator[Entry]:
    if request == "all":
        for offer, target in registry.loadable(kind):
            try:
                if table is not None or kind != "DGP" or not needs_table(target):
                    yield from _entries(offer, target, [{}], registry, table)
            except UsageError as error:
                registry.problems.append(f"{error} (from {offer.source}; left out of 'all')")
        return
    offer, grid = _offer_and_grid(kind, request, registry)
    target = offer.load()
    size = math.prod(map(len, grid.values()))
    if not 0 < size <= MOST_ENTRIES:
        raise UsageError(f"the grid of {kind} {offer.name!r} has {size:,} points; it must have 1 to {MOST_ENTRIES:,}")
    points = (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))
    yield from _entries(offer, target, points, registry, table)


def _offer_and_grid(kind: Kind, request: Any, registry: Registry) -> tuple[Offer, dict[str, list[Any]]]:
    if isinstance(request, Offer):
        return request, {}
    if isinstance(request, Mapping):
        grid = {
            name: value if isinstance(value, list) else [value] for name, value in request.items() if name != "name"
        }
        return registry.find(kind, str(request["name"])), grid
    if not isinstance(request, str):
        return Offer(kind, _name_of(request), request, _SESSION), {}
    name, *settings = [request] if request in registry.offers[kind] else request.split(":")
    offer, grid = registry.find(kind, name.strip()), {}
    for setting in settings:
        parameter, _, values = (part.strip() for part in setting.partition("="))
        grid_values = [value.strip() for value in values.split("/")]
        if not all(grid_values):
            raise UsageError(f"{request}: write each parameter as name=value or name=value/value, not {setting!r}")
        if parameter in grid:
            raise UsageError(f"{request}: {parameter} is given twice; for a grid, write {parameter}=a/b")
        grid[parameter] = grid_values
    return offer, grid


def _entries(
    offer: Offer, target: Any, points: Iterable[dict[str, Any]], registry: Registry, table: Dataset | None
) -> Iterator[Entry]:
    with _naming_faults(offer, {}):
        if not callable(target) and not (offer.kind == "selector" and _is_instance(target)):
            expected = "an estimator with fit and get_support" if offer.kind == "selector" else "a function"
            raise UsageError(f"must be {expected}, and is of type {type(target).__name__}")
        known = parameters(offer.kind, target)
        defaults = {name: each.default for name, each in known.items()}
        shared_code = Code.of(target, registry.modules)
        former = first_release_version(offer, target, shared_code)
    if shared_code.overridden:
        registry.problems.append(
            f"{offer.kind} {offer.name} will run with {listed(shared_code.overridden, 3)} as the file has it, "
            "not as it is in memory: workers import the file. Make it a parameter, or reload the module."
        )
    table = table if offer.kind == "DGP" and needs_table(target) else None
    method = _plain_name(target) if offer.source == _SESSION else offer.name
    for settings in points:
        with _naming_faults(offer, settings):
            given = {name: _value(known, name, value) for name, value in settings.items()}
            if missing := [name for name, value in (defaults | given).items() if value is REQUIRED]:
                raise UsageError(f"parameter {missing[0]} has no default, and must be given")
            # A function or an array is spelt too briefly to tell it from another.
            objects = [value for value in given.values() if not isinstance(value, str | numbers.Real | None)]
            code = Code.of(target, registry.modules, objects) if objects else shared_code
            # The defaults in memory name the entry, and may be older than the code on disk that will run.
            version = digest(code.version, _spell_entry("", defaults))
            identity = code, version, None if objects else former
            entry = Entry(offer.kind, offer.name, target, given, defaults | given, *identity, table, method=method)
            _check(entry)
        yield entry


@contextlib.contextmanager
def _naming_faults(offer: Offer, settings: dict[str, Any]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = " ".join(str(error).split()) if isinstance(error, ValueError) else describe(error)
        raise UsageError(f"{offer.kind} {_spell_entry(offer.name, settings)}: {cause}") from error


def _value(known: dict[str, Parameter], name: str, value: Any) -> Any:
    if name not in known:
        raise unknown("parameter", name, known)
    value = known[name].parse(value) if isinstance(value, str) else value
    known[name].check(value)
    return value


def _check(entry: Entry) -> None:
    """Let the plugin refuse its parameters as a whole."""
    if entry.kind == "DGP":
        if needs_table(entry.target) and entry.table is None:
            raise UsageError("needs a table; give --data FILE --target COLUMN")
        if hasattr(entry.target, "check_parameters"):
            entry.target.check_parameters(**entry.resolved | entry.arguments)
        return
    estimator = entry.estimator()
    for method in ("fit", "get_support"):
        if not hasattr(estimator, method):
            raise UsageError(f"has no {method} method, which a selector needs")
    if hasattr(estimator, "check_parameters"):
        estimator.check_parameters()
    elif hasattr(estimator, "_parameter_constraints"):  # scikit-learn's own estimators
        estimator._validate_params()


def _is_instance(target: Any) -> bool:
    return not inspect.isclass(target) and hasattr(target, "fit")


def _name_of(target: Any) -> str:
    if _is_instance(target) and hasattr(target, "get_params"):
        defaults = parameters_of(type(target).__init__, skip=1)
        changed = {
            name: value
            for name, value in target.get_params(deep=False).items()
            if name not in defaults or spell(value) != spell(defaults[name].default)
        }
        return _spell_entry(type(target).__name__, changed)
    return _plain_name(target)


def _plain_name(target: Any) -> str:
    return getattr(getattr(target, "func", target), "__name__", type(target).__name__)


def _spell_entry(name: str, values: Mapping[str, Any]) -> str:
    return ":".join([name, *(f"{parameter}={spell(values[parameter])}" for parameter in sorted(values))])


def _with_distinct_labels(entries: Iterable[Entry]) -> list[Entry]:
    labelled: dict[str, Entry] = {}
    for entry in entries:
        numbered = (replace(entry, name=f"{entry.name}#{number}") for number in itertools.count(2))
        distinct = next(each for each in itertools.chain([entry], numbered) if each.label not in labelled)
        labelled[distinct.label] = distinct
    return list(labelled.values())
