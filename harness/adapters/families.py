"""Which kinds of response a selector takes, and in what form."""

import contextlib
import re
import sys
from typing import Any

import numpy as np

from ..model import BINOMIAL, COX, FAMILIES, GAUSSIAN, MULTINOMIAL, POISSON
from ..model.cox import as_records
from .functions import Call
from .handicaps import scores_classes
from .nesting import parts_of

_ASSUMED = (GAUSSIAN, BINOMIAL)
"""The families that a method is taken to handle if it does not say."""
_NAMED = {COX.name: re.compile(r"sksurv\.|Cox|Surv"), POISSON.name: re.compile(r"(?i)poisson")}


def families_of(estimator: Any) -> tuple[str, ...]:
    """A function that does not say is tried on any. An estimator is judged by its kind, and its parts' names."""
    if hasattr(estimator, "families"):
        return tuple(estimator.families)
    if isinstance(estimator, Call):
        return tuple(FAMILIES)
    parts = list(parts_of(estimator))
    if stating := [part.families for part in parts if hasattr(part, "families")]:  # as at the end of a pipeline
        return tuple(name for name, each in FAMILIES.items() if each in _ASSUMED or all(name in own for own in stating))
    if named := tuple(name for name, pattern in _NAMED.items() if any(pattern.search(_described(p)) for p in parts)):
        return named if COX.name in named else (*(each.name for each in _ASSUMED), *named)
    is_classifier = not hasattr(estimator, "get_support") and kind_of(estimator) == "classifier"
    assumed = (BINOMIAL.name,) if is_classifier else tuple(each.name for each in _ASSUMED)
    return assumed + (MULTINOMIAL.name,) * any(kind_of(p) == "classifier" or scores_classes(p) for p in parts)


def is_on_trial(estimator: Any, family: str) -> bool:
    """Whether it is a function that may have been written before this family, and cannot know that it has one."""
    is_silent = isinstance(estimator, Call) and not hasattr(estimator, "families")
    return is_silent and "family" not in estimator.method.declared and FAMILIES[family] not in _ASSUMED


def gives_log_hazards(estimator: Any) -> bool:
    """Other survival models predict a time, or a risk on a scale of their own."""
    return any(
        (hasattr(part, "get_support") and hasattr(part, "coef_")) or "cox" in _described(part).lower()
        for part in parts_of(estimator)
    )


def response_for(estimator: Any, y: np.ndarray) -> np.ndarray:
    """A copy. scikit-survival has a form of its own."""
    takes_records = y.ndim > 1 and any(type(part).__module__.startswith("sksurv.") for part in parts_of(estimator))
    return as_records(y) if takes_records else y.copy()


def kind_of(estimator: Any) -> str | None:
    kind = getattr(estimator, "_estimator_type", None)
    with contextlib.suppress(Exception):  # not scikit-learn's kind, or made for another version of it
        return sys.modules["sklearn.utils"].get_tags(estimator).estimator_type or kind
    return kind


def _described(part: Any) -> str:
    settings = (getattr(part, name, "") for name in ("family", "loss", "criterion", "objective"))
    return " ".join([f"{type(part).__module__}.{type(part).__name__}", *(s for s in settings if isinstance(s, str))])
