"""An entry: a selector or DGP with its parameters, and the names by which it is seeded, stored and shown."""

import copy
import functools
import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..adapters.estimators import FDR, USUAL_FDR, selects_at_a_level
from ..adapters.functions import Call, Method
from ..contract import Dataset
from ..discovery.registry import Kind
from ..parameters import Parameter, Probability, parameters_of, spell
from ..versions.fingerprints import Code
from .seeds import table_digest

TABLE = "table"
"""The parameter by which a DGP asks for the table of `--data`."""
LABEL = "label"
ONLY = "only"
FROM_PYTHON = "from_python"
"""In a saved study, the mark of an entry that no text can state."""

_NO_EFFECT_ON_RESULTS = ("n_jobs",)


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
    former_versions: tuple[str, ...]
    """What earlier releases would have called the same code."""
    table: Dataset | None = field(default=None, repr=False)
    shown: str | None = None
    """The label, if it is not the name and `given`."""
    method: str = ""
    """The name with no parameter in it: for an object, that of its class or function."""
    shares_seeds: bool = False
    address: str | None = ""
    """What a study file calls it, if not by its name. None for an object."""
    import_paths: dict[str, str] = field(default_factory=dict)
    """Of the parameters whose objects were named so."""
    only: tuple[str, ...] = ()
    """What says which DGPs a selector runs on, as it was stated."""
    dgps: frozenset[str] | None = None
    """Their labels, or None for all."""
    references: tuple[str, ...] = ()
    """A selector's BibTeX entries."""
    phrases: dict[str, str] = field(default_factory=dict)
    """A DGP in words, by parameter."""

    def runs_on(self, dgp: "Entry") -> bool:
        return self.dgps is None or dgp.label in self.dgps

    @functools.cached_property
    def label(self) -> str:
        return self.shown or spell_entry(self.name, self.given)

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
        return spell_entry(self.name, matters)

    @property
    def arguments(self) -> dict[str, Any]:
        return self.given if self.table is None else {**self.given, TABLE: self.table}

    def estimator(self) -> Any:
        """A new, unfitted selector."""
        if isinstance(self.target, Method):
            return Call(self.target, copy.deepcopy(self.given))
        given = {name: copy.deepcopy(v) if is_instance(v) else v for name, v in self.given.items()}
        level = given.pop(FDR, USUAL_FDR) if selects_at_a_level(self.target) and _adds_level(self.target) else None
        if is_instance(self.target):
            estimator, later = copy.deepcopy(self.target), given
        else:
            nested = [name for name in given if "__" in name and name not in parameters(self.kind, self.target)]
            later = {name: given.pop(name) for name in nested}
            estimator = self.target(**given)
            if later or not hasattr(estimator, "get_support"):  # its defaults may be estimators, which all share
                estimator = copy.deepcopy(estimator)
        if level is not None:
            estimator.nominal_fdr = level
        return estimator.set_params(**later) if later else estimator

    def as_setting(self) -> str | dict[str, Any]:
        """How a study file states this entry: as one text, unless that would be read differently."""
        values = {name: _stated(value) for name, value in (self.given | self.import_paths).items()}
        if self.address is None or not all(map(_is_plain, values.values())):
            return {"name": spell_entry(self.name, self.given), FROM_PYTHON: True}
        label = {} if self.label == spell_entry(self.name, values) else {LABEL: self.label}
        if label and LABEL in parameters(self.kind, self.target):
            return {self.label: self._setting(values)}
        return self._setting(values | label)

    def _setting(self, values: dict[str, Any]) -> str | dict[str, Any]:
        name = self.address or self.name
        texts = [name, *(value for value in values.values() if not isinstance(value, int | float))]
        only = {ONLY: list(self.only)} if self.only else {}
        if all(isinstance(text, str) and re.fullmatch(r"[^,:/\\\s]([^,:/\\]*[^,:/\\\s])?", text) for text in texts):
            return {"name": spell_entry(name, values)} | only if only else spell_entry(name, values)
        first = spell_entry(name, {key: value for key, value in values.items() if key == "name"})
        rest = {key: [v] if isinstance(v, list) else v for key, v in values.items() if key != "name"}
        return {"name": first} | rest | only


def parameters(kind: Kind, target: Any) -> dict[str, Parameter]:
    """The parameters that a user may set."""
    if isinstance(target, Method):
        return target.parameters
    level = {FDR: Parameter(FDR, USUAL_FDR, Probability)} if kind == "selector" and _adds_level(target) else {}
    return _declared(kind, target) | level


def _declared(kind: Kind, target: Any) -> dict[str, Parameter]:
    if kind == "DGP":
        return {name: each for name, each in parameters_of(target, skip=1).items() if name != TABLE}
    if inspect.isclass(target):
        return parameters_of(target.__init__, skip=1)
    if not is_instance(target):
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


def is_instance(target: Any) -> bool:
    return not inspect.isclass(target) and hasattr(target, "fit")


def spell_entry(name: str, values: Mapping[str, Any]) -> str:
    return ":".join([name, *(f"{parameter}={spell(values[parameter])}" for parameter in sorted(values))])


def _adds_level(target: Any) -> bool:
    owner = target if inspect.isclass(target) else type(target)
    return selects_at_a_level(target) and FDR not in parameters_of(owner.__init__, skip=1)


def _stated(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return "none" if value is None else value


def _is_plain(value: Any) -> bool:
    """Whether a study file gives it back as it is."""
    if type(value) is list or (type(value) is dict and all(type(key) is str for key in value)):
        return all(map(_is_plain, value.values() if type(value) is dict else value))
    return type(value) in (str, int, float, bool)
