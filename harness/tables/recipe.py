"""All that was done to a table's columns, as plain data, so that a model of it can be applied to another file."""

from typing import Any, NamedTuple

from .columns import Column
from .design import reference_of
from .gaps import usual_value
from .imputing import Imputer, Regression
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
