"""What a user asked for, from text such as `solar:n=100/200`, a study file's table or an object."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..adapters.functions import takes_data
from ..discovery import references
from ..discovery.registry import Kind, Offer, Registry
from ..errors import UsageError
from ..parameters import parameters_of, spell
from .entry import FROM_PYTHON, LABEL, is_instance, spell_entry
from .tracks import setting_named

ALL = "all"
SESSION = "Python"
"""The source of what was given as an object."""


@dataclass(frozen=True)
class Request:
    offer: Offer
    grid: dict[str, list[Any]] = field(default_factory=dict)
    label: str | None = None
    """One that was given apart from the parameters, as a dict's key."""


@dataclass(frozen=True)
class FromFolder:
    """Requests whose files are named relative to a study file's folder."""

    requests: Any
    folder: Path


@dataclass(frozen=True)
class Reader:
    kind: Kind
    registry: Registry
    folder: Path | None = None

    def each(self, requests: Any) -> Iterator[Request | str]:
        """Requests, and `ALL` where that was asked for."""
        if isinstance(requests, FromFolder):
            yield from replace(self, folder=requests.folder).each(requests.requests)
        elif isinstance(requests, str):
            texts = [requests] if self._is_offered(requests) else map(str.strip, requests.split(","))
            yield from (ALL if text == ALL else self._one(text) for text in texts if text)
        elif isinstance(requests, Mapping) and "name" not in requests:
            yield from (self._labelled(str(label), request) for label, request in requests.items())
        elif isinstance(requests, list | tuple):
            for request in requests:
                yield from self.each(request)
        else:
            yield self._one(requests)

    def _one(self, request: Any) -> Request:
        if isinstance(request, str):
            return self._from_text(request)
        if not isinstance(request, Mapping):
            return Request(Offer(self.kind, _name_of(request), request, SESSION))
        if "name" not in request:
            raise UsageError(f"a {self.kind}'s table needs a name, and has only {', '.join(map(str, request))}")
        if request.get(FROM_PYTHON) is True:
            return self._standing_in_for(request["name"])
        named = self._one(request["name"])
        grid = {name: v if isinstance(v, list) else [v] for name, v in request.items() if name != "name"}
        return replace(named, grid=named.grid | grid)

    def _from_text(self, text: str) -> Request:
        name, rest = (text, "") if self._is_offered(text) else references.split_reference(text)
        name = name.strip()
        if self.kind == "DGP" and not self._is_offered(name) and (named := setting_named(name)):
            own, changes = self._from_text(named.dgp), self._from_text(named.dgp.partition(":")[0] + rest).grid
            return Request(own.offer, own.grid | ({} if changes else {LABEL: [name]}) | changes)
        if self._is_offered(name) or not references.is_reference(name):
            offer = self._offered(name)
        else:
            offer = references.offer_at(self.kind, name, self.registry, self.folder)
        grid: dict[str, list[Any]] = {}
        for setting in rest.split(":")[1:]:
            parameter, _, values = (part.strip() for part in setting.partition("="))
            grid_values = [value.strip() for value in values.split("/")]
            if values.startswith(("[", "(")) and not values.endswith(("]", ")")):
                raise UsageError(
                    f"{name}: a list goes in a study file, as {parameter} = [[1, 2]]; a grid is {parameter}=1/2"
                )
            if not all(grid_values):
                raise UsageError(f"{text}: {_how_to_write(name, setting)}")
            if parameter in grid:
                raise UsageError(f"{text}: {parameter} is given twice; for a grid, write {parameter}=a/b")
            grid[parameter] = grid_values
        return Request(offer, grid)

    def _offered(self, name: str) -> Offer:
        try:
            return self.registry.find(self.kind, name)
        except UsageError as error:
            if name.islower():
                raise
            raise UsageError(f"{error} Another package's goes by its import path: package.module.{name}") from error

    def _labelled(self, label: str, request: Any) -> Request:
        """What the first release accepted under a key has that key for its name, from which its seeds derive."""
        if isinstance(request, Mapping) or (isinstance(request, str) and not self._is_importable(request)):
            return replace(self._one(request), label=label)
        named = Offer(self.kind, label, request, SESSION)
        target = named.load()
        is_factory = callable(target) and not hasattr(target, "fit") and not takes_data(target)
        if self.kind == "DGP" or hasattr(target, "get_support") or is_factory:
            return Request(named)
        return replace(self._one(request if references.is_import_path(str(request)) else target), label=label)

    def _is_importable(self, text: str) -> bool:
        """As `package.Name` or `package:Name`, with no parameter."""
        name = references.split_reference(text)[0]
        is_other = self._is_offered(name) or (references.is_reference(name) and not references.is_import_path(name))
        return not is_other and references.is_import_path(text.replace(":", ".", 1))

    def _standing_in_for(self, name: str) -> Request:
        offer = self.registry.offers[self.kind].get(name) or self.registry.offers[self.kind].get(name.partition(":")[0])
        if offer is None or offer.is_built_in:
            raise UsageError(
                f"{self.kind} {name} cannot be repeated from the saved study: it was an object in the process that "
                "ran it. Run that script or command again, or put the object in a file and name it as FILE.py::NAME"
            )
        self.registry.problems.append(f"{self.kind} {name} was an object; that of {offer.source} stands in for it")
        return self._from_text(name)

    def _is_offered(self, name: str) -> bool:
        return name in self.registry.offers[self.kind]


def _how_to_write(name: str, setting: str) -> str:
    if references.is_import_path(name) and setting.isidentifier():
        return f"write an import path with dots alone, as {name}.{setting}, and a parameter as name=value"
    return f"write each parameter as name=value or name=value/value, not {setting!r}"


def _name_of(target: Any) -> str:
    if not is_instance(target) or not hasattr(target, "get_params"):
        return plain_name(target)
    if isinstance(getattr(target, "steps", None), list) and not hasattr(target, "get_support"):
        return "+".join(_name_of(step) for _, step in target.steps if is_instance(step))
    defaults = parameters_of(type(target).__init__, skip=1)
    changed = {
        name: value
        for name, value in target.get_params(deep=False).items()
        if name not in defaults or spell(value) != spell(defaults[name].default)
    }
    return spell_entry(type(target).__name__, changed)


def plain_name(target: Any) -> str:
    return getattr(getattr(target, "func", target), "__name__", type(target).__name__)
