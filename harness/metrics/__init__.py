"""The built-in metrics. One that is undefined for a fit is None, never 0."""

from collections.abc import Callable, Sequence
from functools import partial

from ..contract import Metric, Outcome
from ..digests import digest
from ..hookspecs import hookimpl
from ..model import BINOMIAL, COX, GAUSSIAN, MULTINOMIAL, Family
from .estimation import relative_error, relative_risk, squared_error, variance_explained
from .prediction import Score, auc, harrell_c, misclassification, on_the_test_set, test_error, uno_c
from .ranking import best_f1, partial_auc
from .selection import false_discovery_proportion, matthews_correlation, of_counts, precision, ratio, true_negative_rate
from .terms import by_terms

_VERSIONS = {"mcc": 2, "pauc": 2, "best_f1": 2}
"""Raise a metric's number when its definition changes. Stored fits are then scored again, by every metric."""


def version_of(name: str) -> str:
    return digest(_VERSIONS.get(name, 1), "")[:12]


@hookimpl
def harness_metrics() -> dict[str, Metric]:
    return {
        "tpr": Metric(of_counts(lambda tp, fp, fn: ratio(tp, tp + fn)), "higher"),
        "fdp": Metric(partial(by_terms, false_discovery_proportion), "lower"),
        "tnr": Metric(partial(by_terms, true_negative_rate), "higher"),
        "precision": Metric(partial(by_terms, precision), "higher"),
        "f1": Metric(of_counts(lambda tp, fp, fn: ratio(2 * tp, 2 * tp + fp + fn)), "higher"),
        "exact": Metric(of_counts(lambda tp, fp, fn: fp == fn == 0), "higher"),
        "size_error": Metric(of_counts(lambda tp, fp, fn: fp - fn), None),
        "squared_error": Metric(squared_error, "lower"),
        "relative_error": Metric(relative_error, "lower"),
        "test_error": Metric(test_error, "lower"),
        "misclassification": Metric(_tested(misclassification, BINOMIAL, MULTINOMIAL), "lower"),
        "auc": Metric(_tested(auc, BINOMIAL), "higher"),
        "relative_risk": Metric(relative_risk, "lower"),
        "variance_explained": Metric(partial(_only_in, [GAUSSIAN.name], variance_explained), "higher"),
        "fwer": Metric(of_counts(lambda tp, fp, fn: fp > 0), "lower"),
        "mcc": Metric(partial(by_terms, matthews_correlation), "higher"),
        "pauc": Metric(partial(by_terms, partial_auc), "higher"),
        "best_f1": Metric(partial(by_terms, best_f1), "higher"),
        "harrell_c": Metric(_tested(harrell_c, COX), "higher"),
        "uno_c": Metric(_tested(uno_c, COX), "higher"),
    }


def _tested(score: Score, *families: Family) -> Callable[[Outcome], float | None]:
    return partial(_only_in, [each.name for each in families], partial(on_the_test_set, score))


def _only_in(families: Sequence[str], compute: Callable[[Outcome], float | None], outcome: Outcome) -> float | None:
    return compute(outcome) if outcome.data.family in families else None
