"""Metrics of the selected set."""

import functools
import math
from collections.abc import Callable

import numpy as np

from ..contract import Dataset, Outcome


def of_counts(formula: Callable[[int, int, int], float | None]) -> Callable[[Outcome], float | None]:
    return functools.partial(_apply_to_counts, formula)


def _apply_to_counts(formula: Callable[[int, int, int], float | None], outcome: Outcome) -> float | None:
    if outcome.tp is None or outcome.fp is None or outcome.fn is None:
        return None
    return formula(outcome.tp, outcome.fp, outcome.fn)


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def false_discovery_proportion(outcome: Outcome) -> float | None:
    return None if outcome.fp is None else outcome.fp / max(1, _counted(outcome))


def precision(outcome: Outcome) -> float | None:
    selected = _counted(outcome)
    return None if outcome.fp is None else ratio(selected - outcome.fp, selected)


def true_negative_rate(outcome: Outcome) -> float | None:
    nulls = _nulls(outcome)
    return None if nulls is None or outcome.fp is None else ratio(nulls - outcome.fp, nulls)


def matthews_correlation(outcome: Outcome) -> float | None:
    """0 for a selection of nothing or of everything, so that no selector gains by having no value."""
    tp, fp, fn, nulls = outcome.tp, outcome.fp, outcome.fn, _nulls(outcome)
    if tp is None or fp is None or fn is None or not nulls or not tp + fn:
        return None
    tn = nulls - fp
    return ratio(tp * tn - fp * fn, math.sqrt((tp + fp) * (tp + fn) * nulls * (tn + fn))) or 0.0


def neutral_in(data: Dataset) -> np.ndarray | None:
    """The variables that have an effect and are not among the stated true ones, nor their copies, if any."""
    if data.support is None or (active := data.has_effect) is None or (true := data.truth) is None:
        return None
    of = data.copy_of
    neutral = active & ~true if of is None else np.isin(of, of[active]) & ~np.isin(of, of[true])
    return neutral if neutral.any() else None


def _counted(outcome: Outcome) -> int:
    neutral = neutral_in(outcome.data)
    return int(np.count_nonzero(outcome.support if neutral is None else outcome.support & ~neutral))


def _nulls(outcome: Outcome) -> int | None:
    true, copy_of = outcome.data.truth, outcome.data.copy_of
    if true is None:
        return None
    if (neutral := neutral_in(outcome.data)) is not None:
        true = true | neutral
    return len(true) - int(np.count_nonzero(true if copy_of is None else np.isin(copy_of, copy_of[true])))
