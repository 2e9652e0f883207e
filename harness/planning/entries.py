"""From requests to checked entries."""

import contextlib
import inspect
import numbers
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..adapters.estimators import check_can_select
from ..adapters.functions import Function, Method, takes_data
from ..adapters.r_scripts import RScript
from ..contract import Dataset
from ..digests import digest
from ..discovery import references
from ..discovery.registry import Kind, Offer, Registry
from ..errors import UsageError, describe, unknown
from ..messages import listed
from ..parameters import REQUIRED, Parameter, spell
from ..versions.fingerprints import Code
from ..versions.first_release import first_release_version
from .about import with_its_words
from .entry import LABEL, ONLY, Entry, is_instance, needs_table, parameters, spell_entry
from .grids import TOGETHER, points_of
from .labels import labelled, with_distinct_labels
from .requests import SESSION, Reader, Request, plain_name

MOST_ENTRIES = 10_000


def resolve(
    kind: Kind, requests: Any, registry: Registry, table: Dataset | None = None, with_slow: bool = True
) -> list[Entry]:
    """The entries that `requests` stand for, checked, in order and each once. `with_slow` is about `all`."""
    entries: dict[tuple[str, str], Entry] = {}
    for request in Reader(kind, registry).each(requests):
        asked = (
            _every(kind, registry, table, with_slow) if isinstance(request, str) else _expand(request, registry, table)
        )
        for entry in asked:
            first = entries.setdefault((entry.key, entry.version), entry)
            if entry.shown and not first.shown:
                entries[entry.key, entry.version] = entry
            elif entry.shown and entry.shown != first.shown:
                registry.problems.append(f"{kind} {entry.label} is the same as {first.label}, and is left out")
            if first is not entry and (first.only or entry.only):  # so that `all,best-subset:only=Small` narrows one
                only = tuple(dict.fromkeys(first.only + entry.only))
                entries[entry.key, entry.version] = replace(entries[entry.key, entry.version], only=only)
        if len(entries) > MOST_ENTRIES:
            raise UsageError(f"more than {MOST_ENTRIES:,} {kind}s were asked for, which is the limit")
    if not entries:
        raise UsageError(f"no {kind} was named; `harness list` shows them")
    return with_distinct_labels(list(entries.values()))


def adapted(offer: Offer, target: Any) -> Any:
    """A plugin's function may also be one that makes an estimator, so there the names X and y decide."""
    from_hook = offer.source != SESSION and not offer.address
    return Function(target) if offer.kind == "selector" and takes_data(target, from_hook) else target


def is_slow(offer: Any, target: Any) -> bool:
    """Whether it runs only where it is asked for."""
    return bool(offer.is_built_in and getattr(target, "is_slow", False))


def _every(kind: Kind, registry: Registry, table: Dataset | None, with_slow: bool) -> Iterator[Entry]:
    for offer, target in registry.loadable(kind):
        if not with_slow and is_slow(offer, target):
            continue
        try:
            if table is not None or kind != "DGP" or not needs_table(target):
                yield from _expand(Request(offer), registry, table)
        except UsageError as error:
            registry.problems.append(f"{error} (from {offer.source}; left out of 'all')")


def _expand(request: Request, registry: Registry, table: Dataset | None) -> Iterator[Entry]:
    offer, grid, label = request.offer, dict(request.grid), [] if request.label is None else [request.label]
    target = adapted(offer, registry.load(offer))
    with _naming_faults(offer, {}):
        _check_form(offer.kind, target)
        known = parameters(offer.kind, target)
    if LABEL in grid and LABEL in known:
        registry.problems.append(f"{offer.kind} {offer.name} has a parameter {LABEL} of its own, which {LABEL}= sets")
    elif LABEL in grid:
        label = grid.pop(LABEL)
    # A method's own parameter of either name stays its own.
    together = [] if TOGETHER in known else grid.pop(TOGETHER, [])
    only = [] if ONLY in known or offer.kind == "DGP" else grid.pop(ONLY, [])
    with _naming_faults(offer, {}):
        points = points_of(grid, together, MOST_ENTRIES)
    entries = (
        with_its_words(replace(entry, only=tuple(map(spell, only))), offer, registry)
        for entry in _entries(offer, target, known, points, registry, table)
    )
    yield from labelled(list(entries), label, [name for name in grid if grid[name][1:]]) if label else entries


def _entries(
    offer: Offer,
    target: Any,
    known: dict[str, Parameter],
    points: Iterable[dict[str, Any]],
    registry: Registry,
    table: Dataset | None,
) -> Iterator[Entry]:
    with _naming_faults(offer, {}):
        defaults = {name: each.default for name, each in known.items()}
        if is_new := (key := (offer.kind, offer.name, offer.address, id(offer.reference))) not in registry.codes:
            code, texts = _code_of(target, registry), {source.module: source.text for source in offer.files}
            first = None if offer.address else first_release_version(target, code, offer.module, texts)
            registry.codes[key] = code, first, offer
        shared_code, first, _ = registry.codes[key]
    if is_new and shared_code.overridden:
        registry.problems.append(
            f"{offer.kind} {offer.name} will run with {listed(shared_code.overridden, 3)} as the file has it, "
            "not as it is in memory: workers import the file. Make it a parameter, or reload the module."
        )
    table = table if offer.kind == "DGP" and needs_table(target) else None
    is_object = offer.source == SESSION
    method = plain_name(target.function if isinstance(target, Function) else target)
    origin: dict[str, Any] = {
        "method": method if is_object else offer.name,
        "address": None if is_object else offer.address,
    }
    for settings in points:
        with _naming_faults(offer, settings):
            paths = (
                _import_paths(known, settings)
                if (offer.address or is_object) and not isinstance(target, RScript)
                else {}
            )
            given = {name: _value(known, settings, name, name in paths) for name in settings}
            if missing := [name for name, value in (defaults | given).items() if value is REQUIRED]:
                raise UsageError(f"parameter {missing[0]} has no default, and must be given{_advice(missing[0])}")
            # A function or an array is spelt too briefly to tell it from another.
            objects = [value for value in given.values() if not isinstance(value, str | numbers.Real | None)]
            code = _code_of(target, registry, objects) if objects else shared_code
            # The defaults in memory name the entry, and may be older than the code on disk that will run.
            version, second = (
                each and digest(each, spell_entry("", defaults)) for each in (code.version, code.former_version)
            )
            identity = code, str(version), tuple(filter(None, [second, None if objects else first]))
            entry = Entry(
                offer.kind, offer.name, target, given, defaults | given, *identity, table, import_paths=paths, **origin
            )
            _check(entry)
        yield entry


def _code_of(target: Any, registry: Registry, arguments: Sequence[Any] = ()) -> Code:
    return Code.of(target.function if isinstance(target, Function) else target, registry.modules, arguments)


@contextlib.contextmanager
def _naming_faults(offer: Offer, settings: dict[str, Any]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = " ".join(str(error).split()) if isinstance(error, ValueError) else describe(error)
        raise UsageError(f"{offer.kind} {spell_entry(offer.name, settings)}: {cause}") from error


def _import_paths(known: dict[str, Parameter], settings: dict[str, Any]) -> dict[str, str]:
    """The values that stand for an estimator or a function of an installed package."""
    return {
        name: text
        for name, text in settings.items()
        if name in known and known[name].takes_objects and isinstance(text, str) and references.names_an_object(text)
    }


def _value(known: dict[str, Parameter], settings: dict[str, Any], name: str, is_import_path: bool) -> Any:
    value, owner = settings[name], name.partition("__")[0]
    if is_import_path:
        found = references.imported(value)
        return found() if inspect.isclass(found) else found
    if name not in known and owner not in known.keys() & settings.keys():
        raise unknown("parameter", name, known)
    parameter = known.get(name, Parameter(name, None))
    value = parameter.parse(value) if isinstance(value, str) else value
    parameter.check(value)
    return value


def _advice(missing: str) -> str:
    if missing in ("estimator", "steps", "param_grid"):
        return ". An estimator is given by its import path, or build the whole in a file and name it as FILE.py::NAME"
    if missing.lower() in ("x", "y", "data", "endog"):
        return ". A method that takes its data so needs a function around it: def mine(X, y)"
    return ""


def _check_form(kind: Kind, target: Any) -> None:
    if kind == "selector" and (is_instance(target) or isinstance(target, Method)):
        return
    if not callable(target):
        expected = "an estimator or a function of (X, y)" if kind == "selector" else "a function"
        raise UsageError(f"must be {expected}, and is of type {type(target).__name__}")


def _check(entry: Entry) -> None:
    """Let the plugin refuse its parameters as a whole."""
    if entry.kind == "DGP":
        if needs_table(entry.target) and entry.table is None:
            raise UsageError("needs a table; give --data FILE --target COLUMN")
        if hasattr(entry.target, "check_parameters"):
            entry.target.check_parameters(**entry.resolved | entry.arguments)
        return
    estimator = entry.estimator()
    if not hasattr(estimator, "fit"):
        raise UsageError("has no fit method; a selector is an estimator, or a function of (X, y)")
    if hasattr(estimator, "check_parameters"):
        estimator.check_parameters()
    elif hasattr(estimator, "_parameter_constraints") and type(estimator).__module__.startswith("sklearn."):
        estimator._validate_params()  # another package's subclass may allow more than it inherits
    check_can_select(estimator)
