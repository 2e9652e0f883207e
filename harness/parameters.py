"""The parameters of a selector or DGP: read from its signature, and checked against its annotations."""

import functools
import inspect
import math
import numbers
import operator
import re
import types
import typing
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Union

import annotated_types

from .contract import AddedLater
from .errors import UsageError, unknown

REQUIRED = inspect.Parameter.empty
Probability = Annotated[float, annotated_types.Gt(0), annotated_types.Lt(1)]

_RELOADED = ("__code__", "__defaults__", "__kwdefaults__")
_WORDS = {"true": True, "false": False, "none": None}
_BOUNDS = {
    annotated_types.Ge: ("ge", operator.ge, "at least"),
    annotated_types.Gt: ("gt", operator.gt, "above"),
    annotated_types.Le: ("le", operator.le, "at most"),
    annotated_types.Lt: ("lt", operator.lt, "below"),
}
_KINDS = {
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    str: (str, "text"),
    types.NoneType: (types.NoneType, "none"),
}


@dataclass(frozen=True)
class Parameter:
    name: str
    default: Any
    hint: Any = Any
    unseeded: tuple[str, ...] = ()
    """If it was added later: the spellings that stay out of the seeds, its declared default first."""

    @property
    def takes_objects(self) -> bool:
        return not isinstance(self.default, numbers.Real) and str not in _options(self.hint)

    def parse(self, text: str) -> Any:
        """The value that `text` stands for on the command line."""
        options = _options(self.hint)
        if options == [str] or any(text in typing.get_args(option) for option in options if _is_literal(option)):
            return text
        value = _literal_value(text)
        if type(value) is float and value.is_integer() and self._takes_only(int):
            return int(value)
        if type(value) is int and self._takes_only(float):
            return float(value)
        return value

    def check(self, value: Any) -> None:
        """Raise `UsageError` unless the annotation, or failing that the default's type, allows `value`."""
        options = _options(self.hint)
        if options == [Any] and type(self.default) in (int, float) and _is_not_a_number(value):
            raise UsageError(f"{self.name} must be a number, not {value!r}")
        if options == [Any] and type(self.default) is bool and isinstance(value, str):
            options = [bool]
        if any(_allows(option, value) for option in options):
            return
        if isinstance(value, str) and all(_is_literal(option) or option is types.NoneType for option in options):
            raise unknown(self.name, value, [choice for option in options for choice in typing.get_args(option)])
        raise UsageError(f"{self.name} must be {' or '.join(map(_in_words, options))}, not {value!r}")

    def _takes_only(self, kind: type) -> bool:
        if self.hint is Any:
            return type(self.default) is kind
        return {_base(option) for option in _options(self.hint)} & {int, float} == {kind}


def parameters_of(function: Callable[..., Any], skip: int = 1) -> dict[str, Parameter]:
    """The named parameters of a function, but for the first `skip`, which are `self` or `rng`."""
    read = _read_parameters if isinstance(function, Hashable) else _read_parameters.__wrapped__
    # %autoreload changes a function in place.
    return read(function, skip, repr([getattr(function, part, None) for part in _RELOADED]))


@functools.lru_cache(maxsize=512)
def _read_parameters(function: Callable[..., Any], skip: int, state: str) -> dict[str, Parameter]:
    try:
        hints = typing.get_type_hints(function, include_extras=True)
    except Exception:  # annotations that cannot be evaluated constrain nothing
        hints = {}
    return {
        each.name: Parameter(each.name, each.default, _unmarked(hints.get(each.name, Any)), _unseeded(function, each))
        for each in list(inspect.signature(function).parameters.values())[skip:]
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }


def _unseeded(function: Callable[..., Any], parameter: inspect.Parameter) -> tuple[str, ...]:
    hint = parameter.annotation
    if isinstance(function, functools.partial):  # whose defaults are not the declared ones
        return _unseeded(function.func, inspect.signature(function.func).parameters.get(parameter.name, parameter))
    if isinstance(hint, str):  # evaluated alone, so that another parameter's annotation cannot hide the mark
        alone = types.SimpleNamespace(__annotations__={"hint": hint})
        names = getattr(inspect.unwrap(function), "__globals__", {})
        try:
            hint = typing.get_type_hints(alone, names, include_extras=True)["hint"]
        except Exception:
            hint = Annotated[Any, AddedLater] if AddedLater.__name__ in hint else Any
    for option in _options(hint):
        for mark in filter(_is_mark, getattr(option, "__metadata__", ())):
            return tuple(spell(value) for value in (parameter.default, mark.was) if value is not ...)
    return ()


def _is_mark(item: Any) -> bool:
    return item is AddedLater or isinstance(item, AddedLater)


def _unmarked(hint: Any) -> Any:
    """What the annotation allows, apart from its `AddedLater`."""
    if len(options := _options(hint)) > 1:
        return Union[tuple(map(_unmarked, options))]  # noqa: UP007
    metadata = getattr(hint, "__metadata__", ())
    if not any(map(_is_mark, metadata)):
        return hint
    others = [item for item in metadata if not _is_mark(item)]
    return Annotated[_base(hint), *others] if others else _base(hint)


def check_arguments(function: Callable[..., Any], arguments: Mapping[str, Any]) -> None:
    """Raise `UsageError` for the first argument that the function's annotations do not allow."""
    for name, parameter in parameters_of(function).items():
        if name in arguments:
            parameter.check(arguments[name])


def spell(value: Any) -> str:
    """A value as it is typed on the command line. 2.0 and 2 are spelt alike."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, str):
        return value
    # An address in a repr would differ from run to run.
    return getattr(value, "__name__", None) or re.sub(r" at 0x[0-9a-f]+", "", " ".join(repr(value).split()))


def _literal_value(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def _is_not_a_number(value: Any) -> bool:
    # scikit-learn's numeric parameters often take these words too.
    return value != value or (isinstance(value, str) and value not in ("all", "auto", "mean", "median"))


def _options(hint: Any) -> list[Any]:
    return list(typing.get_args(hint)) if typing.get_origin(hint) in (Union, types.UnionType) else [hint]


def _is_literal(option: Any) -> bool:
    return typing.get_origin(option) is Literal


def _base(option: Any) -> Any:
    return option.__origin__ if typing.get_origin(option) is Annotated else option


def _bounds(option: Any) -> list[tuple[Any, Any, str]]:
    found = []
    for item in getattr(option, "__metadata__", ()):
        is_group = type(item) not in _BOUNDS and isinstance(item, annotated_types.GroupedMetadata)  # a slow test
        for bound in item if is_group else [item]:
            if type(bound) in _BOUNDS:
                attribute, holds, words = _BOUNDS[type(bound)]
                found.append((getattr(bound, attribute), holds, words))
    return found


def _allows(option: Any, value: Any) -> bool:
    base = _base(option)
    if _is_literal(base):
        return value in typing.get_args(base)
    is_bool = type(value).__name__ == "bool"  # numpy's too
    if base is bool:
        return is_bool
    if base not in _KINDS:
        return base is Any or not isinstance(base, type) or not isinstance(value, str | float)
    if is_bool or not isinstance(value, _KINDS[base][0]) or (base is float and not math.isfinite(value)):  # type: ignore[arg-type]
        return False
    return all(holds(value, limit) for limit, holds, _ in _bounds(option))


def _in_words(option: Any) -> str:
    base = _base(option)
    if _is_literal(base):
        return " or ".join(map(spell, typing.get_args(base)))
    kind = "true or false" if base is bool else _KINDS[base][1] if base in _KINDS else f"a {spell(base)}"
    limits = " and ".join(f"{words} {limit}" for limit, _, words in _bounds(option))
    return f"{kind} {limits}".strip()
