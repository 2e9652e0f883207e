"""The target as numbers or as two classes, and what that assumes."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import UsageError, unknown
from ..messages import listed, plural
from ..model import BINOMIAL, GAUSSIAN, Family
from .columns import Column
from .names import alphabetical, folded, tidy
from .notes import Notes

FEWEST_IN_CLASS = 10
_MOST_CLASSES = 10
_TIME = re.compile(
    r"(.*[^a-z])?(f?u?time|surv(ival)?|os|pfs|dfs|rfs|days|months|duration|follow.?up)([^a-z].*)?|.*time"
)
_EVENT = re.compile(r"(.*[^a-z])?(\w*status|fustat|event|cens\w*|dead|death|died|deceased|delta)([^a-z].*)?")


class Response(NamedTuple):
    y: np.ndarray
    """NaN where it is missing."""
    family: Family
    classes: tuple[str, str] | None = None
    """The names of 0 and 1."""


def coded_response(target: Column, positive: str | None) -> Response:
    """Here a table's family is decided."""
    missing = pd.isna(target.values)
    if target.kind == "dates":
        raise UsageError(f"the target {target.name!r} holds dates; it must be numbers or two classes")
    classes: list[Any] = sorted(set(target.values[~missing]), key=alphabetical if target.kind == "text" else None)
    classes = target.order or classes
    if len(classes) < 2:
        raise UsageError(f"the target {target.name!r} is " + ("the same in every row" if classes else "empty"))
    if len(classes) == 2 or positive is not None:
        one = classes[1] if positive is None else _class_called(positive, classes)
        others = [tidy(each) for each in classes if each != one]
        names = listed(others, 4).replace(", ", " or "), tidy(one)
        return Response(np.where(missing, np.nan, target.values == one), BINOMIAL, names)
    if target.kind == "text":
        raise UsageError(
            f"the target {target.name!r} has {len(classes)} classes ({listed(classes, 5)}); it must be numbers or two "
            "classes. --positive LABEL sets one against the rest, and --na LABEL leaves one out"
        )
    return Response(target.values, GAUSSIAN)


def _class_called(name: str, classes: list[Any]) -> Any:
    for spelling in (tidy, folded, _as_number):
        if matches := [each for each in classes if spelling(each) == spelling(name) is not None]:
            return matches[0]
    raise unknown("class", name, map(tidy, classes))


def _as_number(cell: object) -> float | None:
    return float(str(cell)) if re.fullmatch(r"[-+]?\d+\.?\d*", str(cell)) else None


def check_strata_across(groups: np.ndarray, strata: np.ndarray) -> None:
    if (fewest := min(len(set(groups[strata == each])) for each in np.unique(strata))) < 2:
        raise UsageError(f"one class lies in {plural(fewest, 'group')}, so no split could both train and test on it")


def state_assumptions(
    name: str, y: np.ndarray, classes: tuple[str, str] | None, others: list[Column], notes: Notes
) -> None:
    """For the rows that are left."""
    values, counts = np.unique(y, return_counts=True)
    if classes:
        zero, one = (plural(count, "row") for count in counts)
        notes.append(f"{name} has two classes: {classes[0]} is 0 and {classes[1]} is 1, in {zero} and {one}")
        if counts.min() < FEWEST_IN_CLASS:
            notes.append(
                f"warning: class {classes[counts.argmin()]} has only {plural(counts.min(), 'row')}, too few to trust "
                "any selection or held-out error"
            )
        return
    events = [c.name for c in others if _EVENT.fullmatch(folded(c.name)) and pd.Series(c.values).nunique() in (2, 3)]
    is_whole = not (values % 1).any()
    if values[0] >= 0 and _TIME.fullmatch(folded(name)) and (events or "surv" in folded(name)):
        remedy = f"; {listed(events)} may be its event indicator (see --drop)" if events else ""
        notes.append(f"warning: {name} looks like a survival time, and is fitted as if none were censored{remedy}")
    elif is_whole and len(values) <= _MOST_CLASSES:
        sizes = ", ".join(f"{value:.0f} in {plural(count, 'row')}" for value, count in zip(values, counts, strict=True))
        notes.append(
            f"warning: {name} has only {len(values)} values ({sizes}), and is fitted as a quantity. If they are codes "
            f"of classes, --positive {values[-1]:.0f} sets one against the rest, and --na CODE leaves one out"
        )
    elif (
        is_whole
        and values[0] >= 0
        and np.diff(values).min() == 1
        and (values[0] <= 1 or np.mean((y - y.mean()) ** 3) > y.std() ** 3)
    ):
        notes.append(
            f"{name} may be counts, and is fitted by least squares, with no Poisson model; if it is skewed, its square "
            "root or logarithm may serve better"
        )
