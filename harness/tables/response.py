"""The target as numbers, classes, counts or survival times, and what that assumes."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..errors import UsageError
from ..matrices import dense
from ..messages import listed, plural
from ..model import BINOMIAL, COX, GAUSSIAN, MULTINOMIAL, POISSON, Family
from ..model.multinomial import MOST_CLASSES
from .classes import class_called, classes_of
from .columns import Column
from .names import folded, tidy
from .notes import Notes
from .options import TableOptions
from .roles import Roles
from .shapes import hint_at_a_skewed_target
from .sources import Source
from .survival import state_events, survival_response

FEWEST_IN_CLASS = 10
_FEW_VALUES = 10  # of numbers that may be codes, and of labels that are taken for classes unasked
_OVERDISPERSED = 1.5
_MOST_FITTED = 200  # columns, in the fit that judges that
_TIME = re.compile(
    r"(.*[^a-z])?(f?u?time|surv(ival)?|os|pfs|dfs|rfs|days|months|duration|follow.?up)([^a-z].*)?|.*time"
)
_EVENT = re.compile(r"(.*[^a-z])?(\w*status|fustat|event|cens\w*|dead|death|died|deceased|delta)([^a-z].*)?")


class Response(NamedTuple):
    y: np.ndarray
    """NaN where it is missing."""
    family: Family
    describe: Callable[[np.ndarray, Any, dict[str, Any]], None]
    """It notes what is assumed, given the y, the X, and the weights and offset of the rows that are left."""
    sources: list[Source]
    """Of each column of y."""
    classes: Sequence[str] = ()

    @property
    def strata(self) -> list[str]:
        """What to call the rows of each, or "" if nothing."""
        return ["", "events"] if self.family.has_risk_sets else [f"cases in class {name}" for name in self.classes]


def coded_response(roles: Roles, options: TableOptions, notes: Notes) -> Response:
    """Here a table's family is decided."""
    target, name, positive = roles.target, roles.target.name, options.positive
    if event := roles.of_the_model.get("event"):
        y = survival_response(target, event, positive, notes)
        return Response(y, COX, lambda y, *_: state_events(name, y, notes), [target.source, _coded(event, y[:, 1])])
    if target.kind == "dates":
        raise UsageError(f"the target {name!r} holds dates; it must be numbers or classes")
    if len(values := classes_of(target)) < 2:
        raise UsageError(f"the target {name!r} is " + ("the same in every row" if values else "empty"))
    read = _READERS.get(options.family) or _READERS[_guessed(target, values, positive)]
    if target.source.log_shift is not None and read is not _quantity:
        raise UsageError(f"--log is for a target that is a quantity, and {target.source.column!r} is counts or classes")
    if positive is not None and read is not _two_classes:
        raise UsageError(f"--positive makes two classes, and cannot go with --family {options.family}")
    return read(roles, values, positive, notes)


def _guessed(target: Column, values: list[Any], positive: str | None) -> str:
    if len(values) == 2 or positive is not None:
        return BINOMIAL.name
    if target.kind == "text" and len(values) > _FEW_VALUES:
        raise UsageError(
            f"the target {target.name!r} has {len(values)} classes ({listed(values, 5)}). If that is meant, give "
            "--family multinomial. --positive LABEL sets one against the rest, and --na LABEL leaves one out"
        )
    return MULTINOMIAL.name if target.kind == "text" else GAUSSIAN.name


def _quantity(roles: Roles, values: list[Any], positive: str | None, notes: Notes) -> Response:
    others = [each for each in roles.in_order if isinstance(each, Column)]

    def describe(y: np.ndarray, *_: Any) -> None:
        _state_doubts(roles.target.name, y, others, notes)
        hint_at_a_skewed_target(roles.target, y, notes)

    return Response(_numbers(roles.target), GAUSSIAN, describe, [roles.target.source])


def _counts(roles: Roles, values: list[Any], positive: str | None, notes: Notes) -> Response:
    y, name = _numbers(roles.target), roles.target.name
    if count := int(np.sum(y < 0)):
        raise UsageError(f"counts cannot be negative, and {name} is in {plural(count, 'row')}; see --na")
    if np.nansum(y % 1):
        notes.append(f"warning: {name} is not whole numbers, and is fitted as a rate; an exposure goes in --offset")
    return Response(y, POISSON, lambda y, X, model: _state_dispersion(name, y, X, model, notes), [roles.target.source])


def _two_classes(roles: Roles, values: list[Any], positive: str | None, notes: Notes) -> Response:
    target = roles.target
    if len(values) > 2 and positive is None:
        raise UsageError(f"the target {target.name!r} has {len(values)} values; --positive sets one against the rest")
    one = values[1] if positive is None else class_called(positive, values)
    names = [listed([tidy(each) for each in values if each != one], 4).replace(", ", " or "), tidy(one)]
    y = np.where(pd.isna(target.values), np.nan, target.values == one)
    return Response(y, BINOMIAL, lambda y, *_: _state_classes(target.name, y, names, notes), [_coded(target, y)], names)


def _several_classes(roles: Roles, values: list[Any], positive: str | None, notes: Notes) -> Response:
    target, numbers = roles.target, {value: float(number) for number, value in enumerate(values)}
    if len(values) > MOST_CLASSES:
        raise UsageError(
            f"the target {target.name!r} has {len(values)} values, and {MOST_CLASSES} classes are the most"
        )
    y, names = np.array([numbers.get(each, np.nan) for each in target.values]), list(map(tidy, values))
    return Response(
        y, MULTINOMIAL, lambda y, *_: _state_classes(target.name, y, names, notes), [_coded(target, y)], names
    )


_READERS = {"gaussian": _quantity, "poisson": _counts, "binomial": _two_classes, "multinomial": _several_classes}


def _coded(column: Column, numbers: np.ndarray) -> Source:
    """The source that gives each of the column's classes its number."""
    known = ~np.isnan(numbers)
    number_of = dict(zip(map(tidy, column.values[known].tolist()), numbers[known].tolist(), strict=True))
    return column.source._replace(labels=list(number_of), numbers=list(number_of.values()), log_shift=None)


def _numbers(target: Column) -> np.ndarray:
    if target.kind != "numbers":
        raise UsageError(f"the target {target.name!r} holds labels, and this --family needs numbers")
    return target.values


def check_strata_across(groups: np.ndarray, strata: np.ndarray) -> None:
    if (fewest := min(len(set(groups[strata == each])) for each in np.unique(strata))) < 2:
        raise UsageError(f"one class lies in {plural(fewest, 'group')}, so no split could both train and test on it")


def _state_classes(name: str, y: np.ndarray, names: list[str], notes: Notes) -> None:
    counts = np.bincount(y.astype(np.int64), minlength=len(names))
    if len(names) == 2:
        zero, one = (plural(count, "row") for count in counts)
        notes.append(f"{name} has two classes: {names[0]} is 0 and {names[1]} is 1, in {zero} and {one}")
    else:
        sizes = [f"{each} in {plural(count, 'row')}" for each, count in zip(names, counts, strict=True) if count]
        notes.append(f"{name} has {len(sizes)} classes, and a column is selected for all at once: {listed(sizes, 10)}")
    if (fewest := counts[counts > 0].min()) < FEWEST_IN_CLASS:
        notes.append(
            f"warning: class {names[int(np.argmax(counts == fewest))]} has only {plural(fewest, 'row')}, too few to "
            "trust any selection or held-out error"
        )


def _state_dispersion(name: str, y: np.ndarray, X: Any, model: dict[str, Any], notes: Notes) -> None:
    """By Pearson's statistic, after a fit on all columns or, if they are too many, on those most like y."""
    weights, offset = model.get("weights"), model.get("offset")
    notes.append(f"{name} is counts, and is fitted by a Poisson model" + " with an offset" * (offset is not None))

    def means(columns: np.ndarray) -> np.ndarray:
        columns = np.hstack([columns, model.get("covariates", columns[:, :0])])
        fitted = POISSON.fit(columns, y, weights=weights, offset=offset).at(columns)
        return np.maximum(POISSON.mean(fitted + (0 if offset is None else offset)), 1e-3)

    most = X.shape[1] if X.shape[1] <= min(len(y) / 2, _MOST_FITTED) else min(len(y) // 10, _MOST_FITTED)
    columns = dense(X[:, np.argsort(-np.abs((y - means(np.empty((len(y), 0)))) @ X), kind="stable")[:most]])
    fitted, freedom = means(columns), max(1, len(y) - 1 - most - np.shape(model.get("covariates", [[]]))[1])
    ratio = np.average((y - fitted) ** 2 / fitted, weights=weights) * len(y) / freedom
    if ratio > _OVERDISPERSED and special.chdtrc(freedom, ratio * freedom) < 0.001:
        notes.append(
            f"warning: {name} is overdispersed, with about {ratio:.3g} times a Poisson count's variance. Selectors "
            "that trust the likelihood, such as abess, will take too many columns; those tuned on held-out rows "
            "suffer less"
        )


def _state_doubts(name: str, y: np.ndarray, others: list[Column], notes: Notes) -> None:
    """Of numbers that may be no quantity."""
    values, counts = np.unique(y, return_counts=True)
    events = [c.name for c in others if _EVENT.fullmatch(folded(c.name)) and pd.Series(c.values).nunique() in (2, 3)]
    is_whole = not (values % 1).any()
    if values[0] >= 0 and _TIME.fullmatch(folded(name)) and (events or "surv" in folded(name)):
        remedy = f"; {listed(events)} may be its event indicator (see --event)" if events else ""
        notes.append(f"warning: {name} looks like a survival time, and is fitted as if none were censored{remedy}")
    elif is_whole and len(values) <= _FEW_VALUES:
        sizes = ", ".join(f"{value:.0f} in {plural(count, 'row')}" for value, count in zip(values, counts, strict=True))
        notes.append(
            f"warning: {name} has only {len(values)} values ({sizes}), and is fitted as a quantity. If they are codes "
            f"of classes, give --family multinomial, or --positive {values[-1]:.0f} to set one against the rest"
        )
    elif (
        is_whole
        and values[0] >= 0
        and np.diff(values).min() == 1
        and (values[0] <= 1 or np.mean((y - y.mean()) ** 3) > y.std() ** 3)
    ):
        notes.append(f"{name} may be counts, and is fitted by least squares; --family poisson fits it as counts")
