"""All that was done to a table's columns, as plain data, so that a model of it can be applied to another file."""

from typing import Any, NamedTuple

from ..model import Coding
from .columns import Column
from .design import reference_of
from .gaps import usual_value
from .imputing import Imputer, Regression
from .options import TableOptions
from .response import Response
from .roles import Roles
from .rows import Complete
from .scales import in_order
from .sources import Source

LAYOUT = ("na", "sep", "decimal", "encoding", "header_row", "no_header", "sheet", "transpose")
"""The options that say how a file is laid out."""


class Variable(NamedTuple):
    source: Source
    usual: float | str = 0.0
    """It fills a gap."""
    span: tuple[float, float] | None = None
    levels: list[str] | None = None
    """A factor's labels in the rows that were fitted, in their order."""
    reference: str | None = None
    step: float = 1.0
    """A typical change of a number: its standard deviation, or the difference between its only two values."""

    @classmethod
    def of(cls, column: Column) -> "Variable":
        if column.kind == "numbers":
            values, low, high = column.values, float(column.values.min()), float(column.values.max())
            step = high - low if ((values == low) | (values == high)).all() else float(values.std())
            return cls(column.source, usual_value(column), (low, high), step=step)
        present = set(column.values)
        levels = [label for label in column.order or in_order(present) if label in present]
        return cls(column.source, usual_value(column), None, levels, reference_of(column))


class Recipe(NamedTuple):
    target: str
    family: str
    response: list[Source]
    classes: list[str]
    variables: dict[str, Variable]
    beside: dict[str, Source]
    """The weights, the offset and the groups, where there are any."""
    imputer: Imputer | None
    layout: dict[str, Any]
    decimal: str | None
    """The mark that the first file's numbers had."""

    def variable(self, name: str) -> Variable:
        """The columns of a sparse block are too many to list, and are plain numbers."""
        return self.variables.get(name) or Variable(Source(name))

    def plain(self) -> dict[str, Any]:
        return self._asdict() | {
            "response": list(map(_stated, self.response)),
            "variables": {name: _stated(v) | {"source": _stated(v.source)} for name, v in self.variables.items()},
            "beside": {part: _stated(source) for part, source in self.beside.items()},
            "imputer": self.imputer and self.imputer._asdict(),
        }

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Recipe":
        if imputer := plain["imputer"]:
            parts = {"keys": list(map(tuple, imputer["keys"])), "steps": [Regression(*s) for s in imputer["steps"]]}
            imputer = Imputer(**imputer | parts)
        return cls(**plain)._replace(
            response=[Source(**each) for each in plain["response"]],
            variables={
                name: Variable(**v | {"source": Source(**v["source"])}) for name, v in plain["variables"].items()
            },
            beside={part: Source(**source) for part, source in plain["beside"].items()},
            imputer=imputer,
        )


def _stated(record: Source | Variable) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    return {name: value for name, value in record._asdict().items() if value != record._field_defaults.get(name, ...)}


def recipe_of(
    roles: Roles, response: Response, coding: Coding, used: Complete, imputer: Imputer | None, options: TableOptions
) -> Recipe:
    beside = {part: column.source for part, column in roles.of_the_model.items() if part != "event"}
    beside |= {"groups": roles.groups.source} if roles.groups else {}
    marks = {column.decimal for column in roles.in_order if not isinstance(column, str)} - {None}
    return Recipe(
        roles.target.name,
        response.family.name,
        response.sources if coding.classes is None else [_renumbered(response.sources[0], coding.classes.tolist())],
        list(response.classes) if coding.classes is None else [response.classes[int(k)] for k in coding.classes],
        {column.name: Variable.of(column) for column in used.covariates + used.candidates},
        beside,
        imputer,
        {name: value for name in LAYOUT if (value := getattr(options, name))},
        marks.pop() if len(marks) == 1 else None,
    )


def _renumbered(source: Source, classes: list[float]) -> Source:
    """Without any class whose rows were all dropped."""
    kept = [label for label, number in zip(source.labels or (), source.numbers or (), strict=True) if number in classes]
    return source._replace(
        labels=kept, numbers=[float(classes.index(each)) for each in source.numbers or () if each in classes]
    )
